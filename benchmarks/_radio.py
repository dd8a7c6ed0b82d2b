"""A receiver that keeps its own pace, and a flowgraph behind it."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from gnuradio.pmpssm import adaptive_beamformer

from ._streams import BUFFER
from .traffic import RATE, Traffic

KRAKEN_FRAME = 1 << 20
SMOOTH_PACKET = 1 << 13  # 3.4 ms at RATE


class Radio(gr.sync_block):
    """Plays `traffic` so many times over. A `packet` is due when its last sample has been received.

    Where a real receiver would overflow, this one notes how far `behind` it is.
    """

    def __init__(
        self, traffic: Traffic, repeats: int, packet: int = SMOOTH_PACKET, rate: float = RATE
    ) -> None:
        super().__init__("radio", [], [np.complex64] * len(traffic.samples))
        self.traffic, self.packet, self.rate = traffic, packet, rate
        self.total = repeats * traffic.scene.length
        self.behind = 0.0
        """The most seconds that a sample has waited for room."""
        self.backlog = 0
        """The most samples that have waited at once."""
        self._began = 0.0
        self.flowgraph = gr.top_block()
        self.ports = [(self, port) for port in range(len(traffic.samples))]
        for _, port in self.ports:
            self.set_min_output_buffer(port, BUFFER)

    def due(self, sample: Any) -> Any:
        """When `sample` arrives, by time.monotonic."""
        return self._began + (sample // self.packet + 1) * self.packet / self.rate

    def work(self, _: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        sent, samples = self.nitems_written(0), self.traffic.samples
        if sent == self.total:
            return -1
        self._began = self._began or time.monotonic()
        time.sleep(max(self.due(sent) - time.monotonic(), 0))
        now, first = time.monotonic(), sent % samples.shape[1]
        self.behind = max(self.behind, now - self.due(sent))
        arrived = max(int((now - self._began) * self.rate), sent + self.packet)
        self.backlog = max(self.backlog, min(arrived, self.total) - sent)
        count = min(
            arrived - arrived % self.packet - sent, len(outputs[0]), samples.shape[1] - first
        )
        for output, channel in zip(outputs, samples, strict=True):
            output[:count] = channel[first : first + count]
        return count

    def beamformer(self, **more: Any) -> Any:
        """The live block, connected, and told what the traffic's user knows."""
        geometry: dict[str, Any] = {"geometry": "custom", "positions": self.traffic.scene.positions}
        beam = adaptive_beamformer(len(self.ports), **geometry, **self.traffic.options | more)
        for source in self.ports:
            self.flowgraph.connect(source, (beam, source[1]))
        return beam

    def last_repeat(self, beam: Any) -> Callable[[], np.ndarray]:
        """Connects a sink. After `play`, the function returns what `beam` gave of that repeat."""
        skipped, sink = self.total - self.traffic.scene.length, blocks.vector_sink_c()
        self.flowgraph.connect(beam, blocks.skiphead(gr.sizeof_gr_complex, skipped), sink)
        return lambda: np.array(sink.data())

    def play(self) -> float:
        """Run to the end. Returns the whole process's processor time over the samples' duration."""
        began = time.process_time()
        self.flowgraph.run()
        return (time.process_time() - began) * self.rate / self.total


def quiet() -> None:
    """Keep the blocks' warnings out of the tables."""
    gr.logging().set_default_level(gr.log_levels.err)
