"""What is always on: the reference against which a burst stands out."""

from __future__ import annotations

import numpy as np

from .fit.algebra import TINY

MEMORY = 1 << 17  # samples; what has been on for most of that is background
MOST_WINDOWS = 128


class Background:
    """The mean covariance of the quietest quarter of the recent windows, in each band.

    Quiet is a small log det R, which a weak burst raises even under a strong jammer.
    """

    def __init__(self, window: int) -> None:
        self._length = int(np.clip(MEMORY // window, 16, MOST_WINDOWS))
        self._recent: list[np.ndarray] = []
        self.left = 0
        """How many more windows may be added before the next `update`."""

    @property
    def is_due(self) -> bool:
        return self.left <= 0

    def add(self, covariance: np.ndarray) -> None:
        """(T, B, M + 1, M + 1), of the channels and a constant."""
        self._recent += list(covariance[..., :-1, :-1].copy())
        self.left -= len(covariance)

    def update(self, newest: np.ndarray) -> np.ndarray:
        """(B, M, M). The `newest` window stands in at the start."""
        self._recent = self._recent[-self._length :]
        recent = np.array(self._recent or [newest[:, :-1, :-1]])
        self.left = min(len(recent), self._length // 2)
        order = np.linalg.slogdet(recent + TINY * np.eye(recent.shape[2]))[1].argsort(0)
        return recent[order[: -(-len(recent) // 4)], np.arange(recent.shape[1])].mean(0)
