"""What the status says of the beam and the sources."""

import numpy as np
import pytest
from benchmarks.scenes import circle, during, pulses
from scipy import signal

from radio import MODES, Radio, Sender

LENGTH = 1 << 15
JAMMER = Sender(-35, 30, width=1)
DELAYS = (0, 0.3, 0.1, -0.2, 0, 0.2)
SCENES = {
    "ordinary": (6, Sender(13, 10, width=1), JAMMER),
    "strong": (6, Sender(13, 30, "qpsk", 1), JAMMER),
    "weak": (6, Sender(13, -10, width=1), JAMMER),
    "pulsed": (6, Sender(13, 14, width=1), Sender(-40, 40, on=pulses(LENGTH, 9000, 0.22))),
}
both_modes = pytest.mark.parametrize("mode", MODES)


@pytest.mark.parametrize("delays", [0, DELAYS], ids=["one band", "bands"])
@pytest.mark.parametrize("name", SCENES)
def test_the_sinr_is_that_of_the_beam(name, delays):
    radio = Radio(*SCENES[name], delays=delays)
    measured = radio.sinr_db(radio.beam(), start=24_576, stop=LENGTH - 256)
    assert radio.status()["sinr_db"] == pytest.approx(measured, abs=3)
    assert radio.status()["faults"] == []


@pytest.mark.parametrize("method", ["pmp-ssm", "mvdr", "delay-and-sum", "diagonal-loading"])
def test_the_sinr_is_that_of_any_methods_weights(method):
    radio = Radio(*SCENES["ordinary"], length=4096, scatter=0.04)
    radio.beam(method=method, snapshots=4096)
    weights = radio.engine.weights().conj()
    wanted, rest = weights @ radio.arrivals[0], weights @ (radio.samples - radio.arrivals[0])
    assert radio.status()["sinr_db"] == pytest.approx(
        10 * np.log10(wanted.var() / rest.var()), abs=3
    )


@both_modes
@pytest.mark.parametrize("passed", [0.3, 0.1])
def test_the_sinr_and_the_noise_are_true_behind_a_channel_filter(passed, mode):
    radio, taps = Radio(4, *SCENES["ordinary"][1:]), signal.firwin(101, passed)
    samples = signal.lfilter(taps, 1, radio.samples)
    radio.sent[0] = signal.lfilter(taps, 1, radio.sent[0])
    measured, status = radio.sinr_db(radio.beam(mode=mode, samples=samples)), radio.status()
    assert status["sinr_db"] == pytest.approx(measured, abs=3)
    assert 0.5 < status["noise_power"] / np.sum(taps**2) < 2
    assert status["faults"] == []


def test_as_many_sources_as_channels_leave_the_sinr_right_or_flagged():
    radio = Radio(2, Sender(10, 15, "qpsk", 0.9), JAMMER, Sender(10, 10, width=1))
    measured = radio.sinr_db(radio.beam(), width=1)
    is_right = radio.status()["sinr_db"] == pytest.approx(measured, abs=3)
    assert is_right or radio.says("sinr_db")


def test_two_close_jammers_on_a_small_array_are_listed_at_their_angles():
    radio = Radio(4, Sender(-8, 10, "qpsk", 0.3), Sender(30, 30), Sender(50, 30), scatter=0)
    radio.beam(-10, 5)
    assert sorted(radio.status()["interferer_angles"]) == pytest.approx([30, 50], abs=1)


@both_modes
@pytest.mark.parametrize("delays", [0, DELAYS], ids=["one band", "bands"])
def test_an_interferer_is_listed_while_it_is_there(delays, mode):
    gone = Sender(50, 30, on=during(2 * LENGTH, (0, LENGTH)))
    radio = Radio(*SCENES["ordinary"], gone, length=2 * LENGTH, delays=delays)
    for length, angles in ((LENGTH, [-35, 50]), (2 * LENGTH, [-35])):
        radio.beam(mode=mode, samples=radio.samples[:, :length])
        assert sorted(radio.status()["interferer_angles"]) == pytest.approx(angles, abs=3)


def test_each_source_is_listed_once_with_its_frequencies():
    stations = {100: -0.3, 190: 0.0, 280: 0.33}
    others = [Sender(angle, 30, "noise", 0.1, centre) for angle, centre in stations.items()]
    wanted = Sender(12, 15, "noise", 0.1, 0.16)
    radio = Radio(circle(5, 0.35), wanted, *others, delays=(0, 0.1, 0, -0.1, 0))
    radio.beam(bands=32)
    status = radio.status()
    order = np.argsort(status["interferer_angles"] % 360)
    assert status["bands"] == 32
    assert status["interferer_angles"][order] % 360 == pytest.approx(list(stations), abs=6)
    ranges = np.add.outer(list(stations.values()), (-0.05, 0.05))
    assert status["interferer_bands"][order] == pytest.approx(ranges, abs=0.04)
    assert status["signal_band"] == pytest.approx((0.11, 0.21), abs=0.04)


@pytest.mark.parametrize("bands", [1, 32])
def test_the_arrays_errors_are_reported(bands):
    radio = Radio(6, Sender(12, 10, width=0.3), JAMMER, Sender(50, 30, width=0.6), scatter=0)
    gains_db = np.array([1, -1, 0.5, 0, -0.5, 0])
    radio.samples += sum(radio.arrivals) * (10 ** (gains_db[:, None] / 20) - 1)
    radio.beam(bands=bands)
    assert np.allclose(radio.status()["array_errors"][:, 0], gains_db, atol=0.3)


@both_modes
@pytest.mark.parametrize("delays", [0, DELAYS], ids=["one band", "bands"])
def test_the_spectrum_and_the_power_out_are_those_of_what_leaves(delays, mode):
    senders = Sender(13, 10, width=0.25, centre=0.25), Sender(-35, 40, width=0.8)
    radio = Radio(6, *senders, dc_db=20, delays=delays)
    beam, status = radio.beam(mode=mode)[-8192:-256], radio.status()
    measured = signal.welch(beam, nperseg=64, detrend=False, return_onesided=False)[1]
    away_from_edges = np.r_[0:6, 11:22, 27:64]
    assert np.abs(10 * np.log10(status["spectrum_out"] / measured))[away_from_edges].max() < 4
    assert status["output_power"] == pytest.approx(np.mean(np.abs(beam) ** 2), rel=0.2)


@both_modes
def test_in_one_band_the_weights_are_those_that_made_the_beam(mode):
    radio = Radio(*SCENES["ordinary"])
    beam, weights = radio.beam(mode=mode), radio.status()["weights"]
    assert np.std(beam[-1024:] - weights.conj() @ radio.samples[:, -1024:]) < 0.05
    assert np.array_equal(weights, radio.engine.weights())
