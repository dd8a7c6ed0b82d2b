"""When a run is fitted again: once its fit has lost as much as a refit costs.

Refits are paid for from the samples that pass. The deeper they are in debt the dearer the next one
is, so on a busy band those are made that gain most. Times are in windows, and no clock is read.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .tiling import Tiling

# All in samples.
REFIT_COST = 1 << 19  # so many pay for one refit
RESTART_COST = REFIT_COST // 32  # and so many for a run's first fit
CREDIT = 4 * REFIT_COST  # that a quiet time saves up
RESERVE = 3 * REFIT_COST // 2  # of it, for fits that are known to lose
LEAST_PRICE = 64  # that a fit must have lost, as a share of the SINR times the samples
MEMORY = 1 << 22  # the longest that counts in full, and the longest wait for a refit

MARKED_LOSS = 0.15  # of the SINR, or 0.7 dB; a smaller one counts by its cube
SPARE_SHARE = 1 / 4  # of the samples, which pay for the refits that may gain nothing
INTEREST = 1 / 16  # of the debt, by which the price rises


class Schedule:
    """For the runs of a `tiling`'s B bands, which are pooled with this `forgetting`."""

    def __init__(self, tiling: Tiling, forgetting: float) -> None:
        self._window = tiling.window
        self._longest = int(np.ceil(1 / (1 - forgetting) if forgetting else MEMORY / tiling.window))
        self._growth = 3 if tiling.bands == 1 else 1  # in bands a fit is short of snapshots
        self._forgets = bool(forgetting)
        self._paid_until = -CREDIT / self._window
        self._fitted, self._ages = np.zeros((2, tiling.bands))
        """When each band was last fitted, and its run's age at the last refit."""
        self._losses = np.ones(tiling.bands)
        self._next: int | None = None

    def wait(self, fitted: Any, loss: Any, age: Any = 0) -> Any:
        """From a fit at the time `fitted` that loses this share of the SINR, to its refit. `age` is
        the run's, if that was a refit too. Takes numbers or arrays.

        A run at least doubles, and in one band with no credit to spare it quadruples, since a new
        run gains more. A small loss waits long, as it matters little to a decoder. But a fit may
        not know its own loss. So a run is fitted anyway when it is four times as old, if there is
        credit to spare, and else at sixteen times.
        """
        least, debt = LEAST_PRICE / self._window, self._paid_until - fitted
        until_spare = np.maximum(debt + RESERVE / self._window, 0) / SPARE_SHARE
        latest = 15 * age + self._longest * (age == 0)
        anyway = np.minimum(np.maximum(until_spare + least / loss, 3 * age), latest)
        worth = np.minimum(least / loss * (MARKED_LOSS / loss) ** 2, anyway) // 1
        afforded = (least + INTEREST * debt) // (loss + INTEREST)
        soonest = np.maximum(age, np.minimum(until_spare // 1, self._growth * age))
        return np.minimum(np.maximum(np.maximum(worth, afforded), soonest), self._longest)

    def pay_for_restart(self, now: int) -> None:
        """It cannot be put off, so its debt is bounded: a band that falls quiet needs a refit."""
        if self._paid_until < now + CREDIT / self._window:
            self._pay(now, RESTART_COST)

    def begin(self, bands: np.ndarray, now: int, losses: np.ndarray) -> None:
        """These bands have new runs, of one window."""
        self._fitted[bands], self._ages[bands] = now, 0
        self.note(bands, losses)

    def note(self, bands: np.ndarray, losses: np.ndarray) -> None:
        """The share of the SINR that their newest fits are expected to lose."""
        self._losses[bands], self._next = losses, None

    def next_time(self) -> int:
        if self._next is None:
            self._next = int(self._times().min())
        return self._next

    def take(self, now: int, ages: np.ndarray) -> tuple[np.ndarray, int]:
        """The bands to fit now, and on how many windows: the oldest run that is due, and with it
        those of a like age that have grown by half."""
        times = self._times()
        oldest = ages[times <= max(now, times.min())].max()
        is_like = (2 * ages > oldest) & (ages <= 2 * oldest)
        bands = np.flatnonzero(is_like & ((times <= now) | (2 * ages >= 3 * self._ages)))
        self._fitted[bands], self._ages[bands], self._next = now, ages[bands], None
        self._pay(now, REFIT_COST)
        windows = int(ages[bands].min())
        return bands, min(windows, self._longest) if self._forgets else windows

    def _pay(self, now: int, cost: int) -> None:
        self._paid_until = max(self._paid_until, now - CREDIT / self._window) + cost / self._window

    def _times(self) -> np.ndarray:
        return self._fitted + self.wait(self._fitted, self._losses, self._ages)
