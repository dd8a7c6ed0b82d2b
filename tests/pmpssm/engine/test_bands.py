"""Delays, echoes and a crowded band."""

import numpy as np
import pytest
from benchmarks.engine_scenes import judge, random_plan
from benchmarks.scenes import CEILING_DB, circle, during, gaussian, pulses
from scipy import fft

from pmpssm import Array
from pmpssm.engine.fit.linking import link_bands, uncrossed
from pmpssm.engine.survey import survey
from radio import MODES, Radio, Sender, in_chunks

LONG = 1 << 16
LINK = Sender(12, 10, "qpsk", 0.68)
DELAYS = (0, 0.45, -0.3, 0.2)
ECHOES = ((60, 0.4j, 1.4), (-65, -0.3, 2.7))
both_modes = pytest.mark.parametrize("mode", MODES)


def test_one_band_is_kept_where_it_serves():
    radio = Radio(4, LINK, Sender(-35, 40), Sender(48, 40))
    radio.beam()
    assert radio.status()["bands"] == 1


@pytest.mark.parametrize(
    ("kind", "level_db", "mode"),
    [
        ("noise", 10, "offline"),
        ("qpsk", 10, "live"),
        ("noise", -12, "live"),
        ("qpsk", -12, "offline"),
    ],
)
def test_a_null_holds_through_channel_delays(kind, level_db, mode):
    senders = Sender(12, level_db, kind), Sender(-35, 45), Sender(50, 40)
    radio = Radio(4, *senders, delays=DELAYS, length=LONG)
    assert radio.loss_db(radio.beam(mode=mode)) < 1.5
    assert radio.status()["bands"] > 1
    assert radio.loss_db(radio.beam(bands=1)) > 10


@pytest.mark.parametrize("seed", range(4))
def test_bands_are_taken_where_one_band_cannot_part_what_delays_leave_of_a_jammer(seed):
    """A jammer that reaches the band's edge leaks from short frames, as further sources."""
    senders = Sender(12, 10, width=0.8), Sender(-35, 45, width=1)
    errors = {"gain_db": 0.5, "phase_deg": 5, "scatter": 0, "delays": (0, 0.14, -0.17, 0.22)}
    radio = Radio(4, *senders, length=2 * LONG, seed=seed, **errors)
    assert radio.loss_db(radio.beam()) < 0.7


def test_interferers_whose_powers_cross_over_frequency_keep_their_waveforms_for_ica():
    """The signal is Gaussian, and its echo comes from beside one of two interferers of like power.
    So only that one's waveform can part them."""
    assert judge(random_plan(691), bands=32).loss < 2


def test_a_strong_signal_is_not_split_for_a_faint_narrow_neighbour():
    senders = Sender(100, 30, width=1), Sender(357, 10, "qpsk", 0.34), Sender(230, 30, width=1)
    radio = Radio(circle(5, 0.36), *senders, length=2 * LONG, scatter=0.07)
    radio.beam(100, 15)
    assert radio.status()["bands"] == 1


def test_a_lone_emitter_does_not_null_itself_through_its_echoes():
    radio = Radio(4, Sender(12, 20, echoes=ECHOES), delays=DELAYS)
    assert radio.loss_db(radio.beam()) < 1.5  # the best filter also gathers the echoes' power


@both_modes
@pytest.mark.parametrize("kind", ["fm", "qpsk", "noise"])
@pytest.mark.parametrize("delay", [0, 0.6, 4])
def test_an_echo_never_leaves_its_sender_behind_a_plain_beam(delay, kind, mode):
    radio = Radio(5, Sender(12, 18, kind, 0.3, echoes=[(-40, 0.6j, delay)]), scatter=0.05)
    beam, plain = radio.beam(mode=mode), radio.plain()
    for span in radio.spans(0, 8192):
        assert radio.sinr_db(beam, 0, *span) > min(radio.sinr_db(plain, 0, *span), CEILING_DB) - 3


@pytest.mark.parametrize("seed", range(4))
def test_a_signal_is_passed_in_the_bands_where_its_echo_bends_it_out_of_the_sector(seed):
    signal = Sender(12, 10, "qpsk", 0.6, echoes=[(140, 0.7j, 6.3)])
    radio = Radio(circle(5, 0.35), signal, Sender(225, 35), length=1 << 16, seed=seed)
    assert radio.loss_db(radio.beam(bands=128)) < 3


