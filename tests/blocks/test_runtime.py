"""What the blocks ask of GNU Radio, and that they share a process with its stock blocks."""

import subprocess
import sys
import threading
import weakref
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import blocks, gr, pmpssm
from gnuradio.pmpssm._runtime.block import Block
from threadpoolctl import threadpool_limits

from flowgraphs import collect, items, run, running, wait_until
from pmpssm._base.blas_threads import blas_libraries
from pmpssm.engine import adapter


def python(code):
    """What it prints. A process of its own, since the failures here are hangs and aborts."""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


WITHOUT = {
    "detail": "from gnuradio import gr; del gr.block.detail",  # as on GNU Radio's main branch
    "shortcuts": """
import inspect
from gnuradio.pmpssm._runtime import shortcuts
inspect.currentframe = lambda: None
shortcuts.ctypes = None
""",
}
ALL_THAT_HOLD_SAMPLES_BACK = """
import gc
from gnuradio import blocks, gr, pmpssm

def build():
    flowgraph, sinks = gr.top_block(), [blocks.vector_sink_c(size) for size in (1, 1, 1, 4)]
    source = pmpssm.array_source(
        4, snr_db=30, interferer_angles=[], channel_delay=2, length=20_001, vector=True
    )
    beam = pmpssm.beamformer(4)
    flowgraph.connect(source, pmpssm.covariance(4), pmpssm.weight_update(4), (beam, 1))
    flowgraph.connect(source, beam, sinks[0])
    for mode, sink in zip(("live", "offline"), sinks[1:]):
        flowgraph.connect(source, pmpssm.adaptive_beamformer(4, mode=mode, vector=True), sink)
    calibration = pmpssm.calibration(4, snapshots=8192, vector=True)
    flowgraph.connect(source, calibration, sinks[3])
    return flowgraph, sinks, calibration.status

flowgraph, sinks, status = build()
gc.collect()
flowgraph.run()
flowgraph.run()
assert status()["held_back"]
print(*(len(sink.data()) for sink in sinks))
"""


@pytest.mark.parametrize("lacking", WITHOUT)
def test_a_finite_stream_comes_out_whole_and_again_on_public_calls_alone(lacking):
    assert python(WITHOUT[lacking] + ALL_THAT_HOLD_SAMPLES_BACK) == "40002 40002 40002 160008"


@pytest.mark.parametrize("limit", [None, "set_max_output_buffer", "set_max_noutput_items"])
def test_a_source_begins_again_at_start_and_goes_on_at_unlock(limit):
    flowgraph, source = gr.top_block(), pmpssm.array_source(2, vector=True, sample_rate=1e6)
    if limit:
        getattr(source, limit)(4096)
    sink = collect(flowgraph, source, 2)
    firsts = set()
    for _ in range(2):
        sink.reset()
        with running(flowgraph):
            for _ in range(3):
                count = len(sink.data())
                wait_until(lambda count=count: len(sink.data()) > count + 10_000)
                flowgraph.lock()
                flowgraph.unlock()
        samples = items(sink, 2)[:, 0]
        firsts.add(samples[0])
        assert samples[0] not in samples[1:]
    assert len(firsts) == 1


def test_stopping_just_as_the_input_ends_does_not_cut_the_next_run_short():
    flowgraph, beam = gr.top_block(), pmpssm.adaptive_beamformer(2, hold=True, vector=True)
    flowgraph.connect(pmpssm.array_source(2, length=2000, sample_rate=1e6, vector=True), beam)
    sink = collect(flowgraph, beam)
    for least in range(0, 2001, 200):
        with running(flowgraph):
            wait_until(lambda least=least: sink.nitems_read(0) >= least)
        sink.reset()
        run(flowgraph)
        assert len(sink.data()) == 2000


