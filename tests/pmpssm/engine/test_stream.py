"""Chunks, tags and bad samples."""

import numpy as np
import pytest
from benchmarks.scenes import during, pulses
from hypothesis import given, settings
from hypothesis import strategies as st

import pmpssm
from pmpssm import Array, Engine
from radio import MODES, Radio, Sender, in_chunks

PLAIN = Radio(4, Sender(12, 10, "qpsk", 0.4), Sender(-35, 30), length=12_288)
SKEWED = Radio(4, Sender(12, 10), Sender(-35, 40), length=20_480, delays=(0, 0.3, -0.2, 0.1))
LENGTH = 40_000
BUSY = Radio(
    4,
    Sender(6, 20, "qpsk", 0.2, on=during(LENGTH, (2500, 9000), (22_000, 30_000))),
    Sender(15, 12, "qpsk", 0.2, on=during(LENGTH, (11_000, 21_000), (33_333, LENGTH))),
    Sender(-35, 30),
    Sender(50, 25, "fm", on=pulses(LENGTH, 7000, 0.3)),
    length=LENGTH,
)
FORMS = {
    "look": {"look": 10},
    "two looks": {"look": [10, 50]},
    "bands": {"look": 10, "bands": 32},
    "forgetting": {"look": 10, "forgetting": 0.8},
    "learn=False": {"look": 10, "learn": False},
    "no look": {"look": None},
    "preamble": {"look": None, "preamble": BUSY.sent[0][3000:3512]},
    "sources": {"look": None, "sources": 2},
    "wanted_band": {"look": None, "wanted_band": (-0.1, 0.1), "sample_rate": 1},
    "bursts": {"look": None, "bursts": True},
}
quiet = pytest.mark.filterwarnings("ignore::UserWarning")
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def assert_same(beam, whole):
    assert beam.shape == whole.shape
    # Rounding can decide between two adjacent plane waves.
    assert np.abs(beam - whole).max() < 1e-3 * np.abs(whole).max()


@quiet
@settings(max_examples=12)
@given(
    cuts=st.lists(st.integers(0, 12_000), max_size=9),
    snapshots=st.sampled_from((300, 1024, 4096)),
    radio=st.sampled_from((PLAIN, SKEWED)),
    method=st.sampled_from(("pmp-ssm-cal", "pmp-ssm-cal", "mvdr")),
)
def test_the_beam_does_not_depend_on_the_chunks_at_a_retune_and_a_gap(
    cuts, snapshots, radio, method
):
    samples = radio.samples[:, :12_000].copy()
    samples[:, 7000:8500] = 0

    def beam(cuts):
        engine = Engine(radio.array, 10, 8, snapshots, method=method)
        engine.tag(5000, {"rx_freq": 1e9})
        return in_chunks(engine, samples, cuts)

    whole = beam([])
    assert len(whole) == 12_000
    assert_same(beam(cuts), whole)


@quiet
@pytest.mark.parametrize("form", FORMS)
def test_no_form_depends_on_the_chunks_on_a_busy_band(form):
    def beam(cuts):
        return in_chunks(Engine(BUSY.array, sector=8, **FORMS[form]), BUSY.samples, cuts)

    whole = beam([])
    assert whole.shape[-1] == LENGTH
    assert_same(beam(range(0, LENGTH, 777)), whole)
    assert_same(beam([1, 8191, 8192, 30_001]), whole)


def test_the_choice_of_bands_does_not_depend_on_the_chunks():
    engines = Engine(SKEWED.array, 10, 8), Engine(SKEWED.array, 10, 8)
    whole = in_chunks(engines[0], SKEWED.samples)
    assert_same(in_chunks(engines[1], SKEWED.samples, range(0, SKEWED.length, 999)), whole)
    assert engines[0].status()["bands"] == engines[1].status()["bands"] > 1


@quiet
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("options", "most"),
    [({"bands": 1}, 1024), ({}, 8192), ({"bands": 256}, 8192), (FORMS["wanted_band"], 8192)],
)
def test_no_more_is_held_back_than_the_status_says(options, most, mode):
    engine, made = Engine(SKEWED.array, mode=mode, **{"look": 10, **options}), 0
    for taken in range(777, SKEWED.length, 777):
        made += len(engine.process(SKEWED.samples[:, taken - 777 : taken]))
        assert 0 <= taken - made <= engine.status()["held_back"] <= most
    assert made + len(engine.flush()) == taken


@pytest.mark.parametrize("form", ["look", "bands", "wanted_band"])
def test_sample_n_of_the_beam_belongs_to_snapshot_n(form):
    radio = Radio(4, Sender(12, 20, width=0.2))
    beam = radio.beam(**FORMS[form])
    alike = [abs(np.vdot(np.roll(radio.sent[0], lag), beam)) for lag in range(-8, 9)]
    assert np.argmax(alike) == 8


