"""DC, IQ images, a noise source, and a channel that does not fit the others."""

import numpy as np
import pytest
from benchmarks.scenes import circle, during, gaussian, pulses, waveform

from pmpssm import Engine
from radio import MODES, Radio, Sender, in_chunks

SENDERS = Sender(12, 10, width=1), Sender(-30, 30, width=1)
both_modes = pytest.mark.parametrize("mode", MODES)


@both_modes
@pytest.mark.parametrize("size", [2, 4, 8])
@pytest.mark.parametrize("is_common", [True, False])
def test_a_dc_spike_is_neither_passed_nor_taken_for_the_signal(size, is_common, mode):
    radio = Radio(size, Sender(3, 5, "qpsk", 0.4), Sender(-40, 30, width=0.6))
    spike = 10 * (1 if is_common else gaussian(np.random.default_rng(0), size, 1))
    assert radio.loss_db(radio.beam(0, mode=mode, samples=radio.samples + spike), bins=1) < 0.5


@pytest.mark.parametrize("bands", ["auto", 256])
@pytest.mark.parametrize("kind", ["noise", "qpsk"])
@pytest.mark.parametrize("seed", range(3))
def test_a_dc_spike_on_two_antennas_is_no_carrier_for_a_signal_without_one(seed, kind, bands):
    radio = Radio(2, Sender(12, 10, kind), Sender(-50, 45), dc_db=10, length=1 << 16, seed=seed)
    assert radio.loss_db(radio.beam(bands=bands)) < 1.5


@pytest.mark.parametrize("bands", ["auto", 256])
@pytest.mark.parametrize("seed", range(3))
def test_am_on_two_antennas_keeps_its_carrier(seed, bands):
    radio = Radio(2, Sender(12, 15, "am", 0.2), Sender(-50, 30), length=1 << 16, seed=seed)
    beam = radio.beam(bands=bands)[1 << 15 :]
    assert abs(beam.mean()) ** 2 > 0.7 * np.mean(np.abs(beam) ** 2)


def test_a_dc_spike_is_removed_in_bands():
    radio = Radio(4, Sender(12, 10), Sender(-35, 40), delays=(0, 0.3, -0.2, 0.1), dc_db=20)
    beam = radio.beam()
    assert radio.status()["bands"] > 1
    assert abs(beam[16_384:].mean()) < 0.3


@both_modes
def test_a_dc_spike_from_no_direction_is_removed_on_a_quiet_band(mode):
    radio = Radio(6, dc_db=20)
    assert abs(radio.beam(mode=mode)[16_384:].mean()) < 0.1


@both_modes
@pytest.mark.parametrize("others", [(), (Sender(-30, 30),)], ids=["alone", "jammed"])
def test_a_bare_carrier_at_zero_hertz_from_the_sector_is_the_signal(others, mode):
    radio = Radio(4, Sender(12, 15, "tone", 1), *others, scatter=0.05)
    assert radio.loss_db(radio.beam(mode=mode), bins=1) < 1


@pytest.mark.parametrize("size", [2, 4, 8])
def test_a_dc_spike_that_looks_like_a_wave_from_the_sector_yields_to_a_weak_signal(size):
    radio = Radio(size, Sender(12, 0, "qpsk", 0.4), Sender(-40, 40))
    spike = 10 * np.exp(1j * np.pi * np.sin(np.radians(8)) * np.arange(size))[:, None]
    assert radio.loss_db(radio.beam(samples=radio.samples + spike), bins=1) < 0.5


@pytest.mark.parametrize("seed", range(3))
def test_a_carrier_whose_phase_drifts_is_not_its_own_rival(seed):
    """On a full array, where the drift's signature is too rough to show that it is the tone's."""
    drifting = np.exp(1j * np.linspace(0, 0.25, 1 << 15))
    others = Sender(-35, 45, "fm"), Sender(45, 20), Sender(-10, 15)
    radio = Radio(4, Sender(12, 45, wave=drifting), *others, scatter=0.2, seed=seed, length=1 << 15)
    assert np.abs(radio.gains(radio.beam())).min() > 0.5 * np.abs(radio.gains(radio.plain())).min()


@pytest.mark.parametrize("seed", range(3))
def test_the_carrier_of_am_at_zero_hertz_is_passed_and_named(seed):
    audio = waveform("noise", np.random.default_rng(1), 1 << 15).real
    radio = Radio(4, Sender(12, 15, wave=1 + 0.7 * audio), Sender(-30, 30), seed=seed)
    beam = radio.beam(bands=1)[1 << 14 :]
    assert beam.std() / abs(beam.mean()) == pytest.approx(0.5, rel=0.1)
    assert ["a tone at 0 Hz" in each for each in radio.status()["faults"]] == [True]


