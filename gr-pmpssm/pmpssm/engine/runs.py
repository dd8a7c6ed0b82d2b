"""The engine's rule. Every window is checked against the fit in use. While the fit explains it,
windows are pooled into a run. When it does not, the window's own samples begin a new run.

Each band has its own run. Shapes: T windows, B bands, C rows, k snapshots in a tile.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .batch import Ahead, Batch, Model, Span, reference_of
from .check import Expectation, expectation, first_failure, is_confirmed, surprise
from .fit.algebra import merged, one, taken
from .fitting import Fit, Statistics, quick_fit
from .picks import Incumbents
from .refit import by_vote, emitters_of
from .schedule import MEMORY, Schedule
from .sectors import NEVER
from .tiling import SHORTEST_FRAME, Tiling
from .wanted import Wanted
from .weights import Beams, form_beams, smooth_beams

BUSY_WINDOWS = 32  # while runs are shorter, the windows ahead are fitted in one batch
CLAIM_SAMPLES = 1 << 20  # in which the claim of a sender that pauses falls by 9 dB
MOST_AHEAD = 128
EARLIER_WINDOWS = 32  # that may show an interferer without the signal; fewer if they are long
CHECKED_TILES = 128  # at once after a restart; with no bound, short runs would take quadratic time
CHECKED_AHEAD = 7  # windows against which each of those fits is checked in that batch


class Refit(NamedTuple):
    """What to fit again."""

    bands: np.ndarray
    births: np.ndarray
    """Each one's run."""
    windows: int
    """How many of the newest belong to all of them."""
    statistics: Statistics


