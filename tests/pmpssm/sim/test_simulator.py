"""The simulator's samples are what was asked for, and what its truth says."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from pmpssm import Array
from pmpssm.sim.air import Air
from pmpssm.sim.simulator import Emitters, Simulator
from pmpssm.sim.sinr import Beam, TruthLog
from receivers import gaussian

LENGTH = 1 << 16
FREQUENCIES = np.fft.fftfreq(LENGTH)
LINE = Array.ula(4)
ALONE = {"interferer_angles": [], "snr_db": 100}
EVERYTHING = {
    "waveform": "qpsk",
    "bandwidth": 0.4,
    "centre": 0.1,
    "preamble": np.arange(1, 65),
    "period": 5000,
    "interferer_waveforms": ["fm", "chirp"],
    "interferer_bandwidths": [0.1, 0.6],
    "interferer_centres": np.array([-0.2, 0.1]),
    "interferer_duties": [0.3, 1],
    "interferer_speeds": [0, 100],
    "echoes": 2,
    "channel_delay": 2.5,
    "dc_db": 10,
    "image_db": -25,
}
TRAFFIC = {"fading": 200, "interferer_fadings": [20, 0], "turn_angles": [-20]}


def simulate(array=LINE, length=LENGTH, **scene):
    return Simulator(Emitters(array, **scene), seed=3).read(length)


def test_the_samples_of_a_seed_are_those_of_the_first_release():
    scene = {"waveform": "qpsk", "samples_per_symbol": 3, "interferer_waveforms": ["tone", "qpsk"]}
    errors = {"position_error": 0.05, "gain_error_db": 1, "phase_error_deg": 9}
    samples = Simulator(Emitters(Array.ula(5), **scene, **errors), seed=7).read(9001)[0]
    released = [-18.996494 - 49.620857j, -11.962255 + 23.310863j]
    np.testing.assert_allclose(samples[[0, 9000], 4], released, rtol=1e-5)


@settings(max_examples=10, deadline=None)
@given(st.lists(st.integers(0, 5000), max_size=6))
def test_the_samples_do_not_depend_on_how_they_are_read(counts):
    simulator = Simulator(Emitters(LINE, **EVERYTHING, **TRAFFIC), seed=3)
    parts = zip(*(simulator.read(count) for count in (*counts, 100)), strict=True)
    wholes = simulate(length=sum(counts) + 100, **EVERYTHING, **TRAFFIC)
    for cut, whole in zip(parts, wholes, strict=True):
        np.testing.assert_array_equal(np.concatenate(cut), whole)


@pytest.mark.parametrize("bandwidth", [0.02, 0.3])
@pytest.mark.parametrize("waveform", ["gaussian", "qpsk", "fm", "chirp"])
def test_a_waveform_has_unit_power_and_fills_its_band(waveform, bandwidth):
    sent = simulate(waveform=waveform, bandwidth=bandwidth, centre=-0.25, **ALONE)[1]
    power = np.abs(np.fft.fft(sent)) ** 2 / LENGTH**2
    away = np.abs(FREQUENCIES + 0.25) / bandwidth
    assert power.sum() == pytest.approx(1, abs=0.08)
    assert power[away < 0.55].sum() > 0.97 * power.sum()
    assert power[away < 0.2].sum() < 0.9 * power.sum()
    assert np.allclose(np.abs(sent), 1, atol=1e-5) == (waveform in ("fm", "chirp"))


def test_a_tone_lies_on_its_centre():
    sent = simulate(waveform="tone", centre=0.123, **ALONE)[1]
    np.testing.assert_allclose(sent[1:] / sent[:-1], np.exp(2j * np.pi * 0.123), atol=1e-5)


def test_a_pulse_begins_with_the_preamble_in_every_period():
    preamble = np.exp(1j * np.arange(100) ** 2)
    samples, sent = simulate(length=9000, duty=0.25, period=3000, preamble=5 * preamble, **ALONE)
    np.testing.assert_allclose(sent.reshape(3, -1)[:, :100], [preamble] * 3, atol=1e-6)
    assert ((np.abs(samples[:, 0]) > 10) == (np.arange(9000) % 3000 < 750)).all()


def test_elevation_shortens_the_phases_in_the_plane_and_adds_those_of_height():
    array = Array([(0, 0, 0), (0.25, 0, 0), (0, 0.25, 0), (0, 0, 0.25)])
    samples, sent = simulate(array, look=90, elevation=60, **ALONE)
    assert np.angle(sent.conj() @ samples, deg=True) == pytest.approx([0, 45, 0, 77.94], abs=0.01)


def test_an_interferer_moves_at_its_speed_and_goes_on_from_where_it_is():
    def angle_after(count):
        last = simulator.read(count)[0][-32:]
        return np.degrees(np.arcsin(np.angle(np.vdot(last[:, 0], last[:, 1])) / np.pi))

    def scene(angle, speed):
        return Emitters(LINE, interferer_angles=[angle], inr_db=100, interferer_speeds=speed)

    simulator = Simulator(scene(-30, 1000))
    assert angle_after(20_000) == pytest.approx(-10, abs=0.05)
    simulator.change(scene(-30, -500))
    assert angle_after(10_000) == pytest.approx(-15, abs=0.05)
    simulator.change(scene(40, -500))
    assert angle_after(10_000) == pytest.approx(35, abs=0.05)


def test_fading_is_rayleigh_with_clarkes_correlation_and_each_antennas_own():
    samples, sent = simulate(Array.ula(8), 4 * LENGTH, waveform="fm", fading=1000, **ALONE)
    gains = samples / sent[:, None] / 1e5
    powers = np.abs(gains) ** 2
    assert powers.mean() == pytest.approx(1, abs=0.05)
    for level in (0.01, 0.1, 1):
        assert np.mean(powers < level) == pytest.approx(1 - np.exp(-level), rel=0.1)
    for lag in (192, 384, 608):
        correlation = np.mean(gains[lag:] * gains[:-lag].conj())
        assert correlation == pytest.approx(special.j0(2 * np.pi * lag / 1000), abs=0.05)
    assert np.abs(np.corrcoef(gains.T) - np.eye(8)).max() < 0.2


def test_senders_take_turns_and_each_begins_with_the_preamble():
    scene = {"look": 0, "turn_angles": [30, -30], "period": 1000, "duty": 0.8, "preamble": [1, -1]}
    samples, sent = simulate(length=6000, **scene, **ALONE)
    turns, sent = samples.reshape(6, 1000, 4) / 1e5, sent.reshape(6, 1000)
    phases = np.array([1, 1j, -1j] * 2)[:, None] ** np.arange(4)
    np.testing.assert_allclose(turns, sent[:, :, None] * phases[:, None], atol=1e-4)
    np.testing.assert_allclose(sent[:, :2], [[1, -1]] * 6)
    assert sent[:, :800].all() and not sent[:, 800:].any()
    air = Air(Emitters(LINE, **scene, **ALONE), 0)
    np.testing.assert_allclose(air.truth(4500).signal / 1e5, phases[4], atol=1e-9)


def test_more_senders_leave_the_interferers_and_the_noise_as_they_were():
    quiet = {"snr_db": -200, "echoes": 1}
    more = simulate(length=5000, turn_angles=[40], fading=50, period=1000, **quiet)[0]
    np.testing.assert_allclose(more, simulate(length=5000, **quiet)[0], atol=1e-6)


def test_channel_delays_are_straight_phase_slopes_within_the_limit():
    samples = simulate(Array.ula(16), look=0, channel_delay=20, **ALONE)[0]
    spectra = np.fft.fft(samples * np.hanning(LENGTH)[:, None], axis=0)
    cross = np.fft.fftshift(spectra * spectra[:, :1].conj(), 0).reshape(1024, -1, 16).sum(1)[8:-8]
    phases, steps = np.unwrap(np.angle(cross), axis=0), np.arange(len(cross))
    slopes, residuals, *_ = np.polyfit(steps, phases, 1, full=True)
    assert 15 < np.abs(slopes[0] * 1024 / (2 * np.pi)).max() <= 20
    assert residuals.max() / len(cross) < 0.02**2


def test_an_echo_is_a_weaker_and_later_copy():
    samples, sent = simulate(echoes=1, **ALONE)
    copies = np.column_stack([np.roll(sent, late) for late in range(8)])
    taps = np.linalg.lstsq(copies[8:], samples[8:, 0] / 1e5, rcond=None)[0]
    direct, echo = np.flatnonzero(np.abs(taps) > 1e-4)
    assert (direct, abs(taps[0])) == (0, pytest.approx(1))
    assert echo <= 4 and -12 <= 20 * np.log10(abs(taps[echo])) <= -6


def test_dc_and_the_image_have_their_levels():
    scene = {"waveform": "tone", "centre": 0.125, "snr_db": 60, "interferer_angles": []}
    lines = np.fft.fft(simulate(dc_db=12, image_db=-30, **scene)[0], axis=0) / LENGTH
    levels_db = 20 * np.log10(np.abs(lines[[0, LENGTH // 8, -LENGTH // 8]]))
    np.testing.assert_allclose(levels_db.T, [[12, 60, 30]] * 4, atol=0.05)


@pytest.mark.parametrize("bands", [1, 16])
@pytest.mark.parametrize(
    "scene",
    [
        {},
        {"interferer_waveforms": ["tone", "qpsk"], "samples_per_symbol": 4},
        {"interferer_duties": [0.1, 0.5], "duty": 0.5, "interferer_speeds": [300, 0]},
        {"channel_delay": 0.5, "dc_db": 15},
        {"image_db": -20, "interferer_centres": 0.2, "interferer_bandwidths": 0.3},
        {"fading": 100, "interferer_fadings": [0, 30]},
        {"turn_angles": [0, 25], "duty": 0.7, "period": 9000},
        {**TRAFFIC, "echoes": 2, "image_db": -25},
        {**EVERYTHING, "preamble": None},
    ],
    ids=lambda scene: " ".join(scene)[:40],
)
def test_the_true_sinr_is_what_the_weights_make_of_the_samples(scene, bands):
    plain = scene | {"image_db": None}  # the signal's own image is unwanted
    wanted = simulate(**plain)[0] - simulate(**plain, snr_db=-200)[0]
    heard = np.array([wanted, simulate(**scene)[0] - wanted])
    # Weights that null, so that a small error of the truth would show.
    spectra, nearest = np.fft.fft(heard[1], axis=0), np.round(FREQUENCIES * bands) % bands
    parts = [spectra[nearest == band] for band in range(bands)]
    weights = np.array([np.linalg.solve(x.T @ x.conj(), LINE.steering(10)) for x in parts])
    weights /= (weights @ LINE.steering(10).conj())[:, None]
    beams = np.fft.ifft(np.sum(np.fft.fft(heard, axis=1) * weights[nearest.astype(int)].conj(), 2))
    passed, leaked = np.sum(np.abs(beams[:, 99:-99]) ** 2, axis=1)

    log = TruthLog()
    log.add(0, Air.from_text(Air(Emitters(LINE, **scene), seed=3).to_text()), 0)
    output_db, optimal_db, input_db = log.sinrs_db(weights, 0, LENGTH)
    assert output_db == pytest.approx(10 * np.log10(passed / leaked), abs=0.2)
    powers = np.sum(np.abs(heard) ** 2, axis=(1, 2))
    assert input_db == pytest.approx(10 * np.log10(powers[0] / powers[1]), abs=0.2)
    assert output_db < optimal_db + 0.1


def judged(beams, start, end, **scene):
    log = TruthLog()
    log.add(0, Air(Emitters(LINE, look=0, **scene), seed=3), 0)
    return 10 ** (log.sinrs_db(beams, start, end) / 10)


def test_each_turn_is_judged_under_its_own_weights():
    # The two senders lie in each other's nulls.
    scene = {"interferer_angles": [], "turn_angles": [30], "period": 500}
    beams = [Beam(500 * k, LINE.steering(30 * k)[None]) for k in range(2)]
    assert judged(beams, 0, 1000, **scene) == pytest.approx([40, 40, 10])
    assert judged(beams[:1], 0, 1000, **scene) == pytest.approx([20, 40, 10])


def test_a_wanted_channel_is_judged_within_it():
    scene = {"bandwidth": 0.1, "centre": 0.2, "interferer_centres": -0.2}
    status = {"offset": 0, "weights": np.ones(4), "wanted_band": [1e3, 3e3], "sample_rate": 1e4}
    figures = judged([Beam.of(status, 4)], 0, 1000, interferer_bandwidths=0.1, **scene)
    assert figures == pytest.approx([200, 200, 50], rel=0.01)  # it holds a fifth of the noise
    assert Beam.of(status | {"bypass": True}, 4).channel is None


def test_the_optimum_under_fading_is_maximum_ratio_combining():
    samples = simulate(waveform="fm", look=0, fading=20, **ALONE)[0]
    for start in (0, 20_000, 40_000):
        heard = np.sum(np.abs(samples[start : start + 8000]) ** 2) / 8000
        optimum = judged(np.ones(4), start, start + 8000, fading=20, **ALONE)[1]
        assert optimum == pytest.approx(heard, rel=0.01)


def test_the_optimum_of_a_crowded_band_nulls_more_interferers_than_there_are_elements():
    # Each of the five lies in a null of the broadside beam, where it costs nothing.
    scene = {"interferer_angles": [30, -30, 90, 30, -30], "interferer_bandwidths": 0.1}
    emitters = Emitters(LINE, look=0, interferer_centres=np.linspace(-0.4, 0.4, 5), **scene)
    optimum = Air(emitters, 0).during(0, 1024, False).optimal_sinr
    assert optimum == pytest.approx(40)


@pytest.mark.parametrize(
    ("scene", "message"),
    [
        ({"bandwidth": 2e5}, "bandwidth is 200000.0; it must be a number from 0.005 to 1"),
        ({"interferer_centres": [0, 0.1, 0.2]}, "interferer_centres .* each of the 2"),
        ({"interferer_duties": 50}, "interferer_duties is 50"),
        ({"elevation": 100}, "elevation is 100"),
        ({"fading": -1}, "fading is -1; it must be a number from 0 to 1000"),
        ({"turn_angles": [10, "west"]}, "an entry of turn_angles is 'west'"),
        ({"period": 0}, "period is 0"),
        ({"echoes": [1, 2]}, "echoes is"),
        ({"channel_delay": -1}, "channel_delay is -1"),
        ({"image_db": 30}, "image_db is 30"),
        ({"preamble": [0, 0]}, "not all zero"),
        ({"preamble": "sync"}, "preamble is 'sync'"),
        ({"preamble": gaussian(np.random.default_rng(0), 600), "duty": 0.01}, "fit into the 200"),
    ],
)
def test_a_bad_parameter_is_named(scene, message):
    with pytest.raises(ValueError, match=message):
        Emitters(LINE, **scene)