@pytest.mark.parametrize("seed", range(8))
def test_an_iq_image_is_one_more_interferer(seed):
    jammer = Sender(120, 45, width=1)
    radio = Radio(circle(5, 0.35), SENDERS[0], jammer, seed=seed, length=8192, image_db=-30)
    # The image is no plane wave, and no waveform tells it from a Gaussian signal.
    assert radio.loss_db(radio.beam(), bins=1) < 2


@both_modes
@pytest.mark.parametrize("seed", range(3))
def test_iq_images_are_undone_where_no_null_is_left_for_them(seed, mode):
    senders = Sender(12, 10), Sender(-30, 45, width=1), Sender(50, 45, "qpsk")
    radio, perfect = (Radio(4, *senders, seed=seed, image_db=each) for each in (-30, None))
    assert radio.sinr_db(radio.beam(mode=mode)) > perfect.best_db() - 1
    assert radio.best_db() < perfect.best_db() - 3


@pytest.mark.parametrize("image_db", [None, -30])
@pytest.mark.parametrize("real", range(2), ids=["signal", "jammer"])
def test_a_real_valued_sender_is_not_taken_for_an_iq_image(real, image_db):
    senders = [Sender(12, 15), Sender(-30, 35)]
    senders[real].wave = np.sign(np.random.default_rng(0).normal(size=1 << 15)) + 0j
    senders[real].width = 1
    radio = Radio(4, *senders, image_db=image_db)
    assert radio.loss_db(radio.beam()) < 1.5


@pytest.mark.parametrize("fault", [{"image_db": -30}, {"delays": (0, 0.1, -0.1, 0.05, 0, 0.1)}])
def test_the_single_weights_are_for_the_channels_as_they_come(fault):
    radio = Radio(6, Sender(12, 10), Sender(-30, 45, width=1), **fault)
    radio.beam()
    assert radio.loss_db(radio.engine.weights().conj() @ radio.samples, bins=1) < 1


@pytest.mark.parametrize("silence", range(900, 2000, 100))
def test_the_single_weights_outlast_a_silence(silence):
    radio = Radio(4, Sender(12, 10), Sender(-30, 30), image_db=-30)
    radio.beam(samples=np.pad(radio.samples, ((0, 0), (0, silence))))
    assert radio.sinr_db(radio.engine.weights().conj() @ radio.samples) > 5


