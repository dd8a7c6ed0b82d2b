"""Feeds windows to the runs, and keeps them on the right channels, bands and reference."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from functools import partial
from typing import NamedTuple

import numpy as np

from ..stats.windows import is_clipped
from . import health
from .background import Background
from .band_choice import MORE_NULLS, WORTH_BANDS, bands_gain, extra_nulls, finest_bands
from .by_method import by_method
from .faults import Cause, Fault
from .fitting import refit
from .history import History
from .preamble import Search
from .runs import Batch, Model, Refit, Runs
from .settings import Settings
from .tiling import Bands, Tiling, covariances
from .wanted import wanted_by
from .worker import Worker

# All in samples.
FIRST_SURVEY, SURVEY_SAMPLES = 1 << 13, 1 << 15
BUSY_SURVEY, LONGEST_SURVEY = 1 << 17, 1 << 23  # between surveys, while runs end and at most
MOST_AUTO_BANDS = 256
REFIT_SAMPLES = 1 << 16  # for ICA in one band


class Segment(NamedTuple):
    """Windows in a row that leave under one model."""

    start: int
    stop: int
    model: Model | None
    """None if they say nothing, so that the last weights stay."""
    faults: tuple[Fault, ...]


class Learner:
    """With a `worker` the refits and the surveys of the bands run there, and are taken up later."""

    def __init__(
        self, settings: Settings, history: History, worker: Worker | None, tiling: Tiling, start: int
    ) -> None:
        self._history, self._worker, self._narrow = history, worker, tiling
        self.settings, self._origin = settings, start
        self.is_exact = False
        """Whether the beam must be w^H x for one w, with no bands and no offset."""
        self.after_job: Callable[[], object] = lambda: None
        self._states = np.zeros(settings.array.num_elements, int)
        self._is_precise, self._inspected = False, -1
        self._standing: dict[Cause, Fault] = {}
        self._answer: Callable[[], object] | None = None
        self._is_waiting = False
        self._surveyed = self._changed = start
        self._search = settings.preamble and Search(settings.preamble, start)
        self._begin(settings.tiling() or tiling)

    @property
    def tiling(self) -> Tiling:
        return self.runs.tiling

    def steer(self, settings: Settings) -> None:
        """What is wanted has changed, and the next window decides anew."""
        last, self.settings = self.settings, settings
        if settings.tiling() != last.tiling():
            self._begin(settings.tiling() or self._narrow)
        else:
            self.runs.wanted = self._wanted(self.tiling)
            self.runs.end()

    def lengthen(self, narrow: Tiling) -> None:
        """Use these windows in one band."""
        self._narrow = narrow
        if not self.tiling.is_spectral:
            self._begin(narrow)

    def measure(self, start: int, count: int, tiling: Tiling, length: int) -> tuple[Batch, np.ndarray, int]:
        """`count` windows from `start` on, or those up to the first with bad samples. Also their
        covariances on all channels, (T, M, M), and the first window that has lost snapshots."""
        first, lost = start - tiling.margin, count
        samples = self._history.span(first, start + count * tiling.window + tiling.margin)
        if length < tiling.window:  # what follows a short window may not have come
            samples = samples * (np.arange(samples.shape[1]) < tiling.margin + length)
        batch, whole = self._batch(samples, count, tiling)
        if not np.isfinite(traces := whole.trace(0, 1, 2)).all():
            if count := int(np.isfinite(traces).argmin()):
                return self.measure(start, count, tiling, length)
            samples, is_lost = health.repaired(samples[:, : tiling.window + 2 * tiling.margin])
            self._history.write(start, samples[:, tiling.margin : tiling.margin + length])
            (batch, whole), lost = self._batch(samples, 1, tiling), int(not is_lost)
        return batch, whole, lost

    def segments(self, batch: Batch, whole: np.ndarray, start: int, window: int) -> Iterator[Segment]:
        """Of the `batch` that begins at sample `start`. They end early if it no longer applies."""
        runs, index = self.runs, 0
        powers = whole.trace(0, 1, 2).real
        states: tuple[np.ndarray, np.ndarray] | None = None
        while index < len(whole) and runs is self.runs:
            position = start + index * window
            if not powers[index] > 0:
                yield Segment(index, (index := index + 1), None, (Fault(Cause.SILENT),))
                continue
            ahead = min(len(whole), index + self._follow_reference(batch, index, position))
            stop = min(ahead, index + self._until_job(position))
            if not powers[index:stop].all():
                stop = index + int(powers[index:stop].argmin())
            count, failed = runs.explained(batch, index, stop)
            if failed is not None or self._states.any():
                states = states or health.channel_states(whole, window, self._states)
                seen = states[0][index : index + count + (failed is not None)]
                if (changed := np.flatnonzero((seen != self._states).any(1))).size:
                    count = min(count, int(changed[0]))
                if not count and self._inspect(states[0][index], states[1][index], position):
                    return
            if len(self.rows_in_use) < 3:
                yield Segment(index, (index := index + 1), None, (*self._faults, Fault(Cause.TOO_FEW)))
                continue
            if count:
                runs.pool(batch, index, index + count)
                self._note(batch, index, index + count)
                yield Segment(index, (index := index + count), runs.model, self._faults)
                self._do_jobs(start + index * window)
            else:
                runs.restart(batch, index, np.arange(1) if failed is None else failed, ahead)
                self._note(batch, index, index + 1)
                self._changed = position
                self._refit_if_due(position + window)
                yield Segment(index, (index := index + 1), runs.model, self._faults)
                self._do_jobs(position + window)

    def _begin(self, tiling: Tiling) -> None:
        self.rows_in_use = np.flatnonzero(np.append(self._states == health.HEALTHY, True))
        self.rows = self.rows_in_use if self._states.any() else slice(None)
        self.runs = self._new_runs(tiling)
        self._background = Background(tiling.window) if self.settings.bursts else None
        self._note_faults()

    def _wanted(self, tiling: Tiling):  # type: ignore[no-untyped-def]
        wanted = wanted_by(self.settings, self.rows_in_use[:-1], tiling)
        return self._search.known(wanted, self.rows_in_use[:-1]) if self._search else wanted

    def _new_runs(self, tiling: Tiling) -> Runs:
        forgetting = self.settings.forgetting ** (tiling.window / self.settings.snapshots)
        runs = Runs(self._wanted(tiling), tiling, forgetting)
        if self._search:
            runs.background = self._search.reference(self.rows_in_use[:-1], tiling.bands)
        if not self.settings.learns:
            runs.form_beams = partial(by_method, self.settings, self.rows_in_use[:-1], tiling)
        return runs

    def _batch(self, samples: np.ndarray, count: int, tiling: Tiling) -> tuple[Batch, np.ndarray]:
        tiles, beside = tiling.split(samples, count)
        covariance = covariances(tiles, self._is_precise)
        if self.is_exact:
            covariance[..., -1, :] = covariance[..., :, -1] = 0
        whole = covariance[:, 0, :-1, :-1] if tiling.bands == 1 else covariance.mean(1)[:, :-1, :-1]
        sides = None if beside is None else covariances(beside, self._is_precise)
        if self._states.any():
            rows = self.rows_in_use
            tiles, covariance = tiles[:, :, rows], covariance[..., rows[:, None], rows]
            sides = None if sides is None else sides[..., rows[:-1, None], rows[:-1]]
        return Batch(tiles, covariance, sides), whole

    def _inspect(self, states: np.ndarray, dynamic_range: float, position: int) -> bool:
        """Returns whether the window must be measured again, on other channels or in double."""
        is_precise = dynamic_range > health.SINGLE_RANGE / (1 + 9 * self._is_precise)
        is_same = np.array_equal(states, self._states)
        if (is_same and is_precise == self._is_precise) or position == self._inspected:
            return False
        if is_same or not is_precise or self._is_precise:
            self._inspected = position
        if not is_same and (self._is_precise or not is_precise):
            self._states, self._origin = states, position
            self._surveyed = position
            self._begin(self.tiling)
        self._is_precise = is_precise
        return True

    def _follow_reference(self, batch: Batch, index: int, position: int) -> int:
        """Returns for how many windows from `index` on the reference holds."""
        runs, window = self.runs, self.tiling.window
        if self._background:
            if self._background.is_due:
                runs.background = self._background.update(batch.covariance[index])
                batch.fits = None
            return self._background.left
        if not self._search:
            return len(batch.tiles)
        live = self.rows_in_use[:-1]
        if self._search.left(position + window) <= 0:
            found, is_new = self._search.search(self._history, position + window, live)
            if found:
                runs.wanted, batch.fits = self._wanted(self.tiling), None
                runs.background = self._search.reference(live, self.tiling.bands)
            if is_new:
                runs.end()
        return max(-(-self._search.left(position + window) // window), 1)

    def _note(self, batch: Batch, start: int, stop: int) -> None:
        if self._background:
            self._background.add(batch.covariance[start:stop])

    @property
    def is_locked(self) -> bool:
        return bool(self._search and self._search.is_locked)

    def _note_faults(self, cause: Cause | None = None, details: tuple | None = None) -> None:
        """`cause` stands with these `details`, or with None no longer does."""
        if cause and details is None:
            self._standing.pop(cause, None)
        elif cause and details is not None:
            self._standing[cause] = Fault(cause, details)
        self._faults = (*health.channel_faults(self._states), *self._standing.values())

    def _until_job(self, position: int) -> int:
        """In windows, at least one."""
        if self._worker or not self.runs.model:
            return 1 << 30
        survey = -(-(self._survey_time() - position) // self.tiling.window)
        return max(min(self.runs.until_refit(), survey), 1)

    def _survey_time(self) -> int:
        """The bands are chosen anew at growing intervals, and sooner after runs have ended."""
        age = self._surveyed - self._origin
        time = self._surveyed + min(max(3 * age, FIRST_SURVEY), LONGEST_SURVEY)
        if self._changed > self._surveyed and age:
            settled = self._changed + (SURVEY_SAMPLES if self.tiling.bands == 1 else BUSY_SURVEY)
            time = min(time, settled, self._surveyed + BUSY_SURVEY)
        return time

    def _do_jobs(self, position: int) -> None:
        if answer := self._answer:
            self._answer, self._is_waiting = None, False
            answer()
        if position >= self._survey_time() and self._may_start():
            self._surveyed = position
            self._start(partial(self._survey, self.runs, self.runs.model, self._history.frozen(), position))
        self._refit_if_due(position)

    def _may_start(self) -> bool:
        return not self._worker or (self._worker.ready and not self._is_waiting)

    def _start(self, job: Callable[[], Callable[[], object]]) -> None:
        """`job` changes nothing, and returns what takes up its result in the stream's thread."""

        def work() -> None:
            try:
                with np.errstate(all="ignore"):
                    self._answer = job()
            except Exception as error:
                self._answer = partial(_raise, error)
            self.after_job()

        if self._worker:
            self._is_waiting = True
            self._worker.offer(work)
        else:
            job()()

    def cancel(self) -> None:
        """The worker has dropped its job."""
        self._is_waiting = False

    def _refit_if_due(self, position: int) -> None:
        runs = self.runs
        if not runs.model or runs.until_refit():
            return
        is_needed = runs.wanted.beams > 1 and not runs.wanted.sectors and runs.age == 1
        if is_needed or self._may_start():
            job = partial(self._refit, runs, runs.begin_refit(), self._history.frozen(), position)
            job()() if is_needed else self._start(job)

    def _recent(self, history: History, stop: int, count: int, tiling: Tiling) -> np.ndarray:
        start = stop - count * tiling.window - tiling.margin
        return history.span(start, stop + tiling.margin)

    def _refit(self, runs: Runs, asked: Refit, history: History, stop: int) -> Callable[[], object]:
        tiling, rows, wanted = runs.tiling, self.rows, runs.wanted
        most = history.capacity if tiling.is_spectral else min(REFIT_SAMPLES, history.capacity)
        count = min(asked.windows, max(most // tiling.window, 1))
        samples = self._recent(history, stop, count, tiling)[rows]
        if tiling.is_spectral:
            tiles = tiling.split(samples, count)[0][:, asked.bands]
        else:
            tiles = samples[None, None, :, -most:]
        fit = refit(asked.statistics, wanted, tiles, asked.bands, tiling)
        has_clipped = is_clipped(samples[:-1, -tiling.window :].T)

        def adopt() -> None:
            if runs is self.runs and wanted.sectors is runs.wanted.sectors:
                runs.finish_refit(asked, fit, tiles[-1, ..., -tiling.window :])
                self._note_faults(Cause.CLIPPED, () if has_clipped else None)

        return adopt

    def _survey(self, runs: Runs, model: Model | None, history: History, stop: int) -> Callable[[], object]:
        settings, rows, live = self.settings, self.rows, self.rows_in_use
        length = min(stop - self._origin, SURVEY_SAMPLES)
        samples = history.span(stop - length, stop)[rows]
        late = health.late_channel(samples[:-1, -FIRST_SURVEY:])
        new, tiling = None, finest_bands(len(live) - 1, min(settings.most_bands, MOST_AUTO_BANDS))
        is_split = was_split = runs.tiling.bands > 1
        if settings.chooses_bands and (count := (length - 2 * tiling.margin) // tiling.window) > 0:
            tiles, _ = tiling.split(samples[:, -count * tiling.window - 2 * tiling.margin :], count)
            extra = extra_nulls(covariances(tiles).mean(0), count * tiles.shape[3])
            is_split = extra > MORE_NULLS * (not was_split)
        if is_split and not was_split:
            new, single = (self._seeded(each, history, stop) for each in (tiling, self._narrow))
            covariance = new.pooled(np.arange(tiling.bands)).covariance
            assert new.model and single.model
            if bands_gain(new.model, covariance, single.model) < WORTH_BANDS:
                new, is_split = None, False

        def adopt() -> None:
            if runs is not self.runs or settings is not self.settings:
                return
            self._note_faults(Cause.LATE, None if late is None else (int(live[late]),))
            self._note_faults(Cause.NEEDS_BANDS, () if new and self.is_exact else None)
            if is_split != was_split and not self.is_exact:
                self._begin(new.tiling if new else self._narrow)
                self.runs = new or self.runs

        return adopt

    def _seeded(self, tiling: Tiling, history: History, stop: int) -> Runs:
        """Runs that begin with the samples before `stop`."""
        runs, stop = self._new_runs(tiling), stop - tiling.margin
        length = min(stop - self._origin - tiling.margin, 2 * SURVEY_SAMPLES, history.capacity)
        count = max(length // tiling.window, 1)
        batch, _ = self._batch(self._recent(history, stop, count, tiling), count, tiling)
        if self.settings.bursts:
            background = Background(tiling.window)
            background.add(batch.covariance)
            runs.background = background.update(batch.covariance[-1])
        runs.pool(batch, 0, count)
        asked = runs.begin_refit()
        tiles = batch.tiles
        if not tiling.is_spectral:
            tiles = tiles.transpose(1, 2, 0, 3).reshape(1, 1, tiles.shape[2], -1)
        fit = refit(asked.statistics, runs.wanted, tiles, asked.bands, tiling)
        runs.finish_refit(asked, fit, batch.tiles[-1])
        return runs


def _raise(error: Exception) -> None:
    raise error
