"""Cuts the stream into windows, and gives each its beams. The one windowing rule:

Windows follow each other from the start and from each break. A break or the end cuts the last one
short.
"""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .._base import checks
from ..methods.problem import UNSEEN_DB
from ..stats.windows import Window
from .adapter import Adapter
from .batch import Span
from .breaks import Breaks
from .combine import Combination, copy_beams, first_element
from .estimates import Estimates, scene_faults
from .faults import Cause, Fault
from .history import Channels, History
from .jobs import Jobs
from .layout import Layout
from .learner import Learner, Segment
from .load import Load
from .measuring import Windows
from .numerics import numerics
from .settings import MODES
from .tiling import LONGEST_FRAME, Tiling
from .windowwise import Windowwise
from .worker import Worker

LONGEST_LIVE_WINDOW = 1024  # a live beam must not wait for a long window to fill
LEAST_SNAPSHOTS = 16  # per channel, in a window that is learnt from
CHUNK_ENTRIES = 1 << 19  # that are worked on at once
STATUS_SAMPLES = 2048  # that an offline status message may stand for
LASTING = 1 << 14  # samples for which a fit's fault must stand before it is logged


class Stream:
    """One thread at a time calls it."""

    def __init__(self, adapter: Adapter, mode: str, max_update_rate: float) -> None:
        settings, size = adapter.settings, adapter.settings.array.num_elements
        self.is_live = checks.choice("mode", mode, MODES) == "live"
        self.window = settings.snapshots
        if self.is_live:
            self.window = min(self.window, LONGEST_LIVE_WINDOW)
        self._learning_window = self.window * -(-LEAST_SNAPSHOTS * size // self.window)
        self.most_held = self._learning_window - 1
        """The most samples that have come in and not gone out."""
        if settings.bands != 1 or settings.wanted_band:
            self.most_held = max(self.most_held, LONGEST_FRAME - 1)
        self.worker = Worker(max_update_rate)
        self.on_output: Callable[[int, int, bool], object] | None = None
        """Is called as samples `start` to `stop` go out, and told whether they were announced."""
        self.is_exact = False
        """Whether the beam must be w^H x for one w."""
        self.is_traced = False
        """Whether `on_output` reads the weights or the status of every run."""
        self._adapter = adapter
        self.windowwise = Windowwise(adapter, self.worker if self.is_live else None)
        self._bypass = Combination.of(np.tile(first_element(size), (len(settings.problems), 1)))
        self._is_found = np.zeros(len(settings.problems), bool)
        self._bugs: set[str] = set()
        self.rewind()

    @property
    def held(self) -> int:
        return self._history.end - self.position

    def rewind(self) -> None:
        """Drop what is held, and count from 0 again."""
        adapter = self._adapter
        self.position = 0
        """How many samples have gone out."""
        self.breaks = Breaks(lambda causes: adapter.report(causes), adapter.settings.snapshots)
        self._history = History(adapter.settings.array.num_elements, LONGEST_FRAME // 8)
        self._learner: Learner | None = None
        self._era, self._load = -1, Load()
        self._trusted = -1, 0
        """An epoch, and the sample up to which its weights need no check."""
        self.windowwise.cut()

    def room_for(self, count: int) -> np.ndarray:
        """An output, (J, n), that holds all that `count` more samples can bring."""
        return np.empty((len(self._is_found), self.held + count), np.complex64)

    def push(self, channels: Channels, output: np.ndarray, is_behind: bool = True) -> int:
        """Take samples, write the beams that are ready to `output`, and return their length.

        `is_behind` is False if more samples can gather meanwhile, or a slow reader holds them up.
        """
        if self.is_live:
            self.worker.start()
        began, first = time.monotonic(), self.position
        step = max(CHUNK_ENTRIES // len(channels), LONGEST_FRAME)
        with numerics():
            for start in range(0, len(channels[0]), step):
                chunk = [each[start : start + step] for each in channels]
                stop = self._history.end + len(chunk[0])
                is_trusted = self._load.is_swamped and self._is_trusted(stop)
                if is_trusted and not self._adapter.outcome.beams.tiling:
                    self._pass_by(chunk, output[:, self.position - first : stop - first])
                else:
                    self._history.append(chunk, self.position)
                    self._consume(output, first, False, not is_trusted)
        if self.is_live:
            self._load.note(began, len(channels[0]), self._adapter.settings.sample_rate, is_behind)
        return self.position - first

    def flush(self) -> np.ndarray:
        """The beams of the samples that are held."""
        output = self.room_for(0)
        with numerics():
            self._consume(output, self.position, True)
        self.stop()
        return output

    def stop(self) -> None:
        self.worker.stop()
        if self._learner:
            self._learner.jobs.cancel()

    def never_found(self) -> list[int]:
        """The beams that have had weights, and never a signal."""
        settings = self._adapter.settings
        if settings.nulls_all or not self._adapter.outcome.ok:
            return []
        return np.flatnonzero(~self._is_found).tolist()

    def _consume(
        self, output: np.ndarray, first: int, is_last: bool, is_checked: bool = True
    ) -> None:
        """`output` begins at sample `first`."""
        adapter = self._adapter
        while self.held:
            if found := self.breaks.before(self.position + 1):
                adapter.follow(found)
                self.windowwise.cut()
            epoch, learner = adapter.epoch, self._current_learner()
            tiling = (
                learner.runs.tiling
                if learner
                else adapter.outcome.beams.tiling or Tiling(self.window)
            )
            until_break = self.breaks.next_position - self.position
            count = (
                int(min(self.held - tiling.margin * (not is_last), until_break)) // tiling.window
            )
            length = count * tiling.window
            if count <= 0:
                if not is_last and (until_break > self.held or until_break >= tiling.window):
                    return
                length = int(min(self.held, until_break))
            beams = output[:, self.position - first :][:, :length]
            if adapter.settings.lacks_rate or not is_checked:
                self._emit(beams)
                continue
            if not learner:
                self._without_learning(beams, tiling)
                continue
            try:
                self._with_learning(learner, beams, epoch)
                if self._load.thinning > 1 and self.held <= self.most_held and not is_last:
                    return  # the rest of a longer window
            except Exception as error:  # no bug of ours may stop a flowgraph
                if (trace := "".join(traceback.format_tb(error.__traceback__))) not in self._bugs:
                    self._bugs.add(trace)  # it may recur in every window
                    adapter.log_exception(error)
                adapter.publish(epoch, ok=False, faults=(Fault(Cause.BUG),))
                self._learner = None
                self._emit(output[:, self.position - first :][:, : min(tiling.window, self.held)])

    def _current_learner(self) -> Learner | None:
        adapter = self._adapter
        settings, era, learner = adapter.settings, adapter.era, self._learner
        if settings.lacks_rate:
            adapter.publish(adapter.epoch, faults=(Fault(Cause.NO_RATE),))
        if (
            adapter.hold
            or adapter.is_suspended
            or settings.lacks_rate
            or not (settings.learns or settings.has_fixed_bands)
        ):
            self._learner = None
        elif not learner or era != self._era or settings.method != learner.settings.method:
            size = settings.array.num_elements
            jobs = Jobs(self.worker if self.is_live else None, adapter.announce)
            states, delays, images = np.zeros(size, int), np.zeros(size), np.zeros(size, complex)
            layout = Layout(self._learning_window, states, delays, images, is_exact=self.is_exact)
            self._learner = Learner(settings, self._history, jobs, layout, self.position)
            self._era, self._judged = era, self.position
        elif settings is not learner.settings:
            learner.steer(settings)
        return self._learner

    def _without_learning(self, beams: np.ndarray, tiling: Tiling) -> None:
        # Offline a window goes alone if it gets its own weights, or somebody hears its status.
        if not self.is_live and (self._adapter.is_watched() or not self._adapter.hold):
            beams = beams[:, : tiling.window]
        start, stop = self.position, self.position + beams.shape[1]
        samples = self._history.span(start, stop)
        if not self.is_live:
            self.windowwise.see(samples[:-1, -tiling.window :], max(stop - tiling.window, start))
            if not self._is_found.all() and (outcome := self._adapter.outcome).estimates:
                sinrs = [outcome.estimates(beam).sinr_db for beam in range(len(beams))]
                self._is_found |= [each is None or each >= UNSEEN_DB for each in sinrs]
        self._emit(beams, True)
        if self.is_live:
            self._is_found[:] = True
            self.windowwise.watch(float(np.mean(np.abs(beams[:, -tiling.window :]) ** 2)))
            self.windowwise.pass_by(samples[:-1], start)

    def _is_trusted(self, stop: int) -> bool:
        """Whether the published weights may serve up to that sample, unchecked."""
        epoch, until = self._trusted
        return epoch == self._adapter.epoch and stop <= min(until, self.breaks.next_position)

    def _pass_by(self, chunk: Channels, beams: np.ndarray) -> None:
        """Send out what is held, and then a `chunk` in one band that is not kept."""
        if held := self.held:
            self._emit(beams[:, :held])
        self._history.begin(self.position + len(chunk[0]))
        self._emit(beams[:, held:], samples=chunk)

    def _emit(
        self, beams: np.ndarray, is_announced: bool = False, samples: Channels | None = None
    ) -> None:
        """Send the next samples out under the weights that are published."""
        combination = self._bypass if self._adapter.bypass else self._adapter.outcome.beams
        start, stop = self.position, self.position + beams.shape[1]
        samples = self._history.span(start, stop) if samples is None else samples
        if tiling := combination.tiling:
            rest = -beams.shape[1] % tiling.window  # what follows a short window may not have come
            samples = self._history.span(start - tiling.margin, stop + tiling.margin * (not rest))
            samples = np.pad(samples, ((0, 0), (0, rest + tiling.margin))) if rest else samples
        if combination.apply(samples, beams):
            self._adapter.report((str(Fault(Cause.NOT_FINITE)),))
        self._advance(stop - start, is_announced)

    def _advance(self, count: int, is_announced: bool) -> None:
        self.position += count
        if self.on_output:
            self.on_output(self.position - count, self.position, is_announced)

    def _with_learning(self, learner: Learner, beams: np.ndarray, epoch: int) -> None:
        adapter, tiling, length = self._adapter, learner.runs.tiling, beams.shape[1]
        if length < tiling.window:
            if learner.runs.model and (tiling.is_spectral or 2 * length < tiling.window):
                self._catch_up(learner, self.position + length, epoch)
                self._emit(beams)
                return
            tiling = tiling if tiling.is_spectral else Tiling(length)
        count, most = max(length // tiling.window, 1), self._load.thinning
        thinning = min(range(min(most, count), min(most, count) // 2, -1), key=count.__mod__)
        windows = learner.measure(tiling, self.position, length, thinning)
        for segment in learner.segments(windows):
            part = beams[:, segment.start * windows.length : segment.stop * windows.length]
            if not segment.span:
                adapter.publish(epoch, ok=False, output=None, **self._seen(windows, segment))
                self._emit(part)
                continue
            copy_beams(windows.beams(segment.span), part)
            self._is_found |= segment.span.models.beams.passed.any((0, 2)) | learner.is_locked
            for span in self._told_apart(segment.span, windows):
                part = beams[:, span.start * windows.length : span.stop * windows.length]
                self._publish(
                    learner,
                    windows,
                    Segment(span.start, span.stop, span, segment.faults),
                    part,
                    epoch,
                )
                if adapter.bypass or epoch != adapter.epoch:
                    self._emit(part)
                else:
                    self._advance(part.shape[1], False)
            if epoch != adapter.epoch:
                break
        self._trusted = epoch, self._history.end + learner.trusted(self.position)
        if self.is_live and adapter.is_watched() and self.worker.ready:
            self.worker.offer(adapter.announce)

    def _catch_up(self, learner: Learner, stop: int, epoch: int) -> None:
        """Learn from a whole window's samples before `stop`, as a short one has too few."""
        tiling = learner.runs.tiling
        start = stop - tiling.margin - tiling.window
        if np.isfinite(self._history.span(start - tiling.margin, stop).sum()):
            windows = learner.measure(tiling, start, tiling.window)
            for segment in learner.segments(windows):
                if segment.span:
                    self._publish(
                        learner, windows, segment, windows.beams(segment.span)[:, 0], epoch
                    )

    def _told_apart(self, span: Span, windows: Windows) -> list[Span]:
        """The parts that get an outcome each. With nobody to tell, only the newest matters."""
        if not self.is_live and self._adapter.is_watched():  # sources come and go within a run
            step = max(STATUS_SAMPLES // windows.length, 1)
            return [
                run.part(start, min(start + step, run.stop))
                for run in span.runs()
                for start in range(run.start, run.stop, step)
            ]
        return span.runs() if self.is_exact or self.is_traced else [span]

    def _seen(self, windows: Windows, segment: Segment) -> dict[str, Any]:
        """The fields of an outcome that tell of the segment's last window."""
        offset, faults = windows.start + (segment.stop - 1) * windows.length, segment.faults
        if windows.is_repaired:
            faults = (*(faults if segment.span else ()), Fault(Cause.NOT_FINITE))
        return {
            "window": Window(windows.whole[segment.stop - 1], windows.length),
            "offset": offset,
            "samples": self._history.span(offset, offset + windows.length)[:-1],
            "faults": (*faults, *[Fault(Cause.OVERLOAD)] * (self._load.thinning > 1)),
        }

    def _publish(
        self, learner: Learner, windows: Windows, segment: Segment, output: np.ndarray, epoch: int
    ) -> None:
        assert segment.span
        settings, model, tiling = learner.settings, segment.span.last_model(), windows.tiling
        batch, index, seen = windows.batch, segment.stop - 1, self._seen(windows, segment)
        covariance, rows = batch.covariance[index], windows.layout.rows
        if settings.forgetting and isinstance(rows, slice):
            pooled = learner.runs.pooled(np.arange(tiling.bands)).covariance
            seen["window"] = Window(pooled.mean(0)[:-1, :-1], windows.length)
        newest, (filters, slopes) = (covariance, batch.tiles[index]), model.beams.applied
        output = output[:, -windows.length :].copy()
        self._adapter.publish(
            epoch,
            ok=True,
            beams=Combination(filters, tiling if tiling.is_spectral else None, rows, slopes),
            estimates=cache(Estimates(settings, windows.layout, tiling, model, *newest)),
            example=(seen["samples"], output),
            output=output,
            locked=learner.is_locked,
            **seen,
        )
        age = learner.runs.age * windows.length
        if self.position >= self._judged and age >= LASTING and not segment.faults:
            self._judged = self.position + min(2 * age, 32 * LASTING)
            self._adapter.report(map(str, scene_faults(model, settings)))
