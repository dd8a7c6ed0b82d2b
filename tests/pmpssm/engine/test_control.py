"""Steering, hold, reset and forgetting while the engine runs; and a bug of its own."""

import threading
import time

import numpy as np
import pytest
from benchmarks.scenes import during

import pmpssm
from flowgraphs import wait_until
from pmpssm import Array, Engine
from radio import MODES, Radio, Sender, in_chunks

PLAIN = Radio(4, Sender(12, 10, "qpsk", 0.4), Sender(-35, 30), length=12_288)
MOVED = Radio(4, Sender(12, 10, "qpsk", 0.4), Sender(50, 30), length=12_288, seed=1)
SKEWED = Radio(4, Sender(12, 10), Sender(-35, 40), length=20_480, delays=(0, 0.3, -0.2, 0.1))
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("mode", MODES)
def test_steering_costs_at_most_one_window(mode):
    radio = Radio(6, Sender(12, 15, "qpsk"), Sender(-30, 10, "qpsk"), Sender(55, 30), scatter=0.05)
    beam = radio.beam(mode=mode, changes={10_000: {"look": -28}, 20_000: {"look": 10}})
    assert radio.loss_db(beam, 1, 11_024, 13_072) < 1.5
    assert radio.loss_db(beam, 0, 21_024, 23_072) < 1.5


@pytest.mark.parametrize("mode", MODES)
def test_steering_in_bands_keeps_their_nulls(mode):
    senders = Sender(12, 10, "qpsk"), Sender(-30, 10, "qpsk"), Sender(55, 40)
    radio = Radio(5, *senders, delays=(0, 0.3, -0.2, 0.1, 0), length=1 << 16)
    beam = radio.beam(mode=mode, changes={40_000: {"look": -28}})
    assert radio.status()["bands"] > 1
    assert radio.loss_db(beam, 1, 48_192) < 2


@pytest.mark.parametrize("mode", MODES)
def test_a_slider_that_is_dragged_within_the_sector_costs_nothing(mode):
    changes = {start: {"look": 8 + start / 2000} for start in range(500, PLAIN.length, 500)}
    assert PLAIN.loss_db(PLAIN.beam(mode=mode, changes=changes)) < 1


def test_one_of_two_beams_is_steered_while_they_run():
    radio = Radio(6, Sender(-26, 10), Sender(22, 10), Sender(58, 10))
    beams = radio.beam([-28, 20], changes={8192: {"look": 60, "beam": 1}})
    assert radio.loss_db(beams[0], 0, start=3000) < 1
    assert radio.loss_db(beams[1], 2) < 1


def test_a_source_without_tags_is_retuned_by_a_control():
    engine = Engine(Array.ula(4, 0.5, 150e6), 10)
    engine.control(frequency=299_792_458)
    assert PLAIN.loss_db(in_chunks(engine, PLAIN.samples)) < 0.6
    assert engine.status()["interferer_angles"] == pytest.approx([-35], abs=1)


def test_reset_forgets_the_weights_and_the_status():
    engine, fresh = Engine(PLAIN.array, 10), Engine(PLAIN.array, 10)
    in_chunks(engine, SKEWED.samples)
    engine.reset()
    assert repr(engine.status()) == repr(fresh.status())
    assert np.allclose(engine.process(PLAIN.samples), fresh.process(PLAIN.samples))


def test_before_any_sample_a_new_look_turns_the_plain_beam():
    engine = Engine(PLAIN.array, 10)
    engine.control(look=20)
    assert np.allclose(engine.weights(), PLAIN.array.steering(20) / 4)


def test_the_nulls_outlast_a_new_method_until_it_has_weights():
    PLAIN.beam()
    nulling = PLAIN.engine.weights()
    assert not np.allclose(nulling, PLAIN.array.steering(10) / 4, atol=0.01)
    PLAIN.engine.control(method="pmp-ssm")
    assert np.allclose(PLAIN.engine.weights(), nulling)


