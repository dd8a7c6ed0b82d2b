"""What is wanted: how each form starts the separation, and which sources it passes.

Shapes: N covariances, J beams, M channels and outputs, G plane waves.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays.array import Array, unit_vectors
from ..arrays.sky import Grid, horizon_grid, sector_grid, sky_grid
from ..methods.directions import within
from ..methods.problem import Problem
from ..methods.selfcal.choice import HALF_ODDS_SNR, MAX_DEVIATIONS, MIN_LIKENESS, deviations_outside
from .fit.algebra import TINY, hermitian, solved, squared
from .fit.rotation import by_plane_waves, by_reference, overlaps
from .fit.sources import Sources
from .fit.subspace import Subspace
from .tiling import Tiling

if TYPE_CHECKING:
    from .settings import Settings

NEVER = -np.inf  # the score of a source that is not to be passed
OUTSIDE_ODDS = 0.99  # of a wave outside the sectors, where the samples leave a doubt
PLANE_LIKENESS = 0.6  # a direct wave with three echoes 6 dB down still reaches it
LEAST_CONTRAST = 2.0  # of a^H Q^-1 a, which is at most 1 for a source that Q holds


class Appraisal(NamedTuple):
    scores: np.ndarray
    """(N, J, M): the log odds that a source is a beam's signal, or NEVER."""
    gains: np.ndarray
    """(N, J, M): how a plain beam on that source would hear it; 0 with no geometry."""
    likeness: np.ndarray
    """(N, M): the squared correlation with the nearest plane wave; 1 with no geometry."""
    ceilings: np.ndarray
    """(N, M): the power of an output above which its source would be wanted after all."""


@dataclass(frozen=True, eq=False)
class Wanted:
    """The forms combine: a source must meet each condition that is given."""

    beams: int
    steering: np.ndarray
    """(B, J, M): how each beam's signal is thought to arrive while no source is it."""
    sectors: Sectors | None = None
    signature: np.ndarray | None = None
    """(M,): of a preamble's sender."""
    passes_any: bool = True
    """False nulls every source."""
    passes_all: bool = False
    """Whether one beam passes all the sources that qualify."""

    def in_bands(self, bands: np.ndarray) -> Wanted:
        return self if len(bands) == len(self.steering) else replace(self, steering=self.steering[bands])

    def first_signatures(self, subspace: Subspace, reference: np.ndarray | None) -> np.ndarray:
        """A, (N, M, M). `reference`, (N, M, M), is a covariance that lacks what is wanted."""
        if self.sectors:
            return by_plane_waves(subspace, self.sectors.weighted_waves)
        return by_reference(subspace, reference)

    def appraise(self, sources: Sources, reference: np.ndarray | None) -> Appraisal:
        signatures, powers = sources.signatures, sources.powers
        is_possible, ceilings = (powers > 0) & self.passes_any, np.full(powers.shape, np.inf)
        strength = powers / sources.floor[:, None] + TINY
        if reference is not None:
            filters = solved(reference, signatures)
            contrast = np.sum(signatures.conj() * filters, 1).real + TINY
            is_new = contrast > LEAST_CONTRAST * strength / (1 + strength)
            ceilings = np.where(is_possible & ~is_new, 2 * LEAST_CONTRAST / contrast, np.inf)
            is_possible, strength = is_possible & is_new, contrast
            if self.signature is not None:
                known = self.signature[:, None]
                own = (hermitian(known) @ solved(reference, known[None])).real[:, 0]
                strength = squared(self.signature.conj() @ filters) / own
                is_possible &= strength > contrast / 2
                ceilings[:] = np.inf
        # What hardly stands out may be noise that is not white.
        scores = np.log(strength) / 2 - np.log1p(HALF_ODDS_SNR / strength)
        scores = np.where(is_possible, scores, NEVER)[:, None]
        if not self.sectors:
            scores = scores.repeat(self.beams, 1)
            return Appraisal(scores, np.zeros(scores.shape, complex), np.ones(powers.shape), ceilings)
        odds, gains, likeness = self.sectors.appraise(signatures, powers, sources.count.max())
        return Appraisal(scores + odds, gains, likeness, ceilings)


