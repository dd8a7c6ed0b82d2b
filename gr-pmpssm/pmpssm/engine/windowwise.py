"""Weights from one covariance after another, by a method alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from .._base.blas_threads import single_thread
from ..arrays.mvdr import decibels
from ..methods import DEFAULT_METHOD
from ..methods.design import solve
from ..methods.problem import Design, Problem
from ..methods.selfcal.pmp_ssm_cal import pmp_ssm_cal
from ..stats.windows import Window, measure_window
from .adapter import Adapter
from .combine import Combination
from .numerics import numerics
from .settings import Settings
from .tracker import Tracker
from .worker import Worker


class Windowwise:
    """Serves every method but the default, `learn=False`, hold, and the separate blocks.

    With a `worker` it solves the newest window whenever that is free; without, every window.
    """

    def __init__(self, adapter: Adapter, worker: Worker | None) -> None:
        self._adapter, self._worker = adapter, worker
        self._settings: Settings | None = None
        self._era = -1
        self._level = np.inf
        self._is_trained = False
        self.cut()

    def update(
        self, window: Window, offset: int, epoch: int, samples: np.ndarray | None = None
    ) -> None:
        """Train on `window`, which began at sample `offset` in `epoch`."""
        adapter = self._adapter
        settings, era, is_held = adapter.settings, adapter.era, adapter.hold or adapter.is_suspended
        if epoch != adapter.epoch:
            return
        if era != self._era:
            self._averager, self._is_trained = settings.averager(), False
        if (settings, era) != (self._settings, self._era):
            self._trackers = [Tracker(each, settings.function) for each in settings.problems]
            self._settings, self._era = settings, era
        faults = dict.fromkeys(window.faults)
        result: dict[str, Any] = {"ok": False}
        if window.snapshots and not is_held:
            designs: list[Design] = []
            in_use = adapter.outcome.single(settings.array.num_elements)
            with single_thread():
                window = self._averager.add(window)
                for tracker, weights in zip(self._trackers, in_use, strict=True):
                    tracker.weights = weights  # its own last result may have been discarded
                    update = tracker.update(window.covariance, window.snapshots)
                    designs += [update.design] if update.design else []
                    faults.update(dict.fromkeys(update.faults))
            if len(designs) == len(self._trackers):
                self._is_trained = True
                beams = Combination.of(np.array([each.weights for each in designs]))
                estimates = cache(partial(judged, settings, window, designs))
                result = {"ok": True, "beams": beams, "estimates": estimates}
        adapter.publish(
            epoch,
            window=window,
            offset=offset,
            samples=samples,
            output=None,
            faults=tuple(faults),
            **result,
        )
        adapter.announce()

    def watch(self, power: float) -> None:
        """A beam that doubles in `power` has met a new jammer, which should not wait its turn."""
        if self._worker and power > 2 * self._level:
            self._worker.hurry()
        self._level = power

    def cut(self) -> None:
        """The next sample does not follow the last."""
        self._pieces: list[np.ndarray] = []
        self._count, self._epoch = 0, self._adapter.epoch

    def pass_by(self, samples: np.ndarray, offset: int) -> None:
        """Live: (M, n) `samples` have left. A whole window of the newest goes to a free worker."""
        assert self._worker
        length, count = self._adapter.settings.snapshots, samples.shape[1]
        if not self._worker.ready or self._epoch != self._adapter.epoch or count >= length:
            self.cut()
        if not self._worker.ready:
            return
        self._pieces.append(samples[:, -length:])
        self._count += count
        if self._count >= length:
            first = offset + count - length
            self._worker.offer(partial(self._solve, self._pieces, length, first, self._epoch))
            self.cut()

    def see(self, samples: np.ndarray, offset: int) -> None:
        """Offline: solve one window of (M, n) `samples` before it leaves."""
        adapter = self._adapter
        # A short window would give worse weights than those at hand.
        is_short = 2 * samples.shape[1] < adapter.settings.snapshots
        if not (is_short and self._is_trained and self._era == adapter.era):
            self._solve([samples], samples.shape[1], offset, adapter.epoch)

    def _solve(self, pieces: list[np.ndarray], length: int, offset: int, epoch: int) -> None:
        samples = pieces[0] if len(pieces) == 1 else np.hstack(pieces)[:, -length:]
        self.update(measure_window(samples.T), offset, epoch, samples)


def judged(settings: Settings, window: Window, designs: Sequence[Design], beam: int) -> Design:
    """A method's design, with the SINR that its weights give on the default method's sources.

    A method's own figure takes its own picture of the scene for true, errors and all.
    """
    design = designs[beam]
    if settings.method == DEFAULT_METHOD:
        return design
    if not (scene := _scene(settings.problems[beam], window.covariance, window.snapshots)):
        return replace(design, sinr_db=None)
    return replace(design, sinr_db=sinr_in(scene, design.weights, window.covariance))


def _scene(problem: Problem, covariance: np.ndarray, snapshots: float) -> Design | None:
    """The default method's design, if there is one. A status must not fail."""
    try:
        with numerics():
            return solve(
                covariance, replace(problem, snapshots=max(round(snapshots), 1)), pmp_ssm_cal
            )
    except (ValueError, np.linalg.LinAlgError):
        return None


def sinr_in(scene: Design, weights: np.ndarray, covariance: np.ndarray) -> float:
    """In dB. Weights w are the best w_0 plus a part d that does not hear the signal, and so add
    d^H R d to what w_0 lets through."""
    assert scene.signal and scene.steering is not None and scene.sinr_db is not None
    gain = np.vdot(scene.steering, weights)
    signal = scene.signal.power * abs(gain) ** 2
    deaf = weights - gain * scene.weights
    excess = np.vdot(deaf, covariance @ deaf).real
    return float(decibels(signal / (signal * 10 ** (-scene.sinr_db / 10) + excess + 1e-300)))