def test_a_fit_that_is_under_way_is_not_published_under_a_new_look():
    started, looks = [], []

    def slow(problem):
        started.append(problem.look)
        time.sleep(0.05)
        return pmpssm.Design(problem.presumed, signal=pmpssm.Source(problem.look, 1.0))

    engine, deadline = Engine(PLAIN.array, 10, mode="live", method=slow), time.monotonic() + 20
    while len(looks) < 20 and time.monotonic() < deadline:
        engine.process(PLAIN.samples[:, :4096])
        if started:
            engine.control(look=-35)
        if (status := engine.status())["ok"] and status["look"] == -35:
            looks.append(status["signal_angle"])
    engine.flush()
    assert looks == [-35] * 20


@pytest.mark.parametrize("options", [{}, {"learn": False}])
def test_no_update_under_way_changes_the_weights_after_hold(options):
    # At so low a rate, running flat out is no overload.
    engine = Engine(PLAIN.array, 10, mode="live", max_update_rate=0, sample_rate=1e3, **options)
    is_over, rounds, held = threading.Event(), [], set()

    def stream():
        while not is_over.is_set():
            rounds.append(len(engine.process((PLAIN, MOVED)[len(rounds) % 2].samples[:, :4096])))

    def wait_for_rounds(count):
        goal = len(rounds) + count
        wait_until(lambda: len(rounds) >= goal)

    thread = threading.Thread(target=stream)
    thread.start()
    try:
        for _ in range(15):
            wait_for_rounds(2)
            engine.control(hold=True)
            weights = engine.weights()
            wait_for_rounds(3)
            assert np.array_equal(engine.weights(), weights)
            held.add(weights.tobytes())
            engine.control(hold=False)
    finally:
        is_over.set()
        thread.join()
        engine.flush()
    assert len(held) > 1


@pytest.mark.parametrize("mode", MODES)
def test_hold_keeps_the_nulls_of_every_band(mode):
    radio = Radio(4, *SKEWED.senders, delays=(0, 0.3, -0.2, 0.1), length=1 << 16)
    beam = radio.beam(mode=mode, changes={40_000: {"hold": True}})
    assert radio.loss_db(beam, start=40_000) < 1.5


def test_forgetting_weighs_each_window_against_the_next():
    radio = Radio(4, Sender(12, 0), Sender(-35, 20, on=during(8192, (0, 4096))), length=8192)
    radio.beam(forgetting=0.5, bands=1)
    windows = radio.samples.reshape(4, 8, 1024)
    weights = 0.5 ** np.arange(7, -1, -1)
    expected = np.einsum("w,mwk,nwk->mn", weights / weights.sum(), windows, windows.conj()) / 1024
    assert np.allclose(radio.status()["covariance"], expected, atol=0.15)


@pytest.mark.parametrize("mode", MODES)
def test_a_bug_is_logged_with_its_traceback_and_is_no_fault_of_the_scene(mode, monkeypatch, caplog):
    def broken(*_, **__):
        raise KeyError("planted")

    engine = Engine(PLAIN.array, 10, mode=mode)
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="internal error"):
        for name in ("eigh", "solve", "inv"):
            patch.setattr(np.linalg, name, broken)
        assert len(in_chunks(engine, PLAIN.samples)) == PLAIN.length
    assert 1 <= caplog.text.count("KeyError: 'planted'") <= 2  # and not in each window
    assert ["internal error" in each for each in engine.status()["faults"]] == [True]
    assert PLAIN.loss_db(in_chunks(engine, PLAIN.samples)) < 1
    assert engine.status()["faults"] == []


def test_held_weights_serve_a_long_chunk_and_the_status_is_of_its_last_window():
    engine = Engine(Array.ula(4), 10, 8, bands=1)
    engine.process(PLAIN.samples)
    engine.control(hold=True)
    beam, status = engine.process(MOVED.samples), engine.status()
    newest = MOVED.samples[:, -1024:]
    np.testing.assert_allclose(beam, engine.weights().conj() @ MOVED.samples, atol=1e-3)
    assert status["offset"] == 2 * 12_288 - 1024
    np.testing.assert_allclose(status["covariance"], newest @ newest.conj().T / 1024, rtol=1e-3)