def wanted_by(settings: Settings, live: np.ndarray, tiling: Tiling) -> Wanted:
    """For the `live` channels and the bands of a `tiling`."""
    beams, centres = len(settings.problems), (tiling.edges[1:] + tiling.edges[:-1]) / 2
    if settings.look is None:
        steering = np.eye(beams, len(live), dtype=complex) + 0 * centres[:, None, None]
        return Wanted(beams, steering, None, None, not settings.nulls_all, settings.passes_all)
    steering = settings.nominal_steering() * np.ones((len(centres), 1, 1))
    if settings.sample_rate and settings.carrier:  # a wave's delays are longer in shorter periods
        points = settings.array._points - settings.array._points.mean(0)
        leads = [points @ unit_vectors(each.look, each.elevation) for each in settings.problems]
        scales = centres * min(settings.sample_rate / settings.carrier, 1)
        steering *= np.exp(2j * np.pi * np.multiply.outer(scales, leads))
    sectors = Sectors(settings.problems, tuple(live), (1,) * len(live))
    return Wanted(beams, steering[..., live], sectors, passes_all=settings.passes_all)


@dataclass(frozen=True, eq=False)
class Sectors:
    """The plane waves that sources are compared with: of all directions, then of each sector."""

    problems: tuple[Problem, ...]
    live: tuple[int, ...]
    turns: tuple[complex, ...]
    """What each live channel's response is known to be multiplied by."""

    @cached_property
    def grids(self) -> list[Grid]:
        array, look = self.problems[0].array, self.problems[0].look
        posed = [each.levelled() for each in self.problems]
        everywhere = horizon_grid(array, look)
        if any(each.elevation for each in posed):
            everywhere = everywhere.joined(Grid(*(each[..., ::2] for each in sky_grid(array))))
        return [everywhere, *(_sector(array, each.look, each.elevation, each.sector) for each in posed)]

    @cached_property
    def waves(self) -> np.ndarray:
        """(M, G) of unit norm, with zero phase at the array's centre, where a slight error in the
        direction turns nothing."""
        grid = self.grids[0].joined(*self.grids[1:])
        waves = grid.steering / self._at_centre(grid.angles, grid.elevations)
        waves = waves[list(self.live)] * np.array(self.turns)[:, None] / np.sqrt(len(self.live))
        return waves.astype(np.complex64)

    @cached_property
    def weighted_waves(self) -> np.ndarray:
        is_outside = np.arange(self.waves.shape[1]) < len(self.grids[0].angles)
        return self.waves * np.where(is_outside, OUTSIDE_ODDS, 1).astype(np.float32)

    def appraise(
        self, signatures: np.ndarray, powers: np.ndarray, width: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The log odds, gains and likeness of `Appraisal`, for the first `width` columns."""
        count, size = powers.shape
        odds = np.full((count, len(self.problems), size), NEVER)
        gains, likeness = np.zeros(odds.shape, complex), np.ones(powers.shape)
        norms = np.sqrt(powers[:, :width])
        heard = overlaps(signatures[..., :width] / (norms[:, None] + TINY), self.waves)
        shares = squared(heard)
        own = shares.max(2)
        likeness[:, :width] = np.where(norms > 0, own, 1)
        for beam, (part, phase) in enumerate(self._sectors):
            best = shares[..., part].argmax(2)[..., None] + part.start
            match = np.take_along_axis(heard, best, 2)[..., 0]
            inside = squared(match).astype(float)
            outside = deviations_outside(size * own, size * inside, size)
            is_inside = (outside < MAX_DEVIATIONS) & (inside > MIN_LIKENESS)
            for each in self.problems[beam].interferers or ():
                angles = self.grids[0].angles[shares[..., : len(self.grids[0].angles)].argmax(2)]
                is_inside &= ~within(angles, each)
            score = 2 * np.log(inside + TINY) - outside**2 / 2
            odds[:, beam, :width] = np.where(is_inside, score, NEVER)
            gains[:, beam, :width] = match.conj() * norms / (phase * np.sqrt(size))
        return odds, gains, likeness

    @cached_property
    def _sectors(self) -> list[tuple[slice, complex]]:
        """Each beam's waves, and the phase of its look direction at the array's centre."""
        ends = np.cumsum([len(each.angles) for each in self.grids])
        posed = [each.levelled() for each in self.problems]
        return [
            (slice(start, stop), complex(self._at_centre(each.look, each.elevation)))
            for start, stop, each in zip(ends, ends[1:], posed, strict=False)
        ]

    def _at_centre(self, angles: np.ndarray | float, elevations: np.ndarray | float) -> np.ndarray:
        centre = self.problems[0].array._points.mean(0)
        return np.exp(2j * np.pi * centre @ unit_vectors(angles, elevations))


@lru_cache(maxsize=32)
def _sector(array: Array, look: float, elevation: float, sector: float) -> Grid:
    """A level look keeps to the horizon, where a raised source has its nearest wave too."""
    grid = sector_grid(array, look, elevation, sector)
    kept = (grid.elevations == 0) | (elevation != 0)
    return Grid(*(each[..., kept] for each in grid))
