"""Feeds windows to the runs, and starts their refits and the surveys."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..stats.windows import is_clipped
from . import health
from .background import Background
from .batch import Span
from .by_method import by_method
from .faults import Cause, Fault
from .fit.algebra import centred
from .history import History
from .jobs import Jobs
from .layout import Layout
from .measuring import Windows, measure
from .preamble import Search
from .refit import refit
from .runs import Refit, Runs
from .settings import Settings
from .surveyor import SURVEY_SAMPLES, Surveyor
from .tiling import LONGEST_FRAME, Tiling
from .wanted import Wanted

LEAST_UNSEEN, MOST_UNSEEN = 1 << 18, 1 << 20  # samples in a row
TURN_SAMPLES = 1 << 14  # between the checks of a channel that is taken to be turned


class Segment(NamedTuple):
    """Windows `start` to `stop` of a batch."""

    start: int
    stop: int
    span: Span | None
    """None if they say nothing, so that the last weights stay."""
    faults: tuple[Fault, ...]


class Learner:
    """Learns from sample `start` on."""

    def __init__(
        self, settings: Settings, history: History, jobs: Jobs, layout: Layout, start: int
    ) -> None:
        self.settings, self.jobs, self._history = settings, jobs, history
        self._is_precise, self._inspected, self._is_clipped = False, -1, False
        self._surveyor, self._changed, self._turn_due = Surveyor(start), start, start
        self._search = settings.preamble and Search(settings.preamble, start)
        self.layout, self.runs = layout, self._new_runs(layout)
        self._lay_out(layout, self.runs)

    @property
    def is_locked(self) -> bool:
        return bool(self._search and self._search.is_locked)

    def steer(self, settings: Settings) -> None:
        """What is wanted has changed."""
        last, self.settings = self.settings, settings
        is_same = self.layout.tiling(settings) == self.runs.tiling
        if is_same and (last.look is None) == (settings.look is None):
            self.runs.steer(self._wanted(self.layout))
        else:
            self._lay_out(self.layout, self._new_runs(self.layout))

    def measure(self, tiling: Tiling, start: int, length: int, thinning: int = 1) -> Windows:
        self._surveyor.note_gap(self._history.first)
        windows = measure(
            self._history, self.layout, tiling, start, length, thinning, self._is_precise
        )
        if self._background:
            self._background.follow(windows.batch)
        elif self._search:
            self._search.refer(windows.batch, self.layout.live)
        return windows

    def segments(self, windows: Windows) -> Iterator[Segment]:
        """They end early if the windows must be measured again."""
        runs, batch, states, index = self.runs, windows.batch, self.layout.states, 0
        snapshots = batch.tiles.shape[3] * runs.tiling.bands
        watch = health.Watch(
            windows.whole, snapshots, states, self._is_precise, not runs.wanted.sectors
        )
        while index < len(batch.tiles) and runs is self.runs:
            position, stop = windows.start + index * windows.length, watch.next_silent(index)
            # Healthy channels are inspected only where a run ends.
            if stop > index and states.any():
                if self._inspect(watch, index, position):
                    return
                stop = min(stop, watch.next_change(index + 1))
            if stop == index or len(self.layout.live) < 2:
                self._use(1)
                faults = self._faults if stop > index else (Fault(Cause.SILENT),)
                yield Segment(index, (index := index + 1), None, faults)
                continue
            if self._revises_turn(batch.covariance[index], position):
                return
            stop = min(stop, index + self._look_ahead(windows, position))
            due = max(runs.until_refit(), 1) if self.jobs.is_free else stop
            count, failed = runs.explained(batch, index, min(stop, index + due))
            if count and runs.model:
                runs.pool(batch, index, index + count)
                span = Span(index, index + count, runs.model)
            elif self._inspect(watch, index, position):
                return
            else:
                self._changed = position
                if windows.length <= runs.tiling.window:  # else there is no time for surveys
                    self._surveyor.note_change(position)
                stop = min(stop, index + self._look_ahead(windows, position))
                stop = min(stop, watch.next_change(index + 1))
                span = runs.restart(batch, index, stop, failed, self.jobs.is_free)
            yield from self._with_jobs(span, windows)
            index = span.stop

    def trusted(self, position: int) -> int:
        """How many samples from `position` on may leave unseen, if there is no time to check them.

        More may where the scene has long stood still; none where a preamble would be missed.
        """
        still = position - self._changed
        return 0 if self._search else min(max(still // 2, LEAST_UNSEEN), MOST_UNSEEN)

    def _with_jobs(self, span: Span, windows: Windows) -> Iterator[Segment]:
        """A refit that is due after the `span` is in time for its last window."""
        runs, model, jobs = self.runs, self.runs.model, self.jobs
        position = windows.start + span.stop * windows.length
        self._use(span.stop - span.start)
        jobs.take_up()
        is_urgent = runs.wanted.ranks_senders and runs.age == 1
        # Live there is one job at a time, and refits must not starve the survey.
        has_turn = jobs.is_free and not (jobs.is_live and position >= self._surveyor.due)
        if runs is self.runs and not runs.until_refit() and (is_urgent or has_turn):
            job = partial(
                self._refit, self.layout, runs, runs.begin_refit(), self._history.frozen(), position
            )
            job()() if is_urgent else jobs.start(job)
        if runs.model and runs.model is not model:
            if (last := span.stop - 1) > span.start:
                yield Segment(span.start, last, span.part(span.start, last), self._faults)
            span = Span(last, span.stop, runs.model)
        yield Segment(span.start, span.stop, span, self._faults)
        if position >= self._surveyor.due and jobs.is_free and self.runs.model:
            self._surveyor.note_survey(position)
            known = self._surveyor, self.layout, self.runs.steering, self._history.frozen()
            jobs.start(partial(self._survey, *known, position))

    def _use(self, count: int) -> None:
        if self._background:
            self._background.used(count)

    def _lay_out(self, layout: Layout, runs: Runs | None) -> None:
        """With new `runs`, or None for those that go on."""
        if runs:
            if np.array_equal(layout.states, self.layout.states) and not runs.model:
                runs.succeed(self.runs)
            if self._search and not np.array_equal(layout.delays, self.layout.delays):
                self._search.go_back(self._surveyor.last - SURVEY_SAMPLES)
            self.runs = runs
            self._background = Background(runs.tiling.window) if self.settings.bursts else None
        self.layout = layout
        self._faults = (*layout.faults(self.settings), *[Fault(Cause.CLIPPED)] * self._is_clipped)

    def _wanted(self, layout: Layout) -> Wanted:
        wanted = layout.wanted(self.settings)
        return self._search.known(wanted, layout.live) if self._search else wanted

    def _new_runs(self, layout: Layout) -> Runs:
        settings, tiling = self.settings, layout.tiling(self.settings)
        forgetting = settings.forgetting ** (tiling.window / settings.snapshots)
        method = None if settings.learns else partial(by_method, settings, layout.live)
        return Runs(self._wanted(layout), tiling, forgetting, method)

    def _inspect(self, watch: health.Watch, index: int, position: int) -> bool:
        """Returns whether the window must be measured again, on other channels or in double."""
        if position == self._inspected or watch.next_change(index) > index:
            return False
        states, is_precise = watch.at(index)
        if self._is_precise or not is_precise:  # else its states cannot be trusted yet
            self._inspected = position
            if not np.array_equal(states, self.layout.states):
                self._surveyor = Surveyor(position)
                layout = replace(self.layout, states=states)
                self._lay_out(layout, self._new_runs(layout))
        self._is_precise = is_precise
        return True

    def _revises_turn(self, covariance: np.ndarray, position: int) -> bool:
        """By a window's, (B, C, C). A calibration may end the guess long before the next survey."""
        if not (self.layout.turn[1] and self.runs.model) or position < self._turn_due:
            return False
        self._turn_due, last = position + TURN_SAMPLES, self.layout
        covariance = centred(covariance, self.runs.model.fit.sources.offset).mean(0)
        layout = replace(last, turn=last.turn_by(self.settings, covariance))
        if is_revised := layout.turn != last.turn:
            self._lay_out(layout, self._new_runs(layout))
        return is_revised

    def _look_ahead(self, windows: Windows, position: int) -> int:
        """Seeks the preamble if that is due. Returns the windows until any such task is."""
        waits = [self._surveyor.due - position] if self.jobs.is_free else [1 << 30]
        if self.layout.turn[1]:
            waits.append(self._turn_due - position)
        if search := self._search:
            end, live = position + windows.length, self.layout.live
            is_settled = self.runs.age * windows.length > LONGEST_FRAME and position > self._changed
            if search.left(end, is_settled) <= 0:
                has_moved = search.search(self._history, end, live, self.layout.delays)
                if has_moved is not None:
                    search.refer(windows.batch, live)
                    self.runs.redirect(self._wanted(self.layout), has_moved)
            waits.append(search.left(end, is_settled))
        return max(-(-min(waits) // windows.length), 1)

    def _refit(
        self, layout: Layout, runs: Runs, asked: Refit, history: History, stop: int
    ) -> Callable[[], object]:
        tiling, wanted, settings = runs.tiling, runs.wanted, self.settings
        length = min(asked.windows * tiling.window, history.capacity, stop - history.first)
        count = max(length // tiling.window, 1)
        samples = history.span(stop - count * tiling.window - tiling.margin, stop + tiling.margin)
        if not np.isfinite(samples.sum()):  # a margin holds samples that are not repaired yet
            samples = health.repaired(samples)[0]
        tiles = tiling.split(samples, count)[0]
        if len(asked.bands) < tiling.bands:
            tiles = tiles[:, asked.bands]
        tiles = tiles[:, :, layout.rows]
        fit, sure = refit(asked.statistics, wanted, tiles, asked.bands, tiling)
        has_clipped = is_clipped(samples[layout.live, -tiling.window :].T)

        def adopt() -> None:
            if runs is self.runs and settings is self.settings:
                runs.finish_refit(asked, fit, sure, tiles)
                if self._is_clipped and not has_clipped:  # the run has pooled the distortion
                    runs.redirect(runs.wanted, True)
                self._is_clipped = has_clipped
                self._lay_out(self.layout, None)

        return adopt

    def _survey(
        self,
        surveyor: Surveyor,
        last: Layout,
        steering: np.ndarray | None,
        history: History,
        stop: int,
    ) -> Callable[[], object]:
        settings, fitted = self.settings, partial(self._fitted, history, stop)
        layout, runs = surveyor.revised(settings, last, history, stop, steering, fitted)
        tiling = layout.tiling(settings)
        if not runs and (tiling, layout.turn) != (self.runs.tiling, last.turn):
            runs = fitted(layout) if tiling.bands > 1 else self._new_runs(layout)

        def adopt() -> None:
            if last is self.layout and settings is self.settings:
                if runs and not _has_same_sender(runs.wanted, self.runs.wanted):
                    runs.redirect(self._wanted(layout), True)
                self._lay_out(layout, runs)

        return adopt

    def _fitted(self, history: History, stop: int, layout: Layout) -> Runs:
        """Runs that begin with the samples before `stop`."""
        runs = self._new_runs(layout)
        tiling, stop = runs.tiling, stop - runs.tiling.margin
        # Only the present run's, or senders who took turns would seem to interfere.
        length = min(self.runs.age * self.runs.tiling.window, SURVEY_SAMPLES, history.capacity)
        length = min(length, stop - max(self._surveyor.origin, history.first) - tiling.margin)
        length = max(length // tiling.window, 1) * tiling.window
        batch = measure(history, layout, tiling, stop - length, length, 1, self._is_precise).batch
        if self._search:
            self._search.refer(batch, layout.live)
        last = self.runs  # a channel may have been left out meanwhile
        if last.wanted.steering.shape[2] == len(layout.live):
            runs.succeed(last)
        runs.pool(batch, 0, len(batch.tiles))
        asked = runs.begin_refit()
        fit, sure = refit(asked.statistics, runs.wanted, batch.tiles, asked.bands, tiling)
        runs.finish_refit(asked, fit, sure, batch.tiles)
        return runs


def _has_same_sender(one: Wanted, other: Wanted) -> bool:
    """False if a preamble was found, or found elsewhere, while a survey was under way."""
    return np.array_equal(np.asarray(one.signature), np.asarray(other.signature))
