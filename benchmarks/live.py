"""The block flat out on a still scene, against stock C++ blocks that do not adapt."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ._streams import BUFFER, Rig, adaptive_beam, in_turns, stock_beam, stream_sources
from ._tables import print_header, print_row
from .scenes import BINS
from .traffic import DELAY, still

MODES = ("live", "offline")


def main() -> None:
    print("Rates are in M snapshots a second. The limit is the same sources into a null sink.")
    titles = "Ours", "Stock", "Ratio", "Share of the limit", "Bands", "Loss, dB"
    print_header("Scene", "Mode", *titles)
    compare("Eight channels", 8, 0.0)
    compare("Five channels with delays", 5, DELAY)


def compare(name: str, size: int, delay: float) -> None:
    traffic = still(size, delay)
    taps: dict[str, Tap] = {}

    def limit() -> Rig:
        rig = Rig()
        rig.counted = blocks.null_sink(gr.sizeof_gr_complex)
        for port, source in enumerate(enlarged(stream_sources(traffic.samples))):
            rig.connect(source, (rig.counted, port))
        return rig

    def stock() -> Rig:
        rig, sources = Rig(), enlarged(stream_sources(traffic.samples))
        return rig.finish(enlarged(stock_beam(rig, sources, bool(delay)))[-1])

    def adaptive(mode: str) -> Rig:
        rig = adaptive_beam(Rig(), enlarged(stream_sources(traffic.samples)), mode)
        taps[mode] = Tap(rig, traffic.scene.length)
        return rig

    most, fixed, *ours = in_turns(
        [limit, stock, lambda: adaptive("live"), lambda: adaptive("offline")]
    )
    best = traffic.best_db(BINS if delay else 1)
    for mode, usage in zip(MODES, ours, strict=True):
        rates = (f"{each.rate / 1e6:.0f}" for each in (usage, fixed))
        ratios = (f"{usage.rate / each.rate:.2f}" for each in (fixed, most))
        loss = best - traffic.sinr_db(taps[mode].one_repeat())
        print_row(name, mode, *rates, *ratios, taps[mode].beam.status()["bands"], f"{loss:.1f}")


def enlarged(chain: list[Any]) -> list[Any]:
    for block in chain:
        block.set_min_output_buffer(0, BUFFER)
    return chain


class Tap:
    """Drops a rig's beam while it is timed, and then keeps two repeats of the scene's `length`."""

    def __init__(self, rig: Rig, length: int) -> None:
        self.beam, self._length = rig.beam, length
        self._gate, self._sink = blocks.copy(gr.sizeof_gr_complex), blocks.vector_sink_c()
        self._gate.set_enabled(False)
        rig.connect(rig.beam, self._gate, self._sink)
        rig.afterwards = self._listen

    def one_repeat(self) -> np.ndarray:
        """Once the flowgraph has stopped."""
        dropped = self._gate.nitems_read(0) - self._gate.nitems_written(0)
        return np.array(self._sink.data())[-dropped % self._length :][: self._length]

    def _listen(self) -> None:
        self._gate.set_enabled(True)
        while self._sink.nitems_read(0) < 2 * self._length:
            time.sleep(0.002)