FFTS_AT_ONCE = """
import itertools, threading
from gnuradio import blocks, filter, gr, pmpssm

stock, filtered = gr.top_block(), filter.fft_filter_ccc(1, [1])
stock.connect(blocks.null_source(8), filtered, blocks.null_sink(8))
done, bands = threading.Event(), []

def replan():  # new taps are planned for in the filter's own thread, without Python's lock
    for length in itertools.cycle([8, 16, 32, 64, 128, 256, 512, 1024]):
        filtered.set_taps([1] * length)
        if done.wait(0.001):
            return

stock.start()
(planner := threading.Thread(target=replan)).start()
for count in (16, 32, 64, 128, 256) * 4:
    flowgraph, sink = gr.top_block(), blocks.null_sink(8)
    beam = pmpssm.adaptive_beamformer(2, mode="offline", bands=count, vector=True)
    source = pmpssm.array_source(2, interferer_angles=[40], length=4096, vector=True)
    flowgraph.connect(source, beam, filter.fft_filter_ccc(1, [1] * count), sink)
    flowgraph.run()
    bands.append(beam.status()["bands"])
done.set()
planner.join()
stock.stop()
stock.wait()
print(len(bands), min(bands))
"""


def test_beams_in_bands_and_stock_fft_blocks_are_built_at_once(tmp_path, monkeypatch):
    # FFTW's planner is not thread-safe, and only the stock blocks share GNU Radio's lock on it.
    monkeypatch.setenv("HOME", str(tmp_path))  # with no stored plans, each must be made
    assert python(FFTS_AT_ONCE) == "20 16"


def test_a_blocks_thread_keeps_its_state_while_it_runs_and_then_lets_it_go():
    local, marks = threading.local(), []

    class Mark:
        pass

    class Counter(Block):
        def process(self, inputs, outputs):
            if not hasattr(local, "mark"):
                local.mark = Mark()
                marks.append(weakref.ref(local.mark))
            self.consume_each(1)
            return 0

    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c([0] * 5), Counter("counter", [np.complex64], []))
    run(flowgraph)
    assert [each() for each in marks] == [None]


@pytest.mark.parametrize(("most_in_flight", "least_call"), [(8192, 3000), (1 << 17, 10_000)])
def test_naps_gather_samples_and_keep_up_even_if_a_branch_lets_few_through(
    monkeypatch, most_in_flight, least_call
):
    clock, rate, calls = SimpleNamespace(now=0.0), 2.4e6, []

    def sleep(seconds):
        clock.now += seconds

    fake = SimpleNamespace(monotonic=lambda: clock.now, sleep=sleep)
    monkeypatch.setattr("gnuradio.pmpssm._runtime.batching.time", fake)
    block = Block("reader", [np.complex64], [])
    block.request_input_buffers(1 << 16)
    block.nitems_read = lambda _: sum(calls)
    block.start()
    arrived = 0.02 * rate  # during the start
    while clock.now < 2:
        block.forecast(1, 1)
        waiting = min(int(arrived) - sum(calls), most_in_flight)
        napped = block.naps([range(waiting)], [])
        if not napped:
            calls.append(waiting)
            sleep(0.0005)
        arrived = (0.02 + clock.now) * rate if napped else sum(calls)  # the branch must drain first
    block.stop()
    assert sum(calls) > 1.99 * rate and np.median(calls) > least_call


def test_a_status_and_every_blocks_work_keep_blas_to_one_thread(monkeypatch):
    counts = set()

    def watch(owner, name):
        function = getattr(owner, name)

        def watched(*arguments):
            counts.update((name, each.get_num_threads()) for each in blas_libraries())
            return function(*arguments)

        monkeypatch.setattr(owner, name, watched)

    flowgraph, beam = gr.top_block(), pmpssm.adaptive_beamformer(4, vector=True)
    source = pmpssm.array_source(4, length=4096, vector=True)
    watch(source, "process")
    watch(adapter, "status_of")
    flowgraph.connect(source, beam, blocks.null_sink(8))
    with threadpool_limits(3):
        run(flowgraph)
        beam.status()
    assert counts == {("process", 1), ("status_of", 1)}
