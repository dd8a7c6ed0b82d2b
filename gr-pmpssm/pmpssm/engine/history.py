"""The stream's newest samples in one array, however they arrive."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from copy import copy

import numpy as np

Channels = Sequence[np.ndarray] | np.ndarray
"""One complex array per channel."""

MOST_SAMPLES, MOST_ENTRIES = 1 << 16, 1 << 20  # that are kept behind the present
LEAST_ROOM = 1 << 14


class History:
    """M channels and a last row of ones, whose weight subtracts a DC offset from a beam.

    Positions count from the stream's start. Zeros precede it. What has left is never written to
    again, so another thread may read it.
    """

    def __init__(self, size: int, reach: int) -> None:
        """`reach`: how far before the present `span` may begin."""
        self.capacity = min(MOST_SAMPLES, MOST_ENTRIES // size)
        self._size, self._reach = size, reach
        self.begin(0)

    def begin(self, position: int) -> None:
        """Forget all, and go on from there."""
        zeros = np.zeros((self._size + 1, self._reach), np.complex64)
        self.first = self.end = position
        self._pieces = deque([(position - self._reach, zeros)])

    def append(self, channels: Channels, present: int) -> None:
        """Samples before `present` have left."""
        (first, piece), count = self._pieces[-1], len(channels[0])
        if self.end + count > first + piece.shape[1]:
            start = present - self._reach
            kept = piece[:, start - first : self.end - first]
            self._pieces[-1] = first, piece[:, : start - first]
            while len(self._pieces) > 1 and self._pieces[1][0] <= start - self.capacity:
                self._pieces.popleft()
            length = kept.shape[1] + max(count, kept.shape[1], LEAST_ROOM)
            first, piece = start, np.empty((len(piece), length), np.complex64)
            piece[:, : kept.shape[1]] = kept
            self._pieces.append((first, piece))
        room = piece[:, self.end - first : self.end - first + count]
        for row, channel in zip(room, channels, strict=False):
            row[:] = channel
        room[-1] = 1
        self.end += count

    def span(self, start: int, stop: int) -> np.ndarray:
        """(M + 1, n): a view where one piece holds them. What is not known is zero."""
        first, piece = self._pieces[-1]
        # OpenBLAS 0.3.21 reads past the end of a lone column with a stride.
        if first <= start and start + 1 < stop <= self.end:
            return piece[:, start - first : stop - first]
        samples = np.zeros((len(piece), stop - start), np.complex64)
        for first, piece in self._pieces:
            low, high = max(start, first), min(stop, first + piece.shape[1], self.end)
            if low < high:
                samples[:, low - start : high - start] = piece[:, low - first : high - first]
        return samples

    def frozen(self) -> History:
        """As it is now, for another thread."""
        other = copy(self)
        other._pieces = self._pieces.copy()
        return other

    def write(self, start: int, samples: np.ndarray) -> None:
        """Replace samples that have not left."""
        first, piece = self._pieces[-1]
        count = min(samples.shape[1], self.end - start)
        piece[:, start - first : start - first + count] = samples[:, :count]
