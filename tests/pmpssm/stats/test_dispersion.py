"""Learning each channel's delay and ripple."""

import numpy as np
import pytest
from scipy.linalg import eigh

from pmpssm.stats.calibration import Equaliser, PoorCapture, fit_calibration
from pmpssm.stats.windows import measure_window
from receivers import Receiver, dispersed, gaussian

LENGTH = 16384
DELAYS = np.array([0, 3.25, -20, 0.5, 19.9, -7])


def fit(samples, steering=None):
    samples = samples.astype(np.complex64)
    return fit_calibration(measure_window(samples), samples, steering)


def band_limited(receiver, low, high, angle=None):
    """An emitter 25 dB over the noise, between two frequencies in cycles per sample."""
    inside = (low <= np.fft.fftfreq(LENGTH)) & (np.fft.fftfreq(LENGTH) < high)
    waveform = np.fft.ifft(gaussian(receiver.rng, LENGTH) * inside, norm="ortho")
    waveform *= 10**1.25 / waveform.std()
    return receiver.hear(LENGTH)[0] + np.outer(waveform, receiver.wave(angle) * receiver.response)


def best_sinr_db(wanted, unwanted):
    """The most that one weight per channel makes of these samples."""
    covariances = (x.T.astype(complex) @ x.conj() for x in (wanted, unwanted))
    return 10 * np.log10(eigh(*covariances, eigvals_only=True)[-1])


@pytest.mark.parametrize(
    ("elements", "angle", "ripple", "level_db"),
    [(2, None, 0, 20), (5, None, 0, 20), (5, -40, 0, 20), (5, None, 0.05, 30)],
)
@pytest.mark.parametrize("seed", range(3))
def test_one_weight_per_channel_nulls_a_45_db_jammer_through_delays_of_20_samples(
    seed, elements, angle, ripple, level_db
):
    receiver = Receiver(seed, elements)
    delays = np.append([0, 20], receiver.rng.uniform(-20, 20, elements - 2)) * 0.98
    reference = receiver.late_reference(delays, LENGTH, angle, level_db, ripple)
    equaliser = Equaliser(fit(reference, angle and receiver.wave(angle)).calibration)
    wanted = np.outer(gaussian(receiver.rng, LENGTH), receiver.wave(12) * receiver.response) * 3
    unwanted = receiver.hear(LENGTH, (-25, 45))[0]
    heard = [dispersed(each, delays, ripple) for each in (wanted, unwanted)]
    corrected = [np.vstack((equaliser.process(x), equaliser.flush())) for x in heard]
    optimum_db = best_sinr_db(wanted, unwanted)
    assert best_sinr_db(*corrected) > optimum_db - 1
    assert best_sinr_db(*heard) < optimum_db - 30


def test_delays_and_phases_are_those_of_the_receiver():
    receiver = Receiver()
    result = fit(receiver.late_reference(DELAYS))
    np.testing.assert_allclose(result.calibration.delay, DELAYS, atol=0.002)
    expected = receiver.response / receiver.response[0]
    np.testing.assert_allclose(result.calibration.response, expected, rtol=0.005)
    np.testing.assert_allclose(result.snr_db, 25, atol=0.5)
    assert result.calibration.ripple is None and result.faults == ()


def test_whole_delays_come_out_whole():
    delays = [0, 1, -999, 0, -40, 0]
    assert fit(Receiver().late_reference(delays)).calibration.delay.tolist() == delays


def test_a_dead_first_channel_a_dc_spike_and_lost_samples_do_not_bend_the_delays():
    samples = Receiver().late_reference(DELAYS) + 2j ** np.arange(6) / 16
    samples[:, 0], samples[500:520, 3] = 0, np.nan
    expected = np.append(np.nan, DELAYS[1:] - DELAYS[1])
    np.testing.assert_allclose(fit(samples).calibration.delay_samples, expected, atol=0.005)


