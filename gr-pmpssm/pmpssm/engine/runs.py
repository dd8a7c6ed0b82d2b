"""The engine's rule. Every window is checked against the fit in use. While the fit explains it,
windows are pooled into a run. When it does not, the window's own samples begin a new run.

Each band has its own run. Shapes: T windows, B bands, C rows, k snapshots in a tile.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .check import Expectation, expectation, is_confirmed, surprises
from .fitting import Fit, Statistics, merged, quick_fit, taken
from .tiling import Tiling
from .wanted import Wanted
from .weights import Beams, form_beams

# All in samples.
REFIT_PRICE = 1 << 15  # on a busy band there is a refit for about so many
MOST_CREDIT = 6 * REFIT_PRICE
DOUBLING = 1 << 17  # a run is fitted again when it has doubled, and from here on quadrupled
MEMORY = 1 << 22  # the longest that counts in full, and the longest wait for a refit
BUSY_WINDOWS = 16  # after a run this short, the windows ahead are fitted in one batch


class Model(NamedTuple):
    """All that is known of each band. It is replaced and never changed."""

    fit: Fit
    beams: Beams
    expected: Expectation


@dataclass
class Batch:
    """T windows in a row."""

    tiles: np.ndarray
    """(T, B, C, k)."""
    covariance: np.ndarray
    """(T, B, C, C)."""
    sides: np.ndarray | None
    """(T, B, M, M): the covariance beside a wanted channel."""
    fits: tuple[int, Fit] | None = field(default=None, init=False)
    """Quick fits of one band that were made ahead, and the first one's window."""


class Refit(NamedTuple):
    """What to fit again."""

    bands: np.ndarray
    births: np.ndarray
    """Each one's run."""
    windows: int
    """How many of the newest belong to all of them."""
    statistics: Statistics