@pytest.mark.parametrize(("wanted", "other"), [("qpsk", "noise"), ("noise", "chirp")])
def test_the_waveforms_separate_a_pair_in_bands_on_a_rough_array(wanted, other):
    senders = Sender(12, 20, wanted, 0.68), Sender(-25, 24, other)
    radio = Radio(4, *senders, delays=DELAYS, scatter=0.2, length=LONG, seed=1)
    assert radio.loss_db(radio.beam(), ceiling_db=CEILING_DB) < 2


def test_a_strong_signal_is_not_cancelled_in_bands():
    radio = Radio(4, Sender(12, 30), Sender(-35, 45), Sender(50, 40), delays=DELAYS)
    assert radio.loss_db(radio.beam(), ceiling_db=CEILING_DB) < 1


def test_what_delays_leave_of_a_jammer_is_not_taken_for_the_signal():
    senders = Sender(10, -12, "qpsk", 0.68), Sender(-35, 40), Sender(50, 35)
    radio = Radio(4, *senders, delays=(0, 0.1, -0.1, 0.05))
    assert radio.loss_db(radio.beam()) < 0.5


@pytest.mark.parametrize("seed", range(3))
def test_a_small_array_full_of_gaussian_sources_with_unlike_spectra(seed):
    senders = Sender(12, 12, width=0.3), Sender(-30, 30, width=0.6), Sender(50, 25, width=0.9)
    errors = {"gain_db": 0.7, "phase_deg": 6, "delays": np.array(DELAYS) / 2}
    radio = Radio(4, *senders, length=LONG, seed=seed, **errors)
    assert radio.loss_db(radio.beam()) < 2


def test_a_jammer_with_echoes():
    jammer = Sender(-35, 33, echoes=((-60, 0.4, 1), (55, 0.3j, 2.5)))
    radio = Radio(4, LINK, jammer, length=2 * LONG)
    assert radio.loss_db(radio.beam()) < 1.5


@pytest.mark.parametrize("seed", range(3))
def test_gaussian_senders_of_like_power_are_parted_by_their_paths(seed):
    """Their waveforms say nothing, and in no band is either a plane wave."""
    signal = Sender(12, 18, width=0.7, echoes=[(-50, 0.6j, 2.3)])
    jammer = Sender(-25, 22, width=0.9, echoes=[(55, -0.6, 4.1)])
    radio = Radio(5, signal, jammer, length=LONG, seed=seed, scatter=0.1)
    assert radio.loss_db(radio.beam(bands=64), ceiling_db=CEILING_DB) < 1


@pytest.mark.parametrize("seed", range(2))
def test_two_antennas_take_bands_for_an_echo_that_they_have_no_null_to_show(seed):
    jammer = Sender(-35, 22, "fm", 0.5, echoes=[(60, 0.3, 2)])
    radio = Radio(2, Sender(12, 8, "qpsk", 0.7), jammer, length=LONG, seed=seed)
    assert radio.loss_db(radio.beam()) < 2


@pytest.mark.parametrize("seed", range(4))
def test_a_full_array_keeps_one_band_where_that_has_nulls_enough(seed):
    jammers = Sender(64, 20, width=0.5), Sender(38, 40, "fm", 1), Sender(-53, 30, width=1)
    radio = Radio(4, Sender(12, 15, "fm", 0.3), *jammers, length=2 * LONG, seed=seed)
    assert radio.loss_db(radio.beam()) < 1