@pytest.mark.parametrize("seed", range(3))
def test_slight_delays_are_undone_though_nulls_are_spare(seed):
    delays = np.random.default_rng(seed).uniform(-0.1, 0.1, 8)
    radio = Radio(8, Sender(12, 0), Sender(-30, 40, width=0.5), delays=delays, seed=seed)
    radio.beam()
    assert radio.status()["delays"] == pytest.approx(delays - delays.mean(), abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_a_dc_spike_that_a_burst_hides_is_known_from_the_pauses(seed):
    bursts = Sender(12, 22, "qpsk", 0.6, on=pulses(1 << 15, 6000, 0.5))
    radio = Radio(2, bursts, Sender(-40, 30), dc_db=6, seed=seed)
    assert radio.losses_db(radio.beam(), radio.spans(start=8192), bins=1).mean() < 1.5


@both_modes
def test_the_beam_is_back_soon_after_a_noise_source_that_no_tag_announces(mode):
    radio, rng = Radio(4, Sender(6, 10, "qpsk"), SENDERS[1]), np.random.default_rng(1)
    radio.samples[:, 8000:24_000] = 30 * gaussian(rng, 16_000) + gaussian(rng, 4, 16_000)
    assert radio.loss_db(radio.beam(4, mode=mode), start=24_576) < 1


@pytest.mark.parametrize(("channel", "degrees"), [(0, 180), (2, 180), (1, 90), (4, -90)])
def test_a_channel_that_is_turned_is_named_and_put_right(channel, degrees):
    radio = Radio(5, *SENDERS)
    samples = radio.samples.copy()
    samples[channel] *= np.exp(1j * np.radians(degrees))
    assert radio.loss_db(radio.beam(samples=samples), bins=1) < 1
    assert radio.says(f"channel {channel} seems to be {degrees} degrees off")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("channel", range(4))
def test_of_two_turns_that_fit_a_line_of_four_alike_the_sector_tells_which(channel, seed):
    radio = Radio(4, *SENDERS, seed=seed)
    samples = radio.samples.copy()
    samples[channel] *= -1
    assert radio.loss_db(radio.beam(samples=samples), bins=1) < 1
    assert radio.says(f"channel {channel} seems to be 180 degrees off")


def test_a_turn_stays_while_a_sender_from_elsewhere_favours_its_twin():
    on = during(1 << 17, (0, 16_000), (100_000, 104_000))
    elsewhere = Sender(-55, 10, width=1, on=1 - on)  # the twin would put it at 10 degrees
    radio = Radio(4, Sender(12, 10, width=1, on=on), SENDERS[1], elsewhere, length=1 << 17)
    samples = radio.samples * np.array([[1], [1], [1], [-1]], np.complex64)
    assert radio.loss_db(radio.beam(samples=samples), 0, 101_000, 104_000, bins=1) < 1


@both_modes
@pytest.mark.parametrize("size", [4, 5, 8])
@pytest.mark.parametrize(("channel", "degrees"), [(1, 180), (2, -90)])
def test_a_turn_is_dropped_soon_after_a_calibration_mends_it(channel, degrees, size, mode):
    radio, mended = Radio(size, *SENDERS, length=1 << 18), 200_000
    samples = radio.samples.copy()
    samples[channel, :mended] *= np.exp(1j * np.radians(degrees))
    beam = radio.beam(samples=samples, mode=mode)
    assert any(f"channel {channel} seems to be" in each for each in radio.warnings)
    assert radio.loss_db(beam, 0, mended + 20_000, bins=1) < 1
    assert not radio.status()["faults"]


def test_the_sample_at_which_a_turn_is_dropped_does_not_depend_on_the_chunks():
    radio = Radio(5, *SENDERS, length=1 << 17)
    radio.samples[2, :70_000] *= 1j
    engine = Engine(radio.array, 10, 8)
    with pytest.warns(UserWarning, match="channel 2 seems"):
        cut = in_chunks(engine, radio.samples, range(777, radio.length, 3001))
    assert np.allclose(cut, radio.beam(), atol=1e-2)


MISFITS = {
    "slipped": (lambda channel: np.roll(channel, -4096), "lost samples"),
    "late": (lambda channel: np.roll(channel, 500), "late"),
    "a little late": (lambda channel: np.roll(channel, 4), "samples|late"),
    "weak": (lambda channel: 0.056 * channel, "over 18 dB weaker"),
    "inverted": (np.conj, "I and Q"),
}


@both_modes
@pytest.mark.parametrize("start", [0, 12_345])
@pytest.mark.parametrize("misfit", MISFITS)
def test_a_channel_that_does_not_fit_is_named_and_the_others_go_on(misfit, start, mode):
    radio, (spoil, words) = Radio(5, *SENDERS, length=1 << 16), MISFITS[misfit]
    samples = radio.samples.copy()
    samples[2, start:] = spoil(samples[2])[start:]
    # Four channels of five can come within 1.1 dB.
    assert radio.loss_db(radio.beam(mode=mode, samples=samples), bins=1) < 2
    assert radio.says(f"channel 2 .*({words})")


@both_modes
def test_a_channel_that_fits_again_is_taken_back(mode):
    radio = Radio(4, *SENDERS)
    samples = radio.samples.copy()
    samples[1, 4000:12_000] = samples[1, 5000:13_000]
    assert radio.loss_db(radio.beam(mode=mode, samples=samples), bins=1) < 0.5
    assert radio.status()["faults"] == []


def test_a_channel_in_which_the_sources_cancel_pairwise_is_not_taken_for_late():
    radio = Radio(5, Sender(12, 25, "qpsk"), Sender(-30, 20, "fm"), Sender(50, 22, "qpsk"), seed=2)
    radio.beam()
    assert radio.status()["faults"] == []


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["fm", "noise"])
def test_an_ordinary_array_raises_no_alarm(kind, seed):
    delays = np.random.default_rng(seed).uniform(-0.3, 0.3, 8)
    senders = Sender(12, 10, kind), Sender(30, 30, kind), Sender(50, 30)
    radio = Radio(8, *senders, delays=delays, scatter=0.15, seed=seed, length=1 << 14)
    radio.beam()
    assert radio.status()["faults"] == radio.warnings == []
