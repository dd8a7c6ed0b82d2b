"""What is always on: the reference against which a burst stands out."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import minimum_filter1d

from .batch import Batch

MEMORY = 1 << 17  # samples; what has been on for so long is background
LEAST_WINDOWS = 16
QUIET = 7.0  # standard deviations of log det R, above the least in the memory
SMOOTHING = 0.25  # the newest quiet window's weight


class Background:
    """The mean covariance of the latest quiet windows in each band, by minimum statistics.

    Quiet is a small log det R, which a weak burst raises even under a strong jammer, and a jammer
    that moves does not.
    """

    def __init__(self, window: int) -> None:
        self._length = max(MEMORY // window, LEAST_WINDOWS)
        self._levels: np.ndarray | None = None
        self._means: np.ndarray | None = None
        self._unused = 0

    def follow(self, batch: Batch) -> None:
        """Give the `batch` its background. Only the windows that are then `used` count further."""
        covariance, snapshots = batch.covariance[..., :-1, :-1], batch.tiles.shape[3]
        size, count = covariance.shape[2], len(covariance)
        levels = np.nan_to_num(np.linalg.slogdet(covariance)[1], nan=np.inf, neginf=np.inf)
        mean = covariance[0]
        if self._levels is not None and self._means is not None:
            levels = np.concatenate((self._levels[: len(self._levels) - self._unused], levels))
            mean = self._means[-1 - self._unused]
        self._levels = levels = levels[-self._length - count :]
        origin = (self._length - 1) // 2
        least = minimum_filter1d(levels, self._length, 0, mode="nearest", origin=origin)[-count:]
        excess = (levels[-count:] - least) / (QUIET * np.sqrt(size / snapshots))
        steps = np.where(excess < 1, SMOOTHING, 0.0)[..., None, None]
        self._means, self._unused = np.empty((count + 1, *mean.shape), complex), count
        self._means[0] = mean
        for index, (step, window) in enumerate(zip(steps, covariance, strict=True), 1):
            self._means[index] = mean = mean + step * (window - mean)
        batch.background = self._means[1:]

    def used(self, count: int) -> None:
        self._unused -= count
