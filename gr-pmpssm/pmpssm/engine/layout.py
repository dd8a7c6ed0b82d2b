"""On which channels and in which bands the runs work, and how a survey revises that."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from . import health
from .faults import Cause, Fault
from .images import better_images, without_images
from .sectors import all_directions
from .settings import Settings
from .survey import TURNS, likely_turns, survey
from .tiling import Bands, Tiling
from .wanted import Wanted

LATE_SAMPLES = 2.5  # behind the other channels; no cable of an array is so long
REMEMBERED_SURVEYS = 3  # for which bands stay after they were needed, as jammers pulse


@dataclass(frozen=True, eq=False)
class Layout:
    """It is replaced, never changed."""

    window: int
    """In one band."""
    states: np.ndarray
    """Of all M channels, as in `health`."""
    delays: np.ndarray
    """(M,): by how many samples each is late."""
    images: np.ndarray
    """(M,): each one's IQ image."""
    turn: tuple[int, int] = (0, 0)
    """A channel, and the degrees by which it is off."""
    needs: tuple[int, ...] = (1,)
    """The bands that the latest surveys asked for."""
    is_exact: bool = False
    """Whether the beam must be w^H x for one w, with no bands and no offset."""

    @cached_property
    def live(self) -> np.ndarray:
        return np.flatnonzero(self.states == health.HEALTHY)

    @cached_property
    def rows(self) -> np.ndarray | slice:
        """The live channels, and the constant."""
        return np.append(self.live, len(self.states)) if self.states.any() else slice(None)

    @property
    def turns(self) -> np.ndarray:
        """What each live channel's response is multiplied by."""
        return np.where(self.live == self.turn[0], TURNS.get(self.turn[1], 1), 1)

    def tiling(self, settings: Settings) -> Tiling:
        if fixed := settings.tiling(self.delays, self.images):
            return fixed
        if settings.bands == 1 or self.is_exact or not (self._wants_bands or self.images.any()):
            return Tiling(self.window)
        return Bands.of(max(self.needs), self.delays, self.images)

    def wanted(self, settings: Settings) -> Wanted:
        return Wanted.of(settings, self.live, self.tiling(settings), self.turns)

    def faults(self, settings: Settings) -> tuple[Fault, ...]:
        faults, live = health.channel_faults(self.states), self.live
        if len(live) < 2:
            return (*faults, Fault(Cause.TOO_FEW))
        lateness = np.abs(self.delays[live] - np.sort(self.delays[live])[(len(live) - 1) // 2])
        if lateness.max() > LATE_SAMPLES:
            faults.append(Fault(Cause.LATE, (int(live[lateness.argmax()]),)))
        if self.turn[1]:
            faults.append(Fault(Cause.TURNED, self.turn))
        if self.is_exact and self._wants_bands and settings.bands == "auto":
            faults.append(Fault(Cause.NEEDS_BANDS))
        return tuple(faults)

    def surveyed(
        self, settings: Settings, samples: np.ndarray, steering: np.ndarray | None
    ) -> Layout:
        """By (M + 1, n) `samples`. Over a wide band the sources' own delays hide the channels'."""
        live, delays = self.live, self.delays.copy()
        samples, images = samples[self.rows], self.images.copy()
        if settings.chooses_bands or settings.has_fixed_bands:
            images[live] = better_images(samples, images[live])
        found = survey(
            without_images(samples, images[live]) if images.any() else samples,
            delays[live],
            steering,
            not settings.relative_rate,
            settings.chooses_bands,
        )
        delays[live] = found.delays
        turn = self.turn_by(settings, found.covariance)
        older = self.needs if np.abs(delays - self.delays).max() <= 0.05 else (1,)
        needs = (*older, found.bands)[-REMEMBERED_SURVEYS:]
        return replace(self, delays=delays, images=images, turn=turn, needs=needs)

    def turn_by(self, settings: Settings, covariance: np.ndarray) -> tuple[int, int]:
        """The present `turn`, unless the live channels' `covariance` shows another."""
        if settings.look is None:
            return self.turn
        waves = all_directions(settings.problems).steering[self.live] / np.sqrt(len(self.live))
        looks = np.column_stack([each.presumed[self.live] for each in settings.problems])
        seen = [
            (int(self.live[channel]), degrees) if degrees else (0, 0)
            for channel, degrees in likely_turns(covariance, waves, looks)
        ]
        return seen[0] if seen and self.turn not in seen else self.turn

    @property
    def _wants_bands(self) -> bool:
        return max(self.needs) > 1 or bool(self.delays.any())
