"""Picks the capture of a reference out of a passing stream."""

from __future__ import annotations

import numpy as np

from ..._base import checks
from ..window_sum import WindowSum
from ..windower import Windower
from ..windows import Window, measure_window
from .alignment import HEAD
from .fit import MIN_SNAPSHOTS

PIECE = 4096  # snapshots summed at once, so that the result does not depend on how they arrive


class ReferenceCapture:
    """Lets `settle` snapshots pass, then captures the next `snapshots`."""

    def __init__(self, num_elements: int, snapshots: int, settle: int = 0) -> None:
        self._size = num_elements
        self._snapshots = checks.whole_number(
            "snapshots", snapshots, MIN_SNAPSHOTS, checks.MAX_SNAPSHOTS
        )
        self._settle = checks.whole_number("settle", settle, 0)
        self._windower = Windower(PIECE, num_elements)
        self.remaining = 0
        """How many more snapshots it must be shown; 0 while it is idle."""

    def begin(self) -> None:
        """Start, or start again."""
        self.remaining = self._settle + self._snapshots
        self._total = WindowSum(self._size)
        self._windower.clear()
        self._head = np.empty((min(self._snapshots, HEAD), self._size), np.complex64)
        self._taken = 0

    def take(self, samples: np.ndarray) -> tuple[Window, np.ndarray] | None:
        """Show it (n, M) samples, at most `remaining`. The last give what fit_calibration takes."""
        unsettled = max(self.remaining - self._snapshots, 0)
        self.remaining -= len(samples)
        samples = samples[unsettled:]
        while len(samples):
            pieces, used = self._windower.take(samples)
            samples = samples[used:]
            for piece in pieces:
                self._add(piece)
        if self.remaining:
            return None
        if self._windower.held:
            self._add(self._windower.rest())
        head, self._head = self._head, self._head[:0].copy()
        return self._total.mean(), head

    def _add(self, piece: np.ndarray) -> None:
        self._total.add(measure_window(piece))
        room = self._head[self._taken :][: len(piece)]
        room[:] = piece[: len(room)]
        self._taken += len(piece)
