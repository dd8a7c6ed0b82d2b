"""Tells in which windows somebody keys up or falls silent, at a small part of a status's cost.

Shapes: T windows, k snapshots that are taken from each, M channels.
"""

from __future__ import annotations

import numpy as np

from .senders import Band

MOST_SNAPSHOTS = 256
LEAST_SNAPSHOTS = 16  # per channel
MARGIN = 1.4  # over the limit for large matrices, which small ones pass by chance


class Changes:
    """Compares each window's covariance within a `band` with the last one's."""

    def __init__(self, size: int, snapshots: int, band: Band) -> None:
        length = snapshots * -(-max(MOST_SNAPSHOTS, LEAST_SNAPSHOTS * size) // snapshots)
        self.length = length
        """Of a window: so many `snapshots`, or a multiple where they are too few to compare."""
        width = band[1] - band[0]
        count = max(min(MOST_SNAPSHOTS, round(length * width)), LEAST_SNAPSHOTS * size)
        self._stride = length // count
        self._count = length // self._stride
        # Integrate and dump, tuned to the band. For the whole band it takes single samples.
        taps = np.arange(min(self._stride, round(1 / width)))
        self._kernel = np.exp(-1j * np.pi * (band[0] + band[1]) * taps).astype(np.complex64)
        # Wachter's edge: the largest generalised eigenvalue of two estimates of one covariance.
        share = size / self._count
        self._limit = MARGIN * ((1 + np.sqrt(share * (2 - share))) / (1 - share)) ** 2
        self._parts: list[np.ndarray] = []
        self._missing = length
        self._last = np.zeros((1, size, size), complex)

    def add(self, samples: np.ndarray) -> np.ndarray:
        """Take the next (n, M). Returns whether each window that they complete differs, (T,)."""
        head, samples = np.split(samples, [self._missing])
        self._parts.append(head.copy())
        self._missing -= len(head)
        if self._missing:
            return np.empty(0, bool)
        whole, rest = np.split(samples, [len(samples) - len(samples) % self.length])
        with np.errstate(all="ignore"):
            new = [self._covariances(each) for each in (np.concatenate(self._parts), whole)]
        series = np.concatenate((self._last, *new))
        self._parts, self._missing, self._last = [rest.copy()], self.length - len(rest), series[-1:]
        earlier, later, size = series[:-1], series[1:], samples.shape[1]
        both = earlier + later
        floor = (1e-6 * both.trace(0, 1, 2).real + 1e-100)[:, None, None] * np.eye(size)
        whitener = np.linalg.inv(np.linalg.cholesky(both + 2 * floor))
        shares = np.linalg.eigvalsh(whitener @ (later + floor) @ whitener.conj().swapaxes(1, 2))
        return np.abs(shares - 0.5).max(1) > self._limit / (1 + self._limit) - 0.5

    def _covariances(self, samples: np.ndarray) -> np.ndarray:
        """(T, M, M) of whole windows; what is not finite counts as silence."""
        size = samples.shape[1]
        windows = samples.reshape(-1, self.length, size)[:, : self._count * self._stride]
        steps = windows.reshape(-1, self._count, self._stride, size)[:, :, : len(self._kernel)]
        taken = (steps[:, :, 0] if len(self._kernel) == 1 else self._kernel @ steps).astype(complex)
        taken[~np.isfinite(taken)] = 0
        return taken.swapaxes(1, 2) @ taken.conj()
