"""A live stream that comes faster than it can be fitted, by a simulated clock."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from benchmarks.scenes import during

from pmpssm.engine.layout import Layout
from pmpssm.engine.load import Load
from radio import Radio, Sender

FRAME, CHUNK = 1 << 20, 1 << 16  # a KrakenSDR's burst, and the most that a block takes at once


def receive(monkeypatch, cost, packet, rate=2.4e6, is_rate_known=True, seconds=8.0, stall=0.0):
    """The greatest backlog in samples, and each call's thinning. At `cost(time)` times the
    samples' duration every window is fitted; a longer one costs less, and an unseen one least."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr("pmpssm.engine.load.time", SimpleNamespace(monotonic=lambda: clock.now))
    load, taken, backlog, thinnings = Load(), 0, 0, []
    while clock.now < seconds:
        clock.now += 1e-4
        if not (waiting := int(clock.now * rate) // packet * packet - taken):
            continue
        count, began = min(waiting, CHUNK), clock.now
        share = 0.2 if load.is_swamped else 0.3 + 0.7 / load.thinning
        clock.now += count / rate * cost(began) * share
        if began > seconds / 2:
            clock.now, stall = clock.now + stall, 0
        load.note(began, count, rate if is_rate_known else None, waiting > CHUNK // 2)
        taken, backlog = taken + count, max(backlog, waiting)
        thinnings.append(load.thinning)
    return backlog, thinnings


@pytest.mark.parametrize("is_rate_known", [True, False])
@pytest.mark.parametrize("packet", [8192, FRAME])
def test_a_stream_that_keeps_up_is_not_thinned_by_bursts_or_a_stall(
    monkeypatch, packet, is_rate_known
):
    _, thinnings = receive(monkeypatch, lambda _: 0.6, packet, 2.4e6, is_rate_known, stall=0.05)
    assert set(thinnings) == {1}


def test_a_slight_debt_that_lasts_is_no_overload(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr("pmpssm.engine.load.time", SimpleNamespace(monotonic=lambda: clock.now))
    load = Load()
    for share in [1.0] * 3 + [0.6] * 200:  # of each 20 ms that the work takes
        clock.now += 0.02
        load.note(clock.now - 0.02 * share, 48_000, None, True)
        assert load.thinning == 1


@pytest.mark.parametrize("rate", [0.5e6, 2.4e6, 20e6])
@pytest.mark.parametrize("start", [0, 2])
def test_at_twice_the_load_less_than_a_frame_waits_and_then_it_recovers(monkeypatch, rate, start):
    backlog, thinnings = receive(monkeypatch, lambda now: 2 if start < now < 5 else 0.2, 8192, rate)
    assert backlog < FRAME / 2
    assert max(thinnings) > 1 and thinnings[-1] == 1


def test_a_receiver_that_is_slow_to_start_does_not_delay_the_answer_to_an_overload(monkeypatch):
    clock, rate = SimpleNamespace(now=0.0), 20e6
    monkeypatch.setattr("pmpssm.engine.load.time", SimpleNamespace(monotonic=lambda: clock.now))
    load, clock.now = Load(), 0.1
    for _ in range(5):  # each leaves it one more chunk behind
        began, clock.now = clock.now, clock.now + 2 * CHUNK / rate
        load.note(began, CHUNK, rate, True)
    assert load.is_swamped


def test_a_file_that_comes_faster_than_its_rate_is_not_thinned(monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr("pmpssm.engine.load.time", SimpleNamespace(monotonic=lambda: next(clock)))
    load = Load()
    for began in range(100):
        load.note(began, CHUNK, CHUNK / 2, True)
    assert load.thinning == 1


@pytest.fixture
def no_rest(monkeypatch):
    """By this clock, all of the time passes inside the engine."""
    clock = SimpleNamespace(now=0.0)

    def later():
        clock.now += 0.1
        return clock.now

    monkeypatch.setattr("pmpssm.engine.load.time", SimpleNamespace(monotonic=later))
    monkeypatch.setattr("pmpssm.engine.stream.time", SimpleNamespace(monotonic=lambda: clock.now))


@pytest.mark.parametrize("bands", [1, 32])
def test_a_swamped_engine_says_so_keeps_every_sample_and_still_finds_a_new_jammer(no_rest, bands):
    length = 1 << 19
    late = Sender(50, 30, on=during(length, (100_000, length)))
    radio = Radio(5, Sender(12, 10, "qpsk"), Sender(-35, 30), late, length=length, dc_db=20)
    samples = radio.samples.copy()
    samples[2, 200_000] = np.nan
    beam = radio.beam(mode="live", samples=samples, bands=bands)
    assert radio.says("too fast") and len(beam) == length and np.isfinite(beam).all()
    assert radio.loss_db(beam, 0, 30_000, 100_000) < 1.5
    assert radio.loss_db(beam, 0, 400_000) < 1.5


def test_a_swamped_engine_surveys_only_samples_that_it_kept(no_rest, monkeypatch):
    constants, surveyed = [], Layout.surveyed

    def watched(layout, settings, samples, steering):
        constants.append(samples[-1].real)
        return surveyed(layout, settings, samples, steering)

    monkeypatch.setattr(Layout, "surveyed", watched)
    monkeypatch.setattr("radio.LIVE_CHUNK", CHUNK)
    Radio(4, Sender(12, 10, "qpsk"), Sender(-35, 30), length=1 << 20).beam(mode="live")
    assert len(constants) > 1 and all(each.all() for each in constants)
