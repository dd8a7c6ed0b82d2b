"""What `Engine` and `beamform` take, give and refuse."""

import subprocess
import sys

import numpy as np
import pytest
from benchmarks.scenes import during

import pmpssm
from pmpssm import Array, Engine
from radio import Radio, Sender

PLAIN = Radio(4, Sender(12, 10, "qpsk", 0.4), Sender(-35, 30), length=12_288)
pytestmark = pytest.mark.filterwarnings("error")


def test_one_call_cleans_the_signal():
    beam = pmpssm.beamform(PLAIN.samples, PLAIN.array, look=10, sector=5)
    assert (beam.shape, beam.dtype) == ((12_288,), np.complex64)
    assert PLAIN.loss_db(beam) < 0.6


def test_it_works_without_gnu_radio():
    program = """
import sys, numpy, pmpssm
pmpssm.beamform(numpy.random.randn(4, 8000).view(complex), pmpssm.Array.ula(4))
sys.exit("gnuradio" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", program], timeout=60).returncode == 0


@pytest.mark.parametrize("mode", ["offline", "live"])
@pytest.mark.parametrize("snapshots", [1, 3, 64, 100_000])
def test_any_window_that_is_allowed_gives_a_beam(snapshots, mode):
    assert PLAIN.loss_db(PLAIN.beam(mode=mode, snapshots=snapshots)) < 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bands": 10**9}, "bands is 1000000000.*1024"),
        ({"bands": 48}, "bands is 48.*power of two"),
        ({"bands": "many"}, "bands is 'many'"),
        ({"look": []}, "look is"),
        ({"look": [0, 20], "elevation": [1, 2, 3]}, "elevation is"),
        ({"look": None, "method": "mvdr"}, "look is None"),
        ({"look": 10, "preamble": np.exp(1j * np.arange(300) ** 2)}, "look is 10"),
        ({"sample_rate": -1}, "sample_rate is -1"),
        ({"mode": "fast"}, "mode is 'fast'"),
    ],
)
def test_a_bad_parameter_is_named(options, words):
    with pytest.raises(ValueError, match=words):
        Engine(PLAIN.array, **options)


def test_the_limit_on_bands_falls_as_the_memory_grows():
    with pytest.raises(ValueError, match=r"for 64 elements.*1 to 64"):
        Engine(Array.ula(64), bands=1024)


@pytest.mark.parametrize(
    ("samples", "words"), [(PLAIN.samples.T, "transpose"), (PLAIN.samples.real, "must be complex")]
)
def test_samples_of_the_wrong_form_are_refused(samples, words):
    with pytest.raises(ValueError, match=words):
        pmpssm.beamform(samples, PLAIN.array)


def test_an_engine_with_no_look_takes_the_number_of_channels_from_the_samples():
    beams = []
    for array in None, PLAIN.array:
        engine = pmpssm.Engine(array, look=None, sources=1, wanted_band=(-1e3, 1e3))
        engine.tag(0, {"rx_rate": 1e4})
        engine.control(wanted_band=(-2e3, 2e3))
        beams.append(np.concatenate((engine.process(PLAIN.samples), engine.flush())))
    assert beams[0].any() and np.array_equal(*beams)
    with pytest.raises(ValueError, match="sources is 9; for 4 channels"):
        pmpssm.Engine(look=None, sources=9).process(PLAIN.samples[:4])


def test_a_direction_needs_an_array():
    with pytest.raises(ValueError, match=r"array is None.*unless look=None"):
        pmpssm.beamform(PLAIN.samples, look=10)


def test_the_callers_samples_are_left_as_they_are():
    samples = PLAIN.samples.copy()
    samples[1, ::3000] = np.nan
    given = samples.copy()
    PLAIN.beam(samples=given)
    assert np.array_equal(given, samples, equal_nan=True)


def test_beamform_warns_of_each_beam_that_never_finds_its_signal():
    radio = Radio(6, Sender(12, 10), Sender(-35, 30))
    with pytest.warns(UserWarning, match=r"no signal stands out within 50 \+- 5") as caught:
        pmpssm.beamform(radio.samples, radio.array, look=[10, 50])
    assert len(caught) == 1


def test_a_signal_that_ends_early_was_found(recwarn):
    early = Sender(12, 10, on=during(1 << 18, (0, 10_000)))
    radio = Radio(4, early, Sender(-35, 30), length=1 << 18)
    pmpssm.beamform(radio.samples, radio.array, look=10)
    assert not recwarn
