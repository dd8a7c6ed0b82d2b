"""Measures a window of snapshots, held as (K, M) complex64, and finds its faults."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from .sample_covariance import sample_covariance

NOT_FINITE = "the samples hold NaN or Inf; those snapshots are not trained on and give zero output"
CLIPPED = "the samples are clipped, which makes the nulls shallow; lower the receiver's gain"

SPIKES = "single samples are over 50 dB above the rest, and are not trained on"
BROKEN = 1 / 8  # the share of a channel's samples that may be NaN or Inf
SPIKE = 300.0  # times the median amplitude

_CLIPPING_SNAPSHOTS = 256

Report = Callable[[Iterable[str]], object]
"""Takes sentences on what was wrong, as FaultLog.report does."""


@dataclass(frozen=True, eq=False)
class Window:
    """What a window of samples holds for an update."""

    covariance: np.ndarray
    """R, (M, M), always finite."""
    snapshots: int
    """How many snapshots R averages; 0 where it must not be trained on."""
    faults: tuple[str, ...] = ()


def measure_window(samples: np.ndarray) -> Window:
    """The covariance of (K, M) samples, less those that are not usable, and what is wrong."""
    return measure_windows(samples[None])[0]


def measure_windows(windows: np.ndarray) -> list[Window]:
    """`measure_window` for each of (N, K, M). Clipping is sought in a few, and said of all."""
    count, size = windows.shape[1:]
    covariances = sample_covariance(windows)
    with np.errstate(all="ignore"):  # a few snapshots tell whether a closer look is needed
        some = np.sort(np.abs(windows[:, :: count // 5 + 1]).max(2).astype(float))
        usual = (
            covariances.trace(axis1=1, axis2=2).real
            <= 100 * size * some[:, some.shape[1] // 2] ** 2
        )
        usual &= np.isfinite(covariances).all((1, 2))
    run = -(-_CLIPPING_SNAPSHOTS // count)  # short windows are judged together
    starts = range(0, len(windows), max(run, -(-len(windows) // 2)))
    clipped = any(is_clipped(windows[start : start + run].reshape(-1, size)) for start in starts)
    faults = (CLIPPED,) if clipped else ()
    return [
        Window(covariance, count, faults) if good else _measure_usable(samples, faults)
        for samples, covariance, good in zip(windows, covariances, usual, strict=True)
    ]


def is_clipped(samples: np.ndarray) -> bool:
    """Whether I and Q pile up at their largest or smallest value, at whatever scale that is."""
    some = np.ascontiguousarray(samples[:: len(samples) // 512 + 1], np.complex64)
    values = some.view(np.float32).ravel()
    for side in (values, -values):
        rail = side.max()
        at_rail = np.count_nonzero(side == rail)
        if not 0 < rail < np.inf or at_rail < max(6, 0.005 * len(side)):
            continue
        levels = np.unique(side)
        if len(levels) <= min(8 * samples.shape[1], 100):  # a noiseless constellation
            continue
        # A coarse converter also repeats its largest value, but no more than the one below.
        if at_rail > 3 * (np.count_nonzero(side >= min(0.97 * rail, levels[-2])) - at_rail):
            return True
    return False


def usable_snapshots(samples: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
    """Those of (K, M) `samples` that may be trained on, and what is wrong with the others.

    A channel that is often not finite is set to zero, and the update then leaves it out as dead.
    """
    finite = np.isfinite(samples)
    broken = finite.mean(0) < 1 - BROKEN
    if 2 * np.count_nonzero(broken) < len(broken):
        samples = np.where(broken, 0, samples)
        finite[:, broken] = True
    kept = samples[finite.all(1)]
    faults = (NOT_FINITE,) if len(kept) < len(samples) else ()
    if 2 * len(kept) < len(samples):
        return kept[:0], faults
    sizes = np.abs(kept.astype(complex)).max(1)
    spikes = sizes > SPIKE * np.median(sizes[sizes > 0]) if sizes.any() else sizes > 0
    if 0 < np.count_nonzero(spikes) <= 1 + len(kept) // 256:
        return kept[~spikes], (*faults, SPIKES)
    return kept, faults


def _measure_usable(samples: np.ndarray, faults: tuple[str, ...]) -> Window:
    kept, more = usable_snapshots(samples)
    if not len(kept):
        return Window(np.zeros((samples.shape[1],) * 2, complex), 0, more)
    return Window(sample_covariance(kept), len(kept), (*faults, *more))
