"""How the offline engine's time and memory grow with channels, bands, beams and length."""

from __future__ import annotations

import time
import tracemalloc
import warnings
from functools import partial
from typing import Any

import numpy as np

import pmpssm

from ._tables import RUNS, print_header, print_row
from .offline import textbook, timed
from .scenes import BINS
from .traffic import DELAY, LOOK, Traffic, packets, still

CHUNK, SNAPSHOTS = 1 << 16, 1 << 19
CHEAP_SECONDS = 1.0  # a longer run is not repeated


def main() -> None:
    warnings.simplefilter("ignore")
    print("From cold. Times are in ns a snapshot; the textbook has one beam in one band. Memory is")
    print("the peak of what Python and NumPy allocate, with the beams of one call.")
    titles = "Ours", "Textbook", "Ratio", "Memory, MB", "Loss, dB"
    print_header("Scene", "Channels", "Bands", "Beams", "M snapshots", *titles)
    skewed = still(5, DELAY, CHUNK)
    skewed.offline(bands=16)  # loads what the engine imports late
    for size in (4, 8, 16, 32, 64):
        row("Still", still(size, length=CHUNK))
    for bands in (16, 64, 256, 1024):
        row("Still, with delays", skewed, bands=bands)
    for beams in (4, 16):
        row("Still", still(16, length=CHUNK), beams=beams)
    row("Still, with delays", still(64, DELAY, CHUNK), bands=64, beams=16, snapshots=CHUNK)
    row("Still", still(8, length=CHUNK), snapshots=10 * SNAPSHOTS)
    busy = packets()
    for snapshots in (SNAPSHOTS, 10 * SNAPSHOTS):
        row("Packets", busy, snapshots=snapshots)

    began = time.process_time()
    try:
        pmpssm.Engine(pmpssm.Array.ula(64), bands=128)
    except ValueError as error:
        print(f"\nRefused in {1e3 * (time.process_time() - began):.0f} ms: {error}")
    else:
        print("\n64 channels in 128 bands are not refused")


def row(
    name: str, traffic: Traffic, bands: int = 1, beams: int = 1, snapshots: int = SNAPSHOTS
) -> None:
    """The first beam has the signal. The others look elsewhere, some of them at a jammer."""
    repeats = snapshots // traffic.scene.length
    looks = [LOOK, *np.linspace(-60, -5, beams // 2), *np.linspace(25, 60, (beams - 1) // 2)]
    peak = peak_bytes(traffic, repeats, look=looks, bands=bands)
    job = partial(traffic.offline, repeats, look=looks, bands=bands)
    seconds, beam = timed(job)
    times = [seconds, *(timed(job)[0] for _ in range((RUNS - 1) * (seconds < CHEAP_SECONDS)))]
    ours = np.median(times) / snapshots
    base = np.median([timed(partial(textbook, traffic))[0] for _ in range(RUNS)]) / len(beam)
    loss = traffic.best_db(BINS if bands > 1 else 1) - traffic.sinr_db(beam)
    costs = f"{1e9 * ours:.0f}", f"{1e9 * base:.0f}", f"{ours / base:.1f}", f"{peak / 1e6:.0f}"
    print_row(
        name, len(traffic.samples), bands, beams, f"{snapshots / 1e6:.2g}", *costs, f"{loss:.1f}"
    )


def peak_bytes(traffic: Traffic, repeats: int, **options: Any) -> int:
    """Tracing slows Python, so this run is not the timed one."""
    tracemalloc.start()
    engine = traffic.engine(**options)
    for _ in range(repeats):
        engine.process(traffic.samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
