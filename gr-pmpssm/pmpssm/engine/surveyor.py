"""When the samples are surveyed, and whether the bands that a survey asks for are taken."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .history import History
from .layout import Layout
from .runs import Runs
from .settings import Settings
from .survey import WORTH_BANDS, bands_gain
from .tiling import LONGEST_FRAME

# All in samples.
SURVEY_SAMPLES = 1 << 15
BUSY_SURVEY, LONGEST_SURVEY = 1 << 18, 1 << 23  # between surveys, while runs end and at most


class Surveyor:
    """For the samples from `origin` on."""

    def __init__(self, origin: int) -> None:
        self.origin = origin
        self._refused = 1, origin
        """A count of bands that did not help, and when to try it again."""
        self.note_survey(origin)

    def note_survey(self, position: int) -> None:
        """Surveys come at growing intervals."""
        wait = min(max(3 * (position - self.origin), LONGEST_FRAME), LONGEST_SURVEY)
        self.last, self.due = position, position + wait

    def note_change(self, position: int) -> None:
        """A new scene is surveyed once it has filled a frame."""
        wait = min(max(2 * (self.last - self.origin), SURVEY_SAMPLES), BUSY_SURVEY)
        self.due = min(self.due, max(position + LONGEST_FRAME, self.last + wait))

    def revised(
        self,
        settings: Settings,
        last: Layout,
        history: History,
        stop: int,
        steering: np.ndarray | None,
        fitted: Callable[[Layout], Runs],
    ) -> tuple[Layout, Runs | None]:
        """By the samples before `stop`. One band is left only if runs that are `fitted` to those
        do better in several. Those runs are returned too."""
        samples = history.span(max(stop - SURVEY_SAMPLES, self.origin), stop)
        layout = last.surveyed(settings, samples, steering)
        bands, one_band = max(layout.needs), replace(layout, needs=(1,))
        if bands == 1 or max(last.needs) > 1:
            return layout, None
        if bands == self._refused[0] and stop < self._refused[1]:
            return one_band, None
        runs, single = (fitted(replace(each, is_exact=False)) for each in (layout, one_band))
        assert runs.model and single.model
        if bands_gain(runs.model, single.model) > WORTH_BANDS:
            return layout, None if layout.is_exact else runs
        self._refused = bands, stop + min(3 * (stop - self.origin), 4 * BUSY_SURVEY)
        return one_band, None
