"""What is wanted: how each form starts the separation, and which sources it may pass.

Shapes: N fits, B bands, J beams, M live channels and outputs.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..methods.selfcal.choice import HALF_ODDS_SNR
from .fit.algebra import TINY, hermitian, merged, output_powers, solved, squared, taken
from .fit.rotation import FAMILIAR_ROUGHNESS, ROUGHNESS, by_plane_waves, by_reference
from .fit.sources import CLEAR_SNR, Sources
from .fit.subspace import Subspace
from .misfit import judge_geometry
from .sectors import NEVER, Sectors
from .tiling import Tiling

if TYPE_CHECKING:
    from .settings import Settings

MOST_FAMILIAR = 16
CHANCE_CONTRAST = 1.15  # of a source's power to that in the reference, by chance alone
LEAST_NOVELTY = 0.005  # of a burst's signature outside the background's; less is a jammer's drift


class Appraisal(NamedTuple):
    scores: np.ndarray
    """(N, J, M): the log odds that a source is a beam's signal, or NEVER."""
    own_scores: np.ndarray
    """The same by its own band alone."""
    gains: np.ndarray
    """(N, J, M): how a plain beam on that source would hear it; 0 with no geometry."""
    likeness: np.ndarray
    """(N, M): the squared correlation with the nearest plane wave; 1 with no geometry."""
    is_bent: np.ndarray
    """(N, M): the clear sources that are no plane waves."""
    is_doubted: np.ndarray
    """(N,): whether the signal may seem to lie outside its sector, by a wrong geometry."""


