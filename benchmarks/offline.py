"""The offline engine's processor time on traffic, over that of textbook MVDR in batched NumPy."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from ._tables import RUNS, print_header, print_row
from .scenes import BINS
from .traffic import LOOK, RATE, Traffic, busy_bands, fading, sensors, still

WINDOW, BATCH = 512, 64  # snapshots in a textbook window, and windows in a call


def main() -> None:
    warnings.simplefilter("ignore")
    scenes = {"Still": still(length=1 << 19), **busy_bands()}
    scenes |= {"Fading, `sources=1`": fading(), "Sensors, `bursts=True`": sensors()}
    print("Five channels from cold. Times are in ns a snapshot, and SINRs in dB.")
    print_header(
        "Scene", "Ours", "Textbook", "Ratio", "Cores at 2.4 MS/s", "SINR", "Best", "Plain beam"
    )
    for name, traffic in scenes.items():
        print_row(name, *_compared(traffic))


def textbook(traffic: Traffic, repeats: int = 1) -> np.ndarray:
    """MVDR by a covariance, an eigendecomposition and a beam for every WINDOW snapshots."""
    size, steering = len(traffic.samples), traffic.array.steering(LOOK)
    windows = traffic.samples.reshape(size, -1, WINDOW).swapaxes(0, 1)
    beam = np.empty((len(windows), 1, WINDOW), np.complex64)
    for first in repeats * [*range(0, len(windows), BATCH)]:
        batch = windows[first : first + BATCH]
        powers, bases = np.linalg.eigh((batch @ batch.conj().swapaxes(1, 2)).astype(complex))
        filters = (steering.conj() @ bases / powers)[:, None] @ bases.conj().swapaxes(1, 2)
        filters /= (filters @ steering)[..., None]
        beam[first : first + BATCH] = filters.astype(np.complex64) @ batch
    return beam.ravel()


def timed(job: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    """Its processor seconds on one thread, and its beam."""
    with threadpool_limits(1):
        began = time.process_time()
        beam = job()
        return time.process_time() - began, beam


def _compared(traffic: Traffic) -> list[str]:
    beam, runs = traffic.offline(), []  # which also loads what the engine imports late
    for _ in range(RUNS):
        runs.append([timed(job)[0] for job in (traffic.offline, lambda: textbook(traffic))])
    ours, base = np.median(runs, axis=0) / traffic.scene.length
    bins = BINS if traffic.scene.senders[0].width < 0.1 else 1
    sinrs = traffic.sinr_db(beam), traffic.best_db(bins), traffic.sinr_db(traffic.plain())
    costs = f"{1e9 * ours:.0f}", f"{1e9 * base:.0f}", f"{ours / base:.1f}", f"{ours * RATE:.2f}"
    return [*costs, *(f"{each:.1f}" for each in sinrs)]
