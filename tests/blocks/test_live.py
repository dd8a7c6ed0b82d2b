"""Live mode: the stream never waits, and the solver's thread comes and goes with the flowgraph."""

import threading
import time

import numpy as np
import pytest
from gnuradio import blocks, gr, pmpssm

from beams import LIVE, OFFLINE, Beam, Jammed, first_column, first_column_output, plane_wave
from flowgraphs import Listener, collect, feed, items, running, wait_until

SCENE = Jammed()
SAMPLES = SCENE.samples(8192)


class StuckMethod:
    """Gives no result until `go` is set."""

    def __init__(self):
        self.entered, self.go = threading.Event(), threading.Event()

    def __call__(self, problem):
        self.entered.set()
        self.go.wait(60)
        return first_column(problem)


@pytest.mark.parametrize("form", LIVE)
def test_nulls_a_jammer_and_follows_it(form):
    beam, moved = Beam(form), Jammed(jammer=45)
    with running(beam.play(SAMPLES)):
        beam.wait_for_null(SCENE)
        beam.player.samples = moved.samples(8192)
        beam.wait_for_null(moved)
        beam.wait_for_updates()
        beam.wait_for_samples()
    assert np.var(beam.output[-2048:]) == pytest.approx(10.2, rel=0.2)


@pytest.mark.parametrize("form", LIVE)
def test_a_stuck_solver_leaves_a_plain_beam_and_no_queue(form):
    method = StuckMethod()
    beam = Beam(form, method=method, max_update_rate=0)
    with running(beam.play(SAMPLES)):
        assert method.entered.wait(60)
        beam.wait_for_samples(100_000)  # more than all the buffers hold
        stuck_until = beam.sink.nitems_read(0)
        method.go.set()
        beam.wait_for_updates(2)
    plain = SAMPLES @ plane_wave(6, 10).conj() / 6
    assert np.allclose(beam.output[:stuck_until], np.resize(plain, stuck_until), atol=1e-3)
    assert beam.statuses[1]["offset"] > 50_000


@pytest.mark.parametrize("form", LIVE)
def test_updates_keep_to_the_cap(form):
    beam, began = Beam(form, method=first_column, max_update_rate=20), time.monotonic()
    with running(beam.play(SAMPLES)):
        beam.wait_for_updates(6)
        assert len(beam.statuses) <= 20 * (time.monotonic() - began) + 2  # one may come early
        beam.updater.set_max_update_rate(1e-3)
        beam.wait_for_samples()
        count = len(beam.statuses)
        beam.wait_for_samples(20_000)
        assert len(beam.statuses) <= count + 2
        beam.updater.set_max_update_rate(0)
        beam.wait_for_updates()


@pytest.mark.parametrize("form", ["live", "live-vector"])
def test_the_engine_nulls_each_new_jammer_without_a_turn(form):
    beam = Beam(form, max_update_rate=1e-3)
    with running(beam.play(Jammed(inr_db=-99).samples(8192))):
        wait_until(lambda: len(beam.statuses) >= 1)
        for jammer in (Jammed(jammer=angle, inr_db=40) for angle in (-20, 45)):
            beam.player.samples = jammer.samples(8192)
            beam.wait_for_null(jammer, 3)
    assert len(beam.statuses) <= 2


@pytest.mark.parametrize(("form", "options"), [("live-chain", {}), ("live", {"learn": False})])
def test_a_new_jammer_does_not_wait_its_turn_but_only_one_turn_is_lent(form, options):
    beam = Beam(form, max_update_rate=1e-3, **options)
    first, second = (Jammed(jammer=angle, inr_db=40) for angle in (-20, 45))
    with running(beam.play(Jammed(inr_db=-99).samples(8192))):
        wait_until(lambda: len(beam.statuses) >= 1)
        for jammer in (first, second):
            beam.wait_for_samples(20_000)
            beam.player.samples = jammer.samples(8192)
            wait_until(lambda: len(beam.statuses) >= 2)
        beam.wait_for_samples(20_000)
        beam.wait_for_null(first, 3)
    assert len(beam.statuses) == 2


@pytest.mark.parametrize("form", ["live", "live-vector"])
def test_each_update_has_one_unbroken_window(form):
    beam = Beam(form, snapshots=3000, method=first_column)
    with running(beam.play(SAMPLES)):
        beam.wait_for_updates(4)
    for status in beam.statuses:
        window = np.roll(SAMPLES, -status["offset"], 0)[:3000].astype(complex)
        assert np.allclose(status["covariance"], (window.conj().T @ window).ravel() / 3000)