class Runs:
    """forgetting: a window's weight relative to the next; 0 for equal weights.
    by_method: what takes the place of `form_beams`.
    """

    def __init__(
        self,
        wanted: Wanted,
        tiling: Tiling,
        forgetting: float = 0.0,
        by_method: Callable[..., Beams] | None = None,
    ) -> None:
        self.wanted, self.tiling, self._forgetting = wanted, tiling, forgetting
        self.model: Model | None = None
        self._form_beams = by_method or form_beams
        # Only a geometry gives a signal a gain that is smooth from band to band.
        self._smooths = tiling.bands > 1 and bool(wanted.sectors) and not by_method
        self.schedule = Schedule(tiling, forgetting)
        self.clock, self._births = 0, np.zeros(tiling.bands, int)
        """In windows."""
        self.expected: Expectation | None = None
        self._first = Incumbents(wanted.steering, np.full(wanted.steering.shape[:2], NEVER))
        self._restarts = self._snapshots = self._formed = 0
        size = wanted.steering.shape[-1]
        self._sums = np.zeros((tiling.bands, size + 1, size + 1), complex)
        count = int(np.clip(EARLIER_WINDOWS * SHORTEST_FRAME // tiling.window, 4, EARLIER_WINDOWS))
        self._latest, self._earlier = np.zeros(
            (2, tiling.bands, count, size + 1, size + 1), complex
        )
        """The covariances of the newest windows, and of those before each run."""
        self._weights, self._squares = np.zeros((2, tiling.bands))
        self._sides: np.ndarray | None = None
        self._background: np.ndarray | None = None

    @property
    def age(self) -> int:
        """Of the youngest run, in windows."""
        return self.clock - int(self._births.max())

    @property
    def steering(self) -> np.ndarray | None:
        """(J', M): how the signals that are passed arrive, in the middle band."""
        if not (self.model and (has_signal := self.model.beams.has_signal).any()):
            return None
        return self.model.beams.steering[self.tiling.bands // 2, has_signal]

    def succeed(self, other: Runs) -> None:
        """Go on with the senders that `other` runs on the same channels passed."""
        if other.model and other.wanted.beams == self.wanted.beams:
            steering, claims = taken(other._incumbents(), other.tiling.bands // 2)
            is_heard = self.tiling.bands > 1 and _is_heard(other.model.fit)
            self.wanted = replace(self.wanted.after(other.wanted), is_heard=is_heard)
            self._first = Incumbents(
                steering + 0 * self._first.steering, claims + 0 * self._weights[:, None]
            )

    def steer(self, wanted: Wanted) -> None:
        """Pick anew among the sources that are known."""
        self.wanted = wanted.after(self.wanted)
        if self.model:
            bands, fit = np.arange(self.tiling.bands), self.model.fit
            pooled = self.pooled(bands)
            fit = fit._replace(appraisal=self.wanted.appraise(fit.sources, pooled.reference))
            self._adopt(bands, fit, pooled.covariance, self._tiles)
            self.schedule.begin(bands, self.clock, fit.loss + 0.1)

    def redirect(self, wanted: Wanted, ends_runs: bool) -> None:
        self.wanted, self._background = wanted, None
        if ends_runs:
            self.expected = None

    def explained(self, batch: Batch, start: int, stop: int) -> tuple[int, np.ndarray]:
        """How many windows from `start` on the fit explains, and the bands where the next fails."""
        if not self.expected:
            return 0, np.arange(self.tiling.bands)
        stop = min(stop, start + max(2 * self.age, CHECKED_TILES // self.tiling.bands, 1))
        return first_failure(self.expected, batch.covariance[start:stop], batch.tiles[start:stop])

    def pool(self, batch: Batch, start: int, stop: int) -> None:
        count, self._snapshots = stop - start, batch.tiles.shape[3]
        factor = self._forgetting or 1.0
        shares, kept = factor ** np.arange(count - 1.0, -1, -1), factor**count

        def added(sums: np.ndarray | None, values: np.ndarray) -> np.ndarray:
            new = (shares @ values[start:stop].reshape(count, -1)).reshape(values.shape[1:])
            return new if sums is None else kept * sums + new

        self._sums = added(self._sums, batch.covariance)
        self._sides = None if batch.sides is None else added(self._sides, batch.sides)
        # While it has a signal a run keeps its background, and so a long burst stays wanted.
        has_signal = self.model and self.model.beams.passed.any()
        if batch.background is not None and (self._background is None or not has_signal):
            self._background = batch.background[stop - 1].copy()
        self._weights = kept * self._weights + shares.sum()
        self._squares = kept**2 * self._squares + shares @ shares
        self.clock, self._tiles = self.clock + count, batch.tiles[stop - 1 : stop]
        self._latest = batch.follow(self._latest)[stop]

    def restart(
        self, batch: Batch, start: int, stop: int, bands: np.ndarray, may_refit: bool
    ) -> Span:
        """Window `start` begins a run in these `bands`. In one band, short runs that follow it
        before `stop` are dealt with as well, since a batch costs little more than one of them."""
        earlier = batch.follow(self._latest)
        if self.tiling.bands > 1:
            statistics, tiles = batch.statistics((start, bands)), batch.tiles[None, start, bands]
            fit = quick_fit(statistics, self.wanted.in_bands(bands), tiles, True)
            self._snapshots = batch.tiles.shape[3]
            model = self._adopt(bands, fit, statistics.covariance, tiles)
            span = Span(start, start + 1, model)
            birth = start
        else:
            span, birth = self._short_runs(batch, start, stop, may_refit)
        assert self.model
        self.clock += birth - start
        self._sums[bands] = self._weights[bands] = self._squares[bands] = 0
        if self._sides is not None:
            self._sides[bands] = 0
        if self._background is not None and batch.background is not None:
            self._background[bands] = batch.background[birth, bands]
        self._births[bands], self._earlier[bands] = self.clock, earlier[birth, bands]
        self.schedule.begin(bands, self.clock + 1, self.model.fit.loss[bands])
        self.pool(batch, birth, span.stop)
        return span

    def until_refit(self) -> int:
        """In windows."""
        return max(self.schedule.next_time() - self.clock, 0)

    def begin_refit(self) -> Refit:
        ages = self.clock - self._births
        bands, windows = self.schedule.take(self.clock, ages)
        statistics = self.pooled(bands)
        kept = np.minimum(MEMORY / self.tiling.window / self._weights, 1)
        self._weights, self._squares = kept * self._weights, kept**2 * self._squares
        self._sums *= kept[:, None, None]
        self._sides = None if self._sides is None else self._sides * kept[:, None, None]
        return Refit(bands, self._births[bands], windows, statistics)

    def finish_refit(self, asked: Refit, fit: Fit, sure: np.ndarray, tiles: np.ndarray) -> None:
        """As `refit` gave them for `tiles`. A band whose run has ended meanwhile keeps its fit."""
        if sure.any():  # else the fits ahead still hold
            self.wanted = self.wanted.remembering(asked.bands, sure)
        if (goes_on := self._births[asked.bands] == asked.births).any():
            kept = slice(None) if goes_on.all() else goes_on
            fit, covariance = taken(fit, kept), asked.statistics.covariance[kept]
            self._adopt(asked.bands[kept], fit, covariance, tiles[:, kept])
            self.schedule.note(asked.bands[kept], fit.loss)

    def pooled(self, bands: np.ndarray) -> Statistics:
        weights = self._weights[bands, None, None]
        snapshots = self._snapshots * self._weights[bands] ** 2 / self._squares[bands]
        sides = None if self._sides is None else self._sides[bands] / weights
        reference = reference_of(sides, taken(self._background, bands))
        return Statistics(self._sums[bands] / weights, snapshots, reference, self._earlier[bands])

    def _incumbents(self) -> Incumbents:
        if not self.model:
            return self._first
        waited = (self.clock - self._formed) * self.tiling.window / CLAIM_SAMPLES
        return Incumbents(self.model.beams.steering, self.model.beams.claims - waited)

    def _adopt(
        self, bands: np.ndarray, fit: Fit, covariance: np.ndarray, tiles: np.ndarray
    ) -> Model:
        if self.tiling.bands > 1:  # the other bands have a say in who is wanted
            whole = merged(self.model.fit, bands, fit) if self.model else fit
            emitters = emitters_of(whole.sources, np.arange(self.tiling.bands))
            appraisal = by_vote(whole.sources, whole.appraisal, emitters)
            fit = fit._replace(appraisal=taken(appraisal, bands))
            self.wanted = replace(
                self.wanted, is_heard=_is_heard(whole._replace(appraisal=appraisal))
            )
        wanted = self.wanted.in_bands(bands)
        expected = expectation(fit, wanted, covariance, self._snapshots)
        last, self._formed = taken(self._incumbents(), bands), self.clock
        beams = self._form_beams(fit, wanted, last, tiles, self.tiling.is_spectral)
        model = Model(
            fit, smooth_beams(beams, fit.sources, tiles, bands) if self._smooths else beams
        )
        if len(bands) < self.tiling.bands:
            model = merged(self.model, bands, model)
        if len(bands) == self.tiling.bands:
            self.expected = expected
        elif self.expected:
            self.expected = merged(self.expected, bands, expected)
        self.model = model
        return model

    def _short_runs(self, batch: Batch, start: int, stop: int, may_refit: bool) -> tuple[Span, int]:
        """Up to a run that lasts, or is due for a refit; and that run's first window."""
        self._restarts = min(self._restarts, 12) >> min(self.age // BUSY_WINDOWS, 4)
        ahead = batch.ahead
        if (
            not ahead
            or ahead.wanted is not self.wanted
            or start >= ahead.start + len(ahead.fit.loss)
        ):
            count = min(1 + self._restarts**2, MOST_AHEAD)
            batch.ahead = ahead = self._fit_ahead(
                batch, start, min(start + count, len(batch.tiles))
            )
        first, _, fit, expected, found = ahead
        stop = min(stop, first + len(fit.loss))
        fails, is_sure, losses = found.fails.T.tolist(), found.is_sure.T.tolist(), fit.loss.tolist()

        def end_of(run: int, last: int) -> int:
            """The first window before `last` that this fit does not explain, or `last`."""
            for lag, index in enumerate(range(first + run + 1, last)):
                if lag == CHECKED_AHEAD:
                    later = batch.covariance[index:last], batch.tiles[index:last]
                    return index + first_failure(one(expected, run), *later)[0]
                if fails[run][lag] and (
                    is_sure[run][lag]
                    or is_confirmed(
                        one(expected, run),
                        found.noise[lag, run, None],
                        found.leaks[lag, run, None],
                        batch.tiles[index],
                    )[0]
                ):
                    return index
            return last

        births, end, last = [], start, start + 1
        while end < last:
            births.append(end - first)
            self.schedule.pay_for_restart(self.clock + end - start)
            wait = self.schedule.wait(self.clock + end - start + 1, losses[end - first])
            last = (
                min(stop, end + 1 + int(wait)) if may_refit or self.wanted.ranks_senders else stop
            )
            last = min(last, end + BUSY_WINDOWS)
            end = end_of(end - first, last)

        self._restarts += len(births)
        fit, windows = taken(fit, births), first + np.array(births)
        incumbents, self._formed = self._incumbents(), self.clock
        tiles, is_spectral = batch.tiles[None, windows, 0], self.tiling.is_spectral
        models = Model(fit, self._form_beams(fit, self.wanted, incumbents, tiles, is_spectral))
        span = Span(
            start, end, models, np.searchsorted(windows, np.arange(start, end), "right") - 1
        )
        self.model, self.expected = span.last_model(), one(expected, births[-1])
        return span, first + births[-1]

    def _fit_ahead(self, batch: Batch, start: int, stop: int) -> Ahead:
        statistics, snapshots = batch.statistics((slice(start, stop), 0)), batch.tiles.shape[3]
        tiles = batch.tiles[None, start:stop, 0]
        fit = quick_fit(statistics, self.wanted, tiles, self.tiling.is_spectral)
        expected = expectation(fit, self.wanted, statistics.covariance, snapshots)
        later = np.arange(start, stop) + np.arange(1, CHECKED_AHEAD + 1)[:, None]
        covariance = batch.covariance[:, 0].take(later, 0, mode="clip")
        return Ahead(start, self.wanted, fit, expected, surprise(expected, covariance, snapshots))


def _is_heard(fit: Fit) -> bool:
    is_wanted = (fit.appraisal.scores > NEVER).any(1) & fit.sources.is_clear
    return bool(is_wanted[~fit.has_tone].any())