def test_a_retune_in_most_windows_costs_little():
    hops = pulses(1 << 15, 12_000, 0.5)
    radio = Radio(
        4, Sender(12, 10), Sender(-35, 30, on=hops), Sender(50, 30, on=1 - hops), scatter=0
    )
    engine = Engine(radio.array, 10, snapshots=4096)
    for count, start in enumerate(range(0, radio.length, 6000)):
        engine.tag(start, {"rx_freq": 1e9 + count})
    assert radio.sinr_db(in_chunks(engine, radio.samples), start=0) > 15


def test_a_tag_that_contradicts_the_frequency_is_a_fault_until_the_offset_is_given(recwarn):
    array = Array.ula(4, 299_792_458 / 2.4e9 / 2, 2.4e9)
    engine = Engine(array, 10)
    engine.tag(0, {"rx_freq": 433e6})
    engine.process(PLAIN.samples)
    for text in (str(recwarn[0].message), engine.status()["faults"][0]):
        assert "2400 MHz" in text
        assert "433 MHz" in text

    recwarn.clear()
    engine = Engine(array, 10, frequency_offset=2.4e9 - 433e6)
    engine.tag(0, {"rx_freq": 433e6})
    assert PLAIN.loss_db(in_chunks(engine, PLAIN.samples)) < 0.6
    assert not recwarn


@pytest.mark.parametrize("rate", [{}, {"rx_rate": 1e6}])
def test_recurring_times_with_no_rate_or_a_stale_one_do_not_stop_the_training(rate, recwarn):
    engine = Engine(PLAIN.array, 10)
    for offset in range(0, PLAIN.length, 400):
        engine.tag(offset, {"rx_time": (5, offset / 1e5), **rate})
    assert PLAIN.loss_db(in_chunks(engine, PLAIN.samples)) < 0.6
    assert not recwarn


@pytest.mark.parametrize("mode", MODES)
def test_the_sample_rate_follows_the_newest_tag(mode):
    engine = Engine(Array.ula(4, 1.4, 100e6), 10, mode=mode)
    engine.tag(0, {"rx_rate": 1e6, "rx_freq": 100e6})
    engine.tag(4096, {"rx_rate": 2e7, "rx_freq": 101e6})
    in_chunks(engine, PLAIN.samples)
    assert engine.status()["sample_rate"] == 2e7


def test_a_channel_that_is_mostly_nan_is_left_out():
    samples = PLAIN.samples.copy()
    samples[2, np.arange(PLAIN.length) % 1000 != 7] = np.nan
    beam = PLAIN.beam(samples=samples)
    assert any("channel 2 is dead" in each for each in PLAIN.warnings)
    live = [0, 1, 3]
    expected = pmpssm.beamform(samples[live], Array(PLAIN.positions[live]), 10, 8)
    assert PLAIN.sinr_db(beam) == pytest.approx(PLAIN.sinr_db(expected), abs=0.1)
    assert PLAIN.sinr_db(beam) > 15


@pytest.mark.parametrize("options", [{}, {"forgetting": 0.9}, {"forgetting": 0.9, "learn": False}])
@pytest.mark.parametrize("size", [1e8, 1e30])
def test_one_huge_sample_spoils_no_later_window(options, size):
    samples = PLAIN.samples.copy()
    samples[1, 4000] = size
    assert PLAIN.loss_db(PLAIN.beam(samples=samples, **options), start=4096) < 1


@pytest.mark.parametrize("form", FORMS)
def test_no_form_stops_or_gives_nan_on_bad_samples(form, caplog):
    samples = BUSY.samples[:, :24_000].copy()
    samples[:, :1500], samples[:, 5000:7500], samples[2, 9000:12_500] = 0, np.nan, 0
    samples[0, 14_000], samples[1, 16_000], samples[:, 18_000:20_500] = np.inf, 1e30, 1
    beam = BUSY.beam(samples=samples, **FORMS[form])
    assert beam.shape[-1] == 24_000 and np.isfinite(beam).all()
    assert BUSY.status()["ok"]
    assert not caplog.records


@quiet
@pytest.mark.parametrize(
    "options",
    [
        {"look": [10, -30]},
        {"look": 10, "bands": 32},
        {"look": 10, "wanted_band": (5e3, 15e3), "sample_rate": 1e5},
        {"look": None, "sources": 2},
        {"look": None, "bursts": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("size", [2, 5])
@pytest.mark.parametrize("mode", ["offline", "live"])
def test_samples_with_no_noise_and_with_gaps_are_no_internal_error(options, size, mode, caplog):
    radio = Radio(size, Sender(12, 20, "qpsk"), Sender(-30, 30), length=1 << 14)
    for samples in (radio.arrivals[0], sum(radio.arrivals), radio.samples):
        samples = samples.copy()
        samples[:, 3000:6000], samples[-1, 9000:] = np.nan, 0
        assert np.isfinite(radio.beam(mode=mode, samples=samples, **options)).all()
        assert not caplog.records