@pytest.mark.parametrize("form", LIVE)
def test_weights_are_swapped_in_whole(form):
    choices = [np.arange(1.0, 7.0), -np.arange(1.0, 7.0)]
    beam = Beam(form, method=lambda _: choices.reverse() or choices[0], max_update_rate=0)
    with running(beam.play(np.ones((256, 6)) + 1e-3 * SAMPLES[:256])):
        beam.wait_for_updates(30)
    output = beam.output[np.argmax(np.abs(beam.output) > 15) :]
    assert np.allclose(np.abs(output), 21, atol=0.9)  # one stale weight would take off 2 or more
    assert {*np.sign(output.real)} == {-1, 1}


@pytest.mark.parametrize("form", LIVE)
def test_stops_and_restarts_and_leaves_no_thread(form):
    beam, threads = Beam(form), set(threading.enumerate())
    flowgraph = beam.play(SAMPLES)
    for scene in (SCENE, Jammed(jammer=45), SCENE):
        beam.player.samples = scene.samples(8192)
        with running(flowgraph):
            beam.wait_for_updates()
            beam.wait_for_null(scene)
        assert all(each.name.startswith("Dummy") for each in set(threading.enumerate()) - threads)


@pytest.mark.parametrize("form", LIVE + OFFLINE)
def test_lock_and_unlock_keep_the_weights_and_the_windows_in_step(form):
    beam, threads = Beam(form, snapshots=300, method=first_column), set(threading.enumerate())
    with running(beam.play(SAMPLES)) as flowgraph:
        for _ in range(3):
            beam.wait_for_updates()
            beam.wait_for_samples()
            flowgraph.lock()
            added = collect(flowgraph, beam.block)
            flowgraph.unlock()
        beam.wait_for_updates()
        beam.wait_for_samples()
    assert all(each.name.startswith("Dummy") for each in set(threading.enumerate()) - threads)
    # GNU Radio empties its buffers at unlock(), and the player starts again.
    expected = first_column_output(SAMPLES[:3000], 300)
    assert np.allclose(items(added)[:3000], expected, atol=1e-3 if form in OFFLINE else 10)


@pytest.mark.parametrize("mode", ["live", "offline"])
def test_a_block_that_is_wired_in_under_lock_flows_with_a_window_longer_than_the_buffers(mode):
    flowgraph = gr.top_block()
    source, older = feed(flowgraph, SAMPLES, repeat=True), blocks.null_sink(6 * 8)
    flowgraph.connect(source, older)
    with running(flowgraph):
        flowgraph.lock()
        beam = pmpssm.adaptive_beamformer(6, look=10, snapshots=8192, mode=mode, vector=True)
        sink = blocks.null_sink(8)
        flowgraph.connect(source, beam, sink)
        flowgraph.unlock()
        wait_until(lambda: sink.nitems_read(0) > 100_000 and beam.status()["ok"])
    assert SCENE.loss_db(beam.weights()) < 1


def test_a_slow_reader_behind_a_file_gets_long_calls_that_do_not_count_as_late():
    flowgraph, beam, calls = gr.top_block(), pmpssm.adaptive_beamformer(6, vector=True), []
    stream = beam._updates.stream
    push = stream.push

    def watched(channels, output, is_behind):
        calls.append((stream.position, len(channels[0]), is_behind))
        return push(channels, output, is_behind)

    stream.push = watched
    reader = blocks.throttle(8, 3e5)
    reader.set_max_noutput_items(256)
    flowgraph.connect(feed(flowgraph, SAMPLES, repeat=True), beam, reader, blocks.null_sink(8))
    with running(flowgraph):
        wait_until(lambda: stream.position > 500_000)
    _, lengths, lates = np.array([each for each in calls if each[0] > 300_000]).T
    assert np.median(lengths) > 1000 and lates.mean() < 0.2


def test_a_listener_that_is_wired_in_under_lock_hears_the_status():
    flowgraph, beam = gr.top_block(), pmpssm.adaptive_beamformer(6, vector=True)
    flowgraph.connect(feed(flowgraph, SAMPLES, repeat=True), beam, blocks.null_sink(8))
    with running(flowgraph):
        wait_until(lambda: beam.status()["ok"])
        flowgraph.lock()
        statuses = Listener(flowgraph, beam, "status")
        flowgraph.unlock()
        wait_until(lambda: len(statuses))
    assert statuses[0]["look"] == 0
