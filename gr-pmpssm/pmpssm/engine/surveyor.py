"""When the samples are surveyed, and whether the bands that a survey asks for are taken."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .batch import Model
from .fit.algebra import TINY, squared
from .fit.sources import CLEAR_SNR, SPUR
from .history import History
from .layout import Layout
from .runs import Runs
from .sectors import NEVER
from .settings import Settings
from .survey import WORTH_BANDS
from .tiling import LONGEST_FRAME

# All in samples.
SURVEY_SAMPLES = 1 << 15
BUSY_SURVEY, LONGEST_SURVEY = 1 << 18, 1 << 23  # between surveys, while runs end and at most


class Surveyor:
    """For the samples from `origin` on."""

    def __init__(self, origin: int) -> None:
        self.origin = origin
        self._next_trial = origin
        """When bands that did not help may be tried again."""
        self.note_survey(origin)

    def note_survey(self, position: int) -> None:
        """Surveys come at growing intervals."""
        wait = min(max(3 * (position - self.origin), LONGEST_FRAME), LONGEST_SURVEY)
        self.last, self.due = position, position + wait

    def note_change(self, position: int) -> None:
        """A new scene is surveyed once it has filled a frame."""
        wait = min(max(2 * (self.last - self.origin), SURVEY_SAMPLES), BUSY_SURVEY)
        self.due = min(self.due, max(position + LONGEST_FRAME, self.last + wait))

    def note_gap(self, end: int) -> None:
        """The samples before `end` were not kept."""
        self.due = max(self.due, end + LONGEST_FRAME)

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
        samples = history.span(max(stop - SURVEY_SAMPLES, self.origin, history.first), stop)
        layout = last.surveyed(settings, samples, steering)
        if max(layout.needs) == 1 or max(last.needs) > 1:
            return layout, None
        one_band = replace(layout, needs=(1,))
        if stop < self._next_trial:
            return one_band, None
        runs, single = (fitted(replace(each, is_exact=False)) for each in (layout, one_band))
        assert runs.model and single.model
        if bands_gain(runs.model, single.model) > WORTH_BANDS:
            return layout, None if layout.is_exact else runs
        self._next_trial = stop + min(3 * (stop - self.origin), 4 * BUSY_SURVEY)
        return one_band, None


def bands_gain(banded: Model, single: Model) -> float:
    """The best beam's SINR in bands over that in a `single` band, both on the `banded` fit.

    It is a mean in decibels over the bands that hold a signal; with none, bands can do no harm.
    Its rivals do not count, as they may only take turns with it. Each fit bears its own crosstalk.
    """
    sources, beams = banded.fit.sources, banded.beams
    # Where one band doubts the geometry, bands must show that it fits after all.
    is_mostly_bent = banded.fit.appraisal.is_bent.sum() > sources.is_clear.sum() / 2
    if single.beams.is_plain.any() and is_mostly_bent:
        return 0.0
    if not beams.has_signal.any():
        return np.inf
    snrs = np.sum(beams.passed * sources.powers[:, None], axis=2) / sources.noise[:, None]
    shares, is_other = snrs / (snrs + CLEAR_SNR), banded.fit.appraisal.scores == NEVER
    # In one band a sender's own echo is crosstalk too, and does no harm.
    is_shared = (sources.is_clear[:, None] & is_other).any(2)
    sinrs = []
    for model, share in (banded, beams.unsmoothed), (single, is_shared):
        filters = model.beams.filters[..., :-1]
        heard = squared(filters @ sources.signatures)
        signal = np.sum(heard * beams.passed, axis=2)
        rest = np.sum(heard * is_other, axis=2) + sources.noise[:, None] * squared(filters).sum(2)
        crosstalk = np.sum(model.fit.sources.crosstalk[:, None] * model.beams.passed, axis=2)
        rest += signal * crosstalk * share
        if model is banded:
            # Bands gather a signal's echoes too, which to a decoder is no gain.
            rest /= np.where(beams.passed, banded.fit.appraisal.likeness[:, None], 1).min(2)
        sinrs.append(-np.log(rest / (signal + TINY) + SPUR))
    gains = np.sum(shares * (sinrs[0] - sinrs[1]), 0) / (shares.sum(0) + TINY)
    return float(np.exp(gains[beams.has_signal].max()))