class Runs:
    """forgetting: a window's weight relative to the next; 0 for equal weights."""

    def __init__(self, wanted: Wanted, tiling: Tiling, forgetting: float = 0.0) -> None:
        self.wanted, self.tiling, self._forgetting = wanted, tiling, forgetting
        self.model: Model | None = None
        self.background: np.ndarray | None = None
        """(B, M, M): part of the reference, beside the sides of a wanted channel."""
        self.form_beams: Callable[..., Beams] = form_beams
        self.clock = 0
        """In windows, as are the next two."""
        self.births, self._due = np.zeros((2, tiling.bands), int)
        size = wanted.steering.shape[-1]
        self._sums = np.zeros((tiling.bands, size + 1, size + 1), complex)
        self._sides: np.ndarray | None = None
        self._weights, self._squares = np.zeros((2, tiling.bands))
        self._credit, self._snapshots, self._is_ended = MOST_CREDIT, 0, False

    @property
    def age(self) -> int:
        """Of the youngest run, in windows."""
        return self.clock - int(self.births.max())

    def end(self) -> None:
        """End every run, as what is wanted has changed."""
        self._is_ended = True

    def explained(self, batch: Batch, start: int, stop: int) -> tuple[int, np.ndarray | None]:
        """How many windows from `start` on the fit explains, and the bands where the next fails."""
        if not self.model or self._is_ended:
            return 0, np.arange(self.tiling.bands)
        stop = min(stop, start + max(2 * self.age, 4 // self.tiling.bands, 1))
        expected = self.model.expected
        tests, fails = surprises(expected, batch.covariance[start:stop], batch.tiles.shape[3])
        for index in np.flatnonzero(fails.any(1)).tolist():
            bands = np.flatnonzero(fails[index])
            if not tests[index, bands, 0].all():
                tiles = batch.tiles[start + index, bands]
                bands = bands[is_confirmed(taken(expected, bands), tests[index, bands], tiles)]
            if len(bands):
                return index, bands
        return stop - start, None

    def pool(self, batch: Batch, start: int, stop: int) -> None:
        count, self._snapshots = stop - start, batch.tiles.shape[3]
        factor = self._forgetting or 1.0
        shares, kept = factor ** np.arange(count - 1.0, -1, -1), factor**count

        def added(sums: np.ndarray | None, values: np.ndarray) -> np.ndarray:
            new = (shares @ values[start:stop].reshape(count, -1)).reshape(values.shape[1:])
            return new if sums is None else kept * sums + new

        self._sums = added(self._sums, batch.covariance)
        self._sides = None if batch.sides is None else added(self._sides, batch.sides)
        self._weights = kept * self._weights + shares.sum()
        self._squares = kept**2 * self._squares + shares @ shares
        self.clock += count
        self._credit = min(self._credit + count * self.tiling.window, MOST_CREDIT)

    def restart(self, batch: Batch, index: int, bands: np.ndarray, stop: int) -> None:
        """Window `index` begins a run in these `bands`. Those up to `stop` may be fitted ahead."""
        if self.tiling.bands > 1:
            fit = quick_fit(self._own(batch, (index, bands)), self.wanted)
        else:
            if not batch.fits or index >= batch.fits[0] + len(batch.fits[1].sources.count):
                ahead = slice(index, stop if 0 < self.age < BUSY_WINDOWS else index + 1)
                batch.fits = index, quick_fit(self._own(batch, (ahead, 0)), self.wanted)
            fit = taken(batch.fits[1], slice(index - batch.fits[0], index - batch.fits[0] + 1))
        self._adopt(bands, fit, batch.covariance[index, bands], batch.tiles[index, bands])
        self._sums[bands] = self._weights[bands] = self._squares[bands] = 0
        if self._sides is not None:
            self._sides[bands] = 0
        self.births[bands], self._due[bands], self._is_ended = self.clock, self.clock + 1, False
        self.pool(batch, index, index + 1)

    def until_refit(self) -> int:
        """In windows. Older runs need less credit, so a busy band does not starve them."""
        return max(int(self._refit_times().min()) - self.clock, 0)

    def begin_refit(self) -> Refit:
        """Of the oldest runs that are due."""
        ages, window = self.clock - self.births, self.tiling.window
        is_due = self._refit_times() <= self.clock
        bands = np.flatnonzero((self._due <= self.clock) & (2 * ages > ages[is_due].max()))
        waits = np.minimum(ages * np.where(ages * window < DOUBLING, 1, 3), MEMORY // window + 1)
        windows = int(ages[bands].min())
        if self._forgetting:
            span = int(np.ceil(1 / (1 - self._forgetting)))
            waits, windows = np.minimum(waits, span), min(windows, span)
        self._due[bands] = self.clock + waits[bands]
        self._credit = max(self._credit - REFIT_PRICE, 0)
        statistics = self.pooled(bands)
        kept = np.minimum(MEMORY / window / self._weights, 1)
        self._weights, self._squares = kept * self._weights, kept**2 * self._squares
        self._sums *= kept[:, None, None]
        self._sides = None if self._sides is None else self._sides * kept[:, None, None]
        return Refit(bands, self.births[bands], windows, statistics)

    def finish_refit(self, asked: Refit, fit: Fit, tiles: np.ndarray) -> None:
        """A band whose run has ended meanwhile keeps its fit. `tiles` are the newest fitted."""
        if (kept := np.flatnonzero(self.births[asked.bands] == asked.births)).size:
            covariance = asked.statistics.covariance[kept]
            self._adopt(asked.bands[kept], taken(fit, kept), covariance, tiles[kept])

    def pooled(self, bands: np.ndarray) -> Statistics:
        weights = self._weights[bands, None, None]
        snapshots = self._snapshots * self._weights[bands] ** 2 / self._squares[bands]
        sides = None if self._sides is None else self._sides[bands] / weights
        return Statistics(self._sums[bands] / weights, snapshots, self._reference(sides, bands))

    def _refit_times(self) -> np.ndarray:
        lack = (REFIT_PRICE - self._credit) // self.tiling.window
        if self.wanted.beams > 1 and not self.wanted.sectors:  # only ICA tells senders apart
            return self._due
        return np.maximum(self._due, (lack + self.births + self.clock + 1) // 2)

    def _own(self, batch: Batch, index: tuple) -> Statistics:
        covariance = batch.covariance[index]
        snapshots = batch.tiles.shape[3] * np.ones(len(covariance))
        sides = None if batch.sides is None else batch.sides[index]
        reference = self._reference(sides, index[1])
        if reference is not None:
            reference = np.broadcast_to(reference, covariance[:, 1:, 1:].shape)
        return Statistics(covariance, snapshots, reference)

    def _reference(self, sides: np.ndarray | None, bands: np.ndarray) -> np.ndarray | None:
        if self.background is None:
            return sides
        return self.background[bands] + (0 if sides is None else sides)

    def _adopt(self, bands: np.ndarray, fit: Fit, covariance: np.ndarray, tiles: np.ndarray) -> None:
        wanted = self.wanted.in_bands(bands)
        last = self.model.beams.steering[bands] if self.model else wanted.steering
        beams = self.form_beams(fit, wanted, last, tiles)
        model = Model(fit, beams, expectation(fit, beams, covariance))
        self.model = model if len(bands) == self.tiling.bands else merged(self.model, bands, model)