@pytest.mark.parametrize("tones", [[0.11], [0.11, -0.11, 0.3]])
@pytest.mark.parametrize("level", [10, 3000])
def test_tones_are_too_narrow_and_give_the_phases_alone(tones, level):
    receiver = Receiver()
    waveform = np.exp(2j * np.pi * np.outer(np.arange(LENGTH), tones)).sum(1)
    result = fit(receiver.hear(LENGTH)[0] + level * np.outer(waveform, receiver.response))
    assert result.calibration.is_flat
    assert ["too narrow to show a delay" in each for each in result.faults] == [True]


def test_a_short_capture_says_that_it_shows_no_delay():
    assert "too short" in fit(Receiver().reference(500)).faults[0]


def test_an_emitter_in_a_fifth_of_the_band_gives_the_delays_and_says_so():
    result = fit(dispersed(band_limited(Receiver(), 0.1, 0.3), DELAYS))
    np.testing.assert_allclose(result.calibration.delay, DELAYS, atol=0.02)
    assert ["about 20 % of the band" in each for each in result.faults] == [True]


@pytest.mark.parametrize("seed", range(5))
def test_unequal_noise_at_the_references_edges_is_no_ripple(seed):
    receiver = Receiver(seed)
    samples = band_limited(receiver, -0.35, 0.35) + receiver.hear(LENGTH)[0] * np.arange(6)
    assert fit(samples).calibration.is_flat


@pytest.mark.parametrize("bands", [(-0.3, -0.25, 0.2, 0.25), (-0.4, 0, 0, 0.4)])
def test_two_emitters_at_different_frequencies_are_not_taken_for_a_ripple(bands):
    receiver = Receiver()
    samples = band_limited(receiver, *bands[:2], 10) + band_limited(receiver, *bands[2:], -35)
    with pytest.raises(PoorCapture, match="second signal"):
        fit(samples)


@pytest.mark.parametrize("echo", [0.14, 0.2])
def test_an_emitters_late_echo_is_doubted(echo):
    receiver = Receiver()
    noise, waveform = receiver.hear(LENGTH)
    paths = np.outer(waveform, receiver.wave(0))
    paths += echo * np.outer(np.roll(waveform, 2), receiver.wave(40))
    result = fit(noise + 30 * paths * receiver.response, receiver.wave(0))
    assert ["reflections" in each for each in result.faults] == [True]


@pytest.mark.parametrize(
    ("length", "delays"),
    [
        (1024, [0, 256, -256]),
        (16384, [0, 4095.7, -4096, 2108.25, 3]),
        (400_000, [0, 100_000, -99_999.5]),
    ],
)
def test_channels_may_start_a_quarter_of_the_capture_apart_either_way(length, delays):
    receiver = Receiver(elements=len(delays))
    samples = dispersed(receiver.reference(2 * length), delays)[length // 2 :][:length]
    result = fit(samples)
    np.testing.assert_allclose(result.calibration.delay, delays, atol=0.03)
    expected = receiver.response / receiver.response[0]
    np.testing.assert_allclose(result.calibration.response, expected, rtol=0.04)
    np.testing.assert_allclose(result.snr_db, 15, atol=1)


def test_channels_with_no_sample_in_common_are_refused():
    samples = Receiver().reference(4 * LENGTH)
    with pytest.raises(PoorCapture, match="100000 samples and a quarter of the capture"):
        fit(np.column_stack((samples[:LENGTH, 0], samples[-LENGTH:, 1])))


def test_a_deaf_channel_has_no_delay_and_bends_no_other():
    receiver = Receiver()
    samples = dispersed(receiver.reference(2 * LENGTH), 150 * DELAYS)[4000:][:LENGTH]
    samples[:, 3] = gaussian(receiver.rng, LENGTH)
    expected = np.where(np.arange(6) == 3, np.nan, 150 * DELAYS)
    np.testing.assert_allclose(fit(samples).calibration.delay_samples, expected, atol=0.01)


def test_a_periodic_reference_gives_the_nearest_delay():
    receiver = Receiver()
    code = np.resize(gaussian(receiver.rng, 1023), 100 * 1023)
    samples = dispersed(np.outer(5 * code, receiver.response), 10 * DELAYS)
    result = fit(samples + receiver.hear(len(code))[0])
    np.testing.assert_allclose(result.calibration.delay, 10 * DELAYS, atol=0.01)
