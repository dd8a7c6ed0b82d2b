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
from .by_method import by_method
from .faults import Cause, Fault
from .fitting import refit
from .history import History
from .jobs import Jobs
from .layout import Layout
from .measuring import Windows, measure
from .preamble import Search
from .runs import Batch, Model, Refit, Runs, Span
from .settings import Settings
from .survey import bands_gain
from .tiling import LONGEST_FRAME, Tiling
from .wanted import Wanted

# All in samples.
SURVEY_SAMPLES = 1 << 15
BUSY_SURVEY, LONGEST_SURVEY = 1 << 18, 1 << 23  # between surveys, while runs end and at most
WORTH_BANDS = 1.2  # the SINR that bands must promise, over one band's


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
        self._origin = self._changed = start
        self._note_survey(start)
        self._refused: tuple[int, int] = (1, start)
        """A count of bands that did not help, and when to try it again."""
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
        runs, batch, index = self.runs, windows.batch, 0
        watch = health.Watch(
            windows.whole,
            batch.tiles.shape[3] * runs.tiling.bands,
            self.layout.states,
            self._is_precise,
        )
        while index < len(batch.tiles) and runs is self.runs:
            position = windows.start + index * windows.length
            stop = watch.next_silent(index)
            if stop == index:
                segment = Segment(index, index + 1, None, (Fault(Cause.SILENT),))
            elif self._inspect(watch, index, position, self.layout.states.any()):
                return
            elif len(self.layout.live) < 2:
                segment = Segment(index, index + 1, None, self._faults)
            else:
                stop = min(stop, index + self._look_ahead(windows, position))
                if self.layout.states.any():
                    stop = min(stop, watch.next_change(index + 1))
                due = max(runs.until_refit(), 1) if self.jobs.is_free else stop
                count, failed = runs.explained(batch, index, min(stop, index + due))
                if count and runs.model:
                    runs.pool(batch, index, index + count)
                    span = Span(index, index + count, runs.model)
                elif self._inspect(watch, index, position, True):
                    return
                else:
                    self._note_change(position)
                    stop = min(stop, watch.next_change(index + 1))
                    stop = min(stop, index + self._look_ahead(windows, position))
                    span = runs.restart(batch, index, stop, failed, self.jobs.is_free)
                yield from self._with_jobs(span, windows)
                index = span.stop
                continue
            self._use(1)
            yield segment
            index += 1

    def _with_jobs(self, span: Span, windows: Windows) -> Iterator[Segment]:
        """A refit that is due after the `span` is in time for its last window."""
        runs, model, position = (
            self.runs,
            self.runs.model,
            windows.start + span.stop * windows.length,
        )
        self._use(span.stop - span.start)
        self.jobs.take_up()
        must_wait = runs.wanted.ranks_senders and runs.age == 1
        if runs is self.runs and not runs.until_refit() and (must_wait or self.jobs.is_free):
            if must_wait or position < self._next_survey or not self.jobs.is_live:
                job = partial(
                    self._refit, runs, runs.begin_refit(), self._history.frozen(), position
                )
                job()() if must_wait else self.jobs.start(job)
        if runs.model and runs.model is not model:
            if span.stop - span.start > 1:
                yield Segment(
                    span.start, span.stop - 1, span.part(span.start, span.stop - 1), self._faults
                )
            span = Span(span.stop - 1, span.stop, runs.model)
        yield Segment(span.start, span.stop, span, self._faults)
        if position >= self._next_survey and self.jobs.is_free:
            self._note_survey(position)
            self.jobs.start(partial(self._survey, self.layout, self._history.frozen(), position))

    def _use(self, count: int) -> None:
        if self._background:
            self._background.used(count)

    def _lay_out(self, layout: Layout, runs: Runs | None) -> None:
        """With new `runs`, or None for those that go on."""
        if runs:
            if np.array_equal(layout.states, self.layout.states) and not runs.model:
                runs.succeed(self.runs)
            if self._search and not np.array_equal(layout.delays, self.layout.delays):
                self._search.go_back(self._surveyed - SURVEY_SAMPLES)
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
        runs = Runs(self._wanted(layout), tiling, forgetting)
        if not settings.learns:
            runs.form_beams = partial(by_method, settings, layout.live)
        return runs

    def _inspect(self, watch: health.Watch, index: int, position: int, is_due: bool) -> bool:
        """Returns whether the window must be measured again, on other channels or in double."""
        if not is_due or position == self._inspected or watch.next_change(index) > index:
            return False
        states, is_precise = watch.at(index)
        if self._is_precise or not is_precise:  # else its states cannot be trusted yet
            self._inspected = position
            if not np.array_equal(states, self.layout.states):
                self._origin = position
                self._note_survey(position)
                layout = replace(self.layout, states=states)
                self._lay_out(layout, self._new_runs(layout))
        self._is_precise = is_precise
        return True

    def _look_ahead(self, windows: Windows, position: int) -> int:
        """Seeks the preamble if that is due. Returns the windows until a search or a survey is."""
        waits = [self._next_survey - position] if self.jobs.is_free else [1 << 30]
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

    def _note_survey(self, position: int) -> None:
        """Surveys come at growing intervals."""
        wait = min(max(3 * (position - self._origin), LONGEST_FRAME), LONGEST_SURVEY)
        self._surveyed, self._next_survey = position, position + wait

    def _note_change(self, position: int) -> None:
        """A new scene is surveyed once it has filled a frame."""
        wait = min(max(2 * (self._surveyed - self._origin), SURVEY_SAMPLES), BUSY_SURVEY)
        soonest = max(position + LONGEST_FRAME, self._surveyed + wait)
        self._changed, self._next_survey = position, min(self._next_survey, soonest)

    def _refit(self, runs: Runs, asked: Refit, history: History, stop: int) -> Callable[[], object]:
        tiling, wanted, settings = runs.tiling, runs.wanted, self.settings
        length = min(asked.windows * tiling.window, history.capacity)
        if np.diff(tiling.edges)[0] == 1:  # one wide band has snapshots to spare
            length = min(length, history.capacity // 2)
        count = max(length // tiling.window, 1)
        samples = history.span(stop - count * tiling.window - tiling.margin, stop + tiling.margin)
        tiles = tiling.split(samples, count)[0]
        if len(asked.bands) < tiling.bands:
            tiles = tiles[:, asked.bands]
        tiles = tiles[:, :, self.layout.rows]
        fit, sure = refit(asked.statistics, wanted, tiles, asked.bands, tiling)
        has_clipped = is_clipped(samples[self.layout.live, -tiling.window :].T)

        def adopt() -> None:
            if runs is self.runs and settings is self.settings:
                runs.finish_refit(asked, fit, sure, tiles)
                if self._is_clipped and not has_clipped:  # the run has pooled the distortion
                    runs.redirect(runs.wanted, True)
                self._is_clipped = has_clipped
                self._lay_out(self.layout, None)

        return adopt

    def _survey(self, last: Layout, history: History, stop: int) -> Callable[[], object]:
        settings, tiling, runs, refused = self.settings, self.runs.tiling, None, self._refused
        layout = last.surveyed(
            settings, history.span(max(stop - SURVEY_SAMPLES, self._origin), stop)
        )
        one_band = replace(layout, needs=(1,))
        if (bands := max(layout.needs)) > 1 == max(last.needs):
            if bands == refused[0] and stop < refused[1]:
                layout = one_band
            else:
                runs, single = (
                    self._seeded(replace(each, is_exact=False), history, stop)
                    for each in (layout, one_band)
                )
                covariance = runs.pooled(np.arange(bands)).covariance
                assert runs.model and single.model
                if bands_gain(runs.model, covariance, single.model) < WORTH_BANDS:
                    layout, runs, refused = (
                        one_band,
                        None,
                        (bands, stop + min(3 * (stop - self._origin), 4 * BUSY_SURVEY)),
                    )
        if layout.tiling(settings) == tiling and layout.turn == last.turn:
            runs = None
        elif not runs or layout.is_exact:
            runs = (
                self._seeded(layout, history, stop)
                if layout.tiling(settings).bands > 1
                else self._new_runs(layout)
            )

        def adopt() -> None:
            if last is self.layout and settings is self.settings:
                self._refused = refused
                self._lay_out(layout, runs)

        return adopt

    def _seeded(self, layout: Layout, history: History, stop: int) -> Runs:
        """Runs that begin with the samples before `stop`."""
        runs = self._new_runs(layout)
        tiling, stop = runs.tiling, stop - runs.tiling.margin
        length = min(stop - self._origin - tiling.margin, SURVEY_SAMPLES, history.capacity)
        length = max(length // tiling.window, 1) * tiling.window
        batch = measure(history, layout, tiling, stop - length, length, 1, self._is_precise).batch
        if self._search:
            self._search.refer(batch, layout.live)
        runs.succeed(self.runs)
        runs.pool(batch, 0, len(batch.tiles))
        asked = runs.begin_refit()
        fit, sure = refit(asked.statistics, runs.wanted, batch.tiles, asked.bands, tiling)
        runs.finish_refit(asked, fit, sure, batch.tiles)
        return runs
