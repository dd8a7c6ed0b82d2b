"""The geometry: which plane waves there are, and whether a source comes from a beam's sector.

Shapes: N fits, B bands, J beams, M live channels and outputs, G plane waves.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ..arrays.array import Array, unit_vectors
from ..arrays.sky import Grid, horizon_grid, sector_grid, sky_grid
from ..methods.directions import within
from ..methods.problem import Problem
from ..methods.selfcal.choice import (
    MAX_DEVIATIONS,
    MIN_DIRECT_PATH,
    MIN_LIKENESS,
    deviations_outside,
)
from .fit.algebra import TINY, picked, squared
from .fit.rotation import overlaps

NEVER = -np.inf  # the log odds of a source that is not to be passed
OUTSIDE_ODDS = 0.99  # of a wave outside the sectors, where the samples leave a doubt


@dataclass(frozen=True, eq=False)
class Sectors:
    """The plane waves that sources are compared with: of all directions, then of each sector."""

    waves: np.ndarray
    """(B or 1, M, G), of unit norm and with zero phase at the array's centre, where a slight error
    in the direction turns nothing."""
    steering: np.ndarray
    """(B or 1, J, M): the look directions, as the array gives them."""
    parts: tuple[slice, ...]
    """Each beam's waves."""
    phases: np.ndarray
    """(J,): of each look direction at the array's centre."""
    is_barred: np.ndarray
    """Which of the first waves lie where the user has put interferers."""
    raised: np.ndarray
    """(1, M, G'): waves from above the horizon, where the `waves` have none."""
    turns: np.ndarray | float = 1.0
    """(M,): by which a guess has multiplied the channels' responses."""

    @classmethod
    def of(cls, problems: tuple[Problem, ...], live: np.ndarray, scales: np.ndarray) -> Sectors:
        """`scales`, (B or 1,): each band's frequency over the carrier."""
        array, posed = problems[0].array, [each.levelled() for each in problems]
        grids, sky = [all_directions(problems)], sky_grid(array)
        if any(each.elevation for each in posed):
            sky = Grid.of(array, np.empty(0))
        grids += [_sector(array, each.look, each.elevation, each.sector) for each in posed]
        grid, ends = grids[0].joined(*grids[1:]), np.cumsum([len(each.angles) for each in grids])
        centre = array._points.mean(0)

        def plane_waves(towards: np.ndarray) -> np.ndarray:
            leads = (array._points[live] - centre) @ towards
            return np.exp(2j * np.pi * np.multiply.outer(scales, leads))

        looks = unit_vectors(*np.transpose([(each.look, each.elevation) for each in posed]))
        phases = np.exp(2j * np.pi * centre @ looks)
        waves = plane_waves(unit_vectors(grid.angles, grid.elevations)) / np.sqrt(len(live))
        is_barred = np.zeros(ends[0], bool)
        for each in problems[0].interferers or ():
            is_barred |= within(grids[0].angles, each)
        steering = (plane_waves(looks) * phases).swapaxes(1, 2)
        raised = (sky.steering[None, live] / np.sqrt(len(live))).astype(np.complex64)
        parts = tuple(map(slice, ends[:-1], ends[1:]))
        return cls(waves.astype(np.complex64), steering, parts, phases, is_barred, raised)

    def turned(self, turns: np.ndarray) -> Sectors:
        """For channels whose responses are multiplied by `turns`, (M,)."""
        waves, raised = (
            each * turns.astype(np.complex64)[:, None] for each in (self.waves, self.raised)
        )
        steering = self.steering * turns
        return replace(self, waves=waves, raised=raised, steering=steering, turns=turns)

    def with_phases(self, phases: np.ndarray) -> Sectors:
        """With the output phases of earlier looks, so that steering does not turn the signal."""
        return replace(
            self, steering=self.steering * (phases / self.phases)[:, None], phases=phases
        )

    def in_bands(self, bands: np.ndarray) -> Sectors:
        return self if len(self.waves) == 1 else replace(self, waves=self.waves[bands])

    @cached_property
    def is_turned(self) -> bool:
        return bool(np.any(self.turns != 1))

    @cached_property
    def weighted_waves(self) -> np.ndarray:
        """With their prior odds as their norms."""
        odds = np.ones(self.waves.shape[2], np.float32)
        odds[: len(self.is_barred)] = OUTSIDE_ODDS
        return self.waves * odds

    def appraise(
        self, signatures: np.ndarray, powers: np.ndarray, width: int
    ) -> tuple[np.ndarray, ...]:
        """The log odds, gains and likeness of `Appraisal`, for the first `width` columns; and the
        likeness to the nearest wave of the whole sky."""
        count, size = powers.shape
        odds = np.full((count, len(self.parts), size), NEVER)
        gains, likeness = np.zeros(odds.shape, complex), np.ones(powers.shape)
        norms = np.sqrt(powers[:, :width])
        units = signatures[..., :width] / (norms[:, None] + TINY)
        heard = overlaps(units, self.waves)
        shares = squared(heard)
        nearest = shares.argmax(2)
        own = picked(shares, nearest)
        is_barred = False
        if self.is_barred.any():
            is_barred = self.is_barred[shares[..., : len(self.is_barred)].argmax(2)]
        # A direct wave may lie beneath a stronger, coherent reflection.
        bent = np.nonzero((own < 1 - MIN_DIRECT_PATH) & (norms > 0) & (size > 3))
        waves = self.waves[bent[0] % len(self.waves), :, nearest[bent]][..., None]
        likeness[:, :width] = np.where(norms > 0, own, 1)
        # Or it is a wave from above, which counts against it.
        best_of_all = own.copy()
        if len(waves) and self.raised.size:
            raised = squared(overlaps(units[bent[0], :, bent[1], None], self.raised)).max((1, 2))
            best_of_all[bent] = np.maximum(own[bent], raised)
        for beam, part in enumerate(self.parts):
            match = picked(heard, shares[..., part].argmax(2) + part.start)
            inside = squared(match).astype(float)
            outside = deviations_outside(size * own, size * inside, size)
            is_inside = (outside < MAX_DEVIATIONS) & (inside > MIN_LIKENESS)
            if len(waves):
                shared = overlaps(waves, self.in_bands(bent[0]).waves[..., part])[:, 0]
                rest = squared(
                    heard[..., part][bent] - picked(heard, nearest)[bent][:, None] * shared
                )
                direct = (rest / np.maximum(1 - squared(shared), 0.5)).max(1)
                is_inside[bent] |= direct > np.maximum(MIN_DIRECT_PATH, 0.85 * (1 - own[bent]))
                outside = deviations_outside(size * best_of_all, size * inside, size)
            score = 2 * np.log(inside + TINY) - np.minimum(outside, MAX_DEVIATIONS) ** 2 / 2
            odds[:, beam, :width] = np.where(is_inside > is_barred, score, NEVER)
            gains[:, beam, :width] = match.conj() * norms / (self.phases[beam] * np.sqrt(size))
        to_sky = np.ones(powers.shape)
        if size > 3 or not self.raised.size:  # any phases of a triangle are some wave's
            to_sky[:, :width] = best_of_all
        return odds, gains, likeness, to_sky


def all_directions(problems: tuple[Problem, ...]) -> Grid:
    """The horizon; and the sky, if a beam looks up."""
    array = problems[0].array
    grid = horizon_grid(array, problems[0].look)
    is_raised = any(each.levelled().elevation for each in problems)
    return grid.joined(sky_grid(array)) if is_raised else grid


@lru_cache(maxsize=32)
def _sector(array: Array, look: float, elevation: float, sector: float) -> Grid:
    """A level look keeps to the horizon, where a raised source has its nearest wave too."""
    grid = sector_grid(array, look, elevation, sector)
    kept = (grid.elevations == 0) | (elevation != 0)
    return Grid(*(each[..., kept] for each in grid))