def test_five_antennas_pass_two_of_eight_stations():
    centres = np.linspace(-0.39, 0.39, 7)
    angles = (100, 14, 170, 230, 290, 8, 130)
    stations = [Sender(a, 25, "fm", 0.06, c) for a, c in zip(angles, centres, strict=True)]
    same_channel = Sender(200, 30, "fm", 0.06, centres[1])
    delays = 0, 0.1, 0, -0.1, 0
    radio = Radio(circle(5, 0.35), *stations, same_channel, length=LONG, delays=delays)
    beam = radio.beam(sector=12)
    assert max(radio.loss_db(beam, index, ceiling_db=CEILING_DB) for index in (1, 5)) < 3
    spectrum, frequencies = np.abs(fft.fft(beam[LONG // 2 :])) ** 2, fft.fftfreq(LONG // 2)
    powers = np.array([spectrum[np.abs(frequencies - each) < 0.03].sum() for each in centres])
    assert np.delete(powers, (1, 5)).max() < 0.01 * powers[[1, 5]].min()


@both_modes
def test_a_neighbour_that_keys_up_disturbs_its_own_bands_alone(mode):
    def station(angle, level_db, centre, on=1.0):
        return Sender(angle, level_db, "fm", 0.03, centre, on=on)

    keyed = during(2 * LONG, (80_000, 100_000))
    keyed = np.convolve(keyed, np.hanning(256) / 127.5, "same")  # a radio ramps its power
    stations = [
        station(70 + 45 * k, 20, centre) for k, centre in enumerate((-0.4, -0.3, -0.1, 0.4))
    ]
    senders = station(12, 0, 0.1), station(200, 15, 0.1), station(300, 30, 0.25, keyed), *stations
    radio = Radio(circle(4, 0.3), *senders, length=2 * LONG, scatter=0.1)
    beam = radio.beam(mode=mode)
    assert radio.status()["bands"] > 1
    before, *after = radio.losses_db(beam, [(k, k + 16_000) for k in (60_000, 76_000, 96_000)])
    assert before < 2 and max(after) < before + 1


@both_modes
def test_the_change_to_bands_makes_no_click_gap_or_jump(mode):
    on = during(LONG, (20_000, LONG))
    jammers = Sender(-35, 35, on=on, echoes=ECHOES), Sender(45, 35, on=on)
    radio = Radio(4, Sender(12, 15, "fm", 0.2), *jammers, length=LONG)
    gains = radio.gains(radio.beam(mode=mode), piece=512)
    assert radio.status()["bands"] > 1
    assert np.abs(np.angle(gains / gains[10], deg=True)).max() < 12
    assert np.abs(20 * np.log10(np.abs(gains / gains[10]))).max() < 2


@pytest.mark.parametrize("method", ["pmp-ssm-cal", "diagonal-loading"])
def test_a_number_fixes_the_bands_for_any_method(method):
    radio = Radio(4, Sender(10, -5), Sender(-35, 40), Sender(50, 40), delays=np.array(DELAYS) / 4)
    assert radio.loss_db(radio.beam(bands=16, method=method)) < 3
    assert radio.status()["band_weights"].shape == (16, 4)


def test_the_band_weights_are_the_beams_response_at_each_centre_in_fft_order():
    radio = Radio(4, LINK, Sender(-35, 30), delays=DELAYS)
    radio.beam(bands=16)
    radio.engine.control(hold=True)
    weights, rng = radio.status()["band_weights"], np.random.default_rng(0)
    for band in (1, 5, 11):
        vector, tone = 100 * gaussian(rng, 4), np.exp(2j * np.pi * band / 16 * np.arange(16_384))
        beam = in_chunks(radio.engine, np.outer(vector, tone))
        gain = np.mean((beam / tone)[4096:-4096])
        assert gain == pytest.approx(np.vdot(weights[band], vector), abs=5)


def test_bands_with_few_snapshots_in_a_window_do_not_cancel_the_signal():
    radio = Radio(4, LINK, Sender(-35, 35), delays=DELAYS, length=4 * LONG)
    beam = radio.beam(bands=512)
    assert np.var(beam[-LONG:]) > 8  # the signal alone has 10
    assert radio.loss_db(beam) < 2


def test_steering_follows_the_frequency_where_rate_and_carrier_are_known():
    size, look, light = 16, 50, 299_792_458
    radio = Radio(size, Sender(look, -20, width=1), rate_over_carrier=0.3, scatter=0, length=LONG)
    radio.array = Array.ula(size, 0.5, light)
    known = radio.sinr_db(radio.beam(look, 2, bands=32, sample_rate=0.3 * light))
    assert known == pytest.approx(-20 + 10 * np.log10(size), abs=0.7)
    assert radio.sinr_db(radio.beam(look, 2, bands=32)) < known - 1.5


def test_a_sink_on_the_weights_stream_says_so_where_it_costs_the_bands():
    def faults(radio, **wiring):
        loss_db = radio.loss_db(radio.through_block(look=10, sector=8, **wiring))
        return loss_db, [
            each for each in radio.block.status()["faults"] if "weights stream" in each
        ]

    senders = LINK, Sender(-35, 40), Sender(50, 40)
    skewed, even = Radio(4, *senders, delays=DELAYS), Radio(4, *senders)
    for loss_db, said in (faults(skewed), faults(even, weights_stream=True)):
        assert loss_db < 1.5 and not said
    loss_db, said = faults(skewed, weights_stream=True)
    assert loss_db < 1.5 or said


@pytest.mark.parametrize("seed", range(6))
def test_narrow_stations_side_by_side_are_not_taken_for_delays(seed):
    angles = np.random.default_rng(seed).uniform(40, 340, 5)
    centres = (0.08, 0.09, 0.11, 0.13, -0.12)
    others = [Sender(a, 20, "fm", 0.005, c) for a, c in zip(angles, centres, strict=True)]
    radio = Radio(circle(5, 0.4), Sender(12, 5, "fm", 0.005, 0.1), *others, seed=seed, scatter=0.15)
    radio.beam()
    assert not radio.status()["delays"].any()


@pytest.mark.parametrize("seed", range(30))
def test_the_channels_delays_are_found_beneath_echoes(seed):
    delays = np.array((0, 0.4, -0.3, 0.2))
    senders = (
        Sender(12, 20, width=0.82, echoes=[(-55, 0.4j, 2), (48, -0.3, 5)]),
        Sender(-30, 30, width=1, echoes=[(65, -0.4, 3), (-70, 0.3j, 6)]),
    )
    radio = Radio(4, *senders, length=8192, delays=delays, scatter=0, seed=seed)
    samples = np.vstack((radio.samples, radio.samples[:1] ** 0))
    found = survey(samples, np.zeros(4), np.ones((1, 4)), True, True)
    assert found.delays == pytest.approx(delays - delays.mean(), abs=0.06)


@pytest.mark.parametrize(("other_db", "is_mended"), [(0, True), (20, False)])
def test_links_that_cross_between_emitters_of_like_power_are_mended(other_db, is_mended):
    waves = np.exp(1j * np.pi * np.outer(np.arange(4), (0, 0.5))) * (1, 10 ** (other_db / 20))
    truth = np.tile((0, 1), (20, 1))
    crossed = np.where(np.arange(20)[:, None] < 12, truth, 1 - truth)
    labels = uncrossed(np.tile(waves, (20, 1, 1)), crossed)
    assert np.array_equal(labels, truth if is_mended else crossed)


@pytest.mark.parametrize(("middle_db", "emitters"), [(-20, 2), (-3, 1)])
def test_neighbours_from_like_directions_are_not_joined_where_their_skirts_meet(
    middle_db, emitters
):
    waves = Array.ula(4).steering([0, 0, 6, 12, 12]).T * np.c_[[1, 1, 10 ** (middle_db / 20), 1, 1]]
    signatures = waves[..., None] * np.eye(1, 4)
    labels = link_bands(signatures, signatures.conj().swapaxes(1, 2), np.arange(5))[:, 0]
    assert (labels[0], labels[3]) == (labels[1], labels[4])
    assert len(set(labels)) == emitters


@pytest.mark.parametrize("seed", range(3))
def test_a_weaker_sender_is_not_nulled_for_sharing_a_long_window_in_turn(seed):
    loud = pulses(LONG, 7000, 0.5)
    radio = Radio(12, Sender(4, 12, on=1 - loud), Sender(15, 25, on=loud), length=LONG, seed=seed)
    assert radio.losses_db(radio.beam(bands=256), radio.spans(0)[:3]).mean() < 5


@pytest.mark.parametrize("seed", [861, 3545], ids=["linked to it", "outvoted by it"])
def test_a_signal_is_not_lost_in_the_vote_of_a_jammer_with_echoes(seed):
    assert judge(random_plan(seed)).loss < 2
