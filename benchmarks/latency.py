"""The time from a sample's arrival to its beam, on five channels at 2.4 MS/s."""

from __future__ import annotations

import time

import numpy as np
from gnuradio import gr

from ._radio import Radio, quiet
from ._streams import stock_beam
from ._tables import RUNS, print_header, print_row
from .traffic import DELAY, Traffic, channel, packets, still

PACKET = 2048  # 0.85 ms
SNAPSHOTS, UNJUDGED = 6 << 20, 1 << 20
MANY = 256


class Clock(gr.sync_block):
    """Notes when its samples come."""

    def __init__(self) -> None:
        super().__init__("clock", [np.complex64], [])
        self.calls: list[tuple[int, float]] = []
        """How many had come, and when."""

    def work(self, inputs: list[np.ndarray], _: list[np.ndarray]) -> int:
        self.calls.append((self.nitems_read(0) + len(inputs[0]), time.monotonic()))
        return len(inputs[0])


def main() -> None:
    quiet()
    calm = still()
    rows = [
        ("Stock blocks with fixed weights", calm, None),
        ("A still scene", calm, 1),
        ("Packets", packets(), 1),
        ("A still scene with delays", still(delay=DELAY), MANY),
        ("A narrow channel in a crowd", channel(), MANY),
    ]
    print(f"Samples arrive in packets of {PACKET}. The first {UNJUDGED} are not judged.")
    print_header("Scene", "Bands", "Median, ms", "99th percentile, ms")
    for name, traffic, bands in rows:
        runs = [np.percentile(latencies(traffic, bands), (50, 99)) for _ in range(RUNS)]
        print_row(name, bands or "", *(f"{1e3 * each:.1f}" for each in np.median(runs, axis=0)))


def latencies(traffic: Traffic, bands: int | None) -> np.ndarray:
    """Seconds, of samples all through the stream. With no `bands`, through stock blocks."""
    radio, clock = Radio(traffic, SNAPSHOTS // traffic.scene.length, PACKET), Clock()
    beam = radio.beamformer(bands=bands) if bands else stock_beam(radio.flowgraph, radio.ports)[-1]
    radio.flowgraph.connect(beam, clock)
    radio.play()
    counts, times = np.transpose(clock.calls)
    samples = np.arange(UNJUDGED, SNAPSHOTS, 97)  # a prime, to meet every place in a window
    return times[np.searchsorted(counts, samples, "right")] - radio.due(samples)