@dataclass(frozen=True, eq=False)
class Wanted:
    """The forms combine: a source must meet each condition that is given."""

    steering: np.ndarray
    """(B, J, M): how each beam's signal is thought to arrive while no source is it."""
    sectors: Sectors | None = None
    signature: np.ndarray | None = None
    """(M,): of a preamble's sender."""
    passes_any: bool = True
    """False nulls every source."""
    passes_all: bool = False
    """Whether one beam passes all the sources that qualify."""
    is_heard: bool = False
    """Whether some of several bands hold a signal, so that the rest need not guess at one."""
    familiar: np.ndarray | None = None
    """(B, M, n): the unit signatures that earlier refits were sure of, or zeros."""

    @classmethod
    def of(cls, settings: Settings, live: np.ndarray, tiling: Tiling, turns: np.ndarray) -> Wanted:
        """For the `live` channels, whose responses are multiplied by `turns`, (M,)."""
        shape = tiling.bands, len(settings.problems), len(live)
        if settings.look is None:
            steering = np.broadcast_to(np.eye(*shape[1:], dtype=complex), shape)
            return cls(steering, passes_any=not settings.nulls_all, passes_all=settings.bursts)
        centres = (tiling.edges[1:] + tiling.edges[:-1]) / 2
        scales = 1 + centres * settings.relative_rate if settings.relative_rate else np.ones(1)
        sectors = Sectors.of(settings.problems, live, scales).turned(turns)
        return cls(np.broadcast_to(sectors.steering, shape), sectors)

    @property
    def beams(self) -> int:
        return self.steering.shape[1]

    @property
    def ranks_senders(self) -> bool:
        """Whether several beams share out the strongest senders, which only ICA tells apart."""
        return self.beams > 1 and not self.sectors

    def in_bands(self, bands: np.ndarray) -> Wanted:
        if len(self.steering) in (1, len(bands)):
            return self
        sectors = self.sectors and self.sectors.in_bands(bands)
        return replace(
            self,
            steering=self.steering[bands],
            sectors=sectors,
            familiar=taken(self.familiar, bands),
        )

    def after(self, last: Wanted) -> Wanted:
        """With the phases of the `last`, so that steering turns no signal, and what it knew."""
        if not (self.sectors and last.sectors):
            return self
        sectors = self.sectors.with_phases(last.sectors.phases)
        familiar = last.familiar
        if familiar is not None and len(familiar) != len(self.steering):
            familiar = familiar[[len(familiar) // 2] * len(self.steering)]
        steering = np.broadcast_to(sectors.steering, self.steering.shape)
        return replace(self, steering=steering, sectors=sectors, familiar=familiar)

    def remembering(self, bands: np.ndarray, units: np.ndarray) -> Wanted:
        """With these (N, M, M) signatures, which displace their like and then the oldest."""
        shape = len(self.steering), units.shape[1], min(2 * units.shape[1], MOST_FAMILIAR)
        familiar = np.zeros(shape, np.complex64) if self.familiar is None else self.familiar
        old = familiar[bands]
        old = old * (squared(hermitian(units) @ old).max(1, keepdims=True) < 1 - 0.03)
        both = np.concatenate((units, old), axis=2)
        order = np.argsort(~both.any(1, keepdims=True), axis=2, kind="stable")[..., : shape[2]]
        return replace(self, familiar=merged(familiar, bands, np.take_along_axis(both, order, 2)))

    def unfamiliarity(self, sources: Sources) -> np.ndarray:
        """(N, M): by what factor `familiar` lowers the error of each signature."""
        if self.familiar is None:
            return np.ones(sources.powers.shape)
        shares = squared(hermitian(self.familiar) @ sources.signatures).max(1) / (
            sources.powers + TINY
        )
        return np.where(shares > 1 - FAMILIAR_ROUGHNESS, FAMILIAR_ROUGHNESS / ROUGHNESS, 1)

    def is_contested(self, scores: np.ndarray) -> np.ndarray:
        """(N,): whether more sources qualify than a beam has room for."""
        room = self.beams if self.ranks_senders else 1
        return ((scores > NEVER).sum(2) > room).any(1)

    def first_signatures(
        self, subspace: Subspace, reference: np.ndarray | None, sweeps: int
    ) -> np.ndarray:
        """A, (N, M, M). `reference`, (N, M, M), is a covariance Q that lacks what is wanted."""
        if self.sectors:
            return by_plane_waves(subspace, self.sectors.weighted_waves, self.familiar, sweeps)
        signatures = by_reference(subspace, reference)
        if reference is None and self.familiar is not None and self.passes_any:
            # A lone sender is its eigenvector, however it has faded since.
            several = subspace.values[:, 1] > CLEAR_SNR * subspace.values[:, -1]
            several |= self.beams == subspace.values.shape[1]
            if several.any():
                known = by_plane_waves(subspace, 0 * self.familiar[..., :1], self.familiar, sweeps)
                signatures[several] = known[several]
        return signatures

    def appraise(self, sources: Sources, reference: np.ndarray | None) -> Appraisal:
        signatures, powers = sources.signatures, sources.powers
        is_possible = (powers > 0) & self.passes_any
        strength = powers / sources.floor[:, None] + TINY
        if reference is not None:
            # For a source of SINR s, a^H R^-1 a is s / (1 + s). So is a^H Q^-1 a if Q holds it,
            # and s if not.
            filters = solved(reference, signatures)
            contrast = np.sum(signatures.conj() * filters, 1).real + TINY
            share = output_powers(hermitian(signatures), sources.precision)
            is_possible &= contrast > (CHANCE_CONTRAST + share) * share
            is_possible &= contrast > LEAST_NOVELTY * strength * self.passes_all
            strength = contrast
            if self.signature is not None:
                known = self.signature[:, None]
                own = (hermitian(known) @ solved(reference, known[None])).real[:, 0]
                strength = squared(self.signature.conj() @ filters) / own + TINY
                is_possible &= strength > contrast / 2
        # What hardly stands out may be noise that is not white.
        scores = np.log(strength) / 2 - np.log1p(HALF_ODDS_SNR / strength)
        scores = np.where(is_possible, scores, NEVER)[:, None]
        if not self.sectors:
            scores, is_bent = scores.repeat(self.beams, 1), np.zeros(powers.shape, bool)
            gains = np.zeros(scores.shape, complex)
            return Appraisal(scores, scores, gains, np.ones(powers.shape), is_bent, is_bent.any(1))
        width = sources.order.max()
        odds, gains, likeness, to_sky = self.sectors.appraise(signatures, powers, width)
        is_bent, is_scrambled = judge_geometry(sources, likeness, to_sky)
        odds[is_scrambled] = NEVER
        scores, is_doubted = scores + odds, is_bent.any(1) | self.sectors.is_turned
        return Appraisal(scores, scores, gains, likeness, is_bent, is_doubted)
