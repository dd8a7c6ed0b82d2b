"""What the flat-out benchmarks of the blocks share: sources, a stock beamformer and a stopwatch."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, filter, gr
from gnuradio.pmpssm import adaptive_beamformer

from ._tables import RUNS
from .traffic import LOOK, SECTOR, still

WARM_UP_SECONDS = 0.7
TAPS = 64  # of the stock filters
BUFFER = 1 << 17  # items; no less than the adaptive beamformer asks of its neighbours

paper_scene = still


class Usage(NamedTuple):
    rate: float
    """Snapshots a second."""
    cores: float
    """Of the whole process."""


class Rig:
    """An endless flowgraph, whose progress is what `counted` has read."""

    def __init__(self) -> None:
        self.flowgraph = gr.top_block()
        self.connect = self.flowgraph.connect
        self.beam: Any = None
        """The adaptive beamformer, if it has one."""
        self.counted: Any = None
        self.snapshots_per_item = 1
        self.afterwards: Callable[[], object] = lambda: None
        """Is called once the measurement is over, while the flowgraph still runs."""

    def finish(self, block: Any, length: int = 1, snapshots_per_item: int = 1) -> Rig:
        """End the flowgraph in a sink for `block`'s items of `length` values."""
        self.counted = blocks.null_sink(gr.sizeof_gr_complex * length)
        self.snapshots_per_item = snapshots_per_item
        self.connect(block, self.counted)
        return self

    def snapshots(self) -> int:
        return self.counted.nitems_read(0) * self.snapshots_per_item

    def measure(self, seconds: float) -> Usage:
        def reading() -> np.ndarray:
            return np.array((self.snapshots(), time.process_time(), time.perf_counter()))

        self.flowgraph.start()
        time.sleep(WARM_UP_SECONDS)
        first = reading()
        time.sleep(seconds)
        *counts, elapsed = reading() - first
        self.afterwards()
        self.flowgraph.stop()
        self.flowgraph.wait()
        return Usage(*np.divide(counts, elapsed))


def in_turns(builders: Sequence[Callable[[], Rig]], seconds: float = 1.3) -> list[Usage]:
    """The median usage of each. They take turns, so that other load weighs on all alike."""
    rounds = [[build().measure(seconds) for build in builders] for _ in range(RUNS)]
    return [Usage(*each) for each in np.median(rounds, axis=0)]


def print_usage(label: str, usage: Usage) -> None:
    print(f"{label:<42}{usage.rate / 1e6:6.2f} M snapshots/s on {usage.cores:.2f} cores")


def stream_sources(samples: np.ndarray) -> list[Any]:
    """They repeat (M, N) `samples` without end."""
    return [blocks.vector_source_c(channel.tolist(), True) for channel in samples]


def vector_source(samples: np.ndarray) -> Any:
    return blocks.vector_source_c(samples.T.ravel().tolist(), True, len(samples))


def stock_beam(flowgraph: Any, sources: Sequence[Any], is_filtered: bool = False) -> list[Any]:
    """A fixed weight or filter per channel, in C++. Returns those blocks, the adder last."""
    fronts = [
        filter.fft_filter_ccc(1, [1j] * TAPS) if is_filtered else blocks.multiply_const_cc(1j)
        for _ in sources
    ]
    adder = blocks.add_cc()
    for port, (source, front) in enumerate(zip(sources, fronts, strict=True)):
        flowgraph.connect(source, front, (adder, port))
    return [*fronts, adder]


def adaptive_beam(rig: Rig, sources: Sequence[Any], mode: str = "live") -> Rig:
    """End `rig` in the adaptive beamformer with every default."""
    rig.beam = adaptive_beamformer(len(sources), 0.5, LOOK, SECTOR, mode=mode)
    for port, source in enumerate(sources):
        rig.connect(source, (rig.beam, port))
    return rig.finish(rig.beam)
