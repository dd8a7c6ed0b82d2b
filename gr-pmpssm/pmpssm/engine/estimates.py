"""What a status reports of the learning engine: it reads the fit that made the beam.

Shapes: B bands, M live channels and outputs, k snapshots in a tile.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..arrays.array_errors import ArrayErrors
from ..arrays.mvdr import decibels
from ..arrays.sky import as_reported
from ..methods.design import on_all_channels
from ..methods.directions import nearest_waves
from ..methods.problem import Design, Problem, Source
from .batch import Model
from .faults import Cause, Fault
from .fit.algebra import (
    TINY,
    centred,
    diagonal,
    hermitian,
    on_constant,
    output_powers,
    solved,
    squared,
)
from .fit.linking import link_bands
from .fit.rotation import LEAST_ROUGHNESS
from .fit.sources import SPUR
from .fitting import GEOMETRY_ERROR
from .layout import Layout
from .settings import Settings
from .tiling import Tiling

LEAST_SNR = 3.0  # after a plain beam, of an interferer that is listed
GONE = 0.1  # of a source's power in the fit
BODY = 0.1  # of an emitter's peak, down to which its band is counted
SPECTRUM_PARTS = 64


def scene_faults(model: Model, settings: Settings) -> list[Fault]:
    """What the fit itself shows to be wrong."""
    fit, beams = model
    sources, is_passed = fit.sources, beams.passed.any(1)
    found = {
        Cause.NOT_PLANE: fit.appraisal.is_bent.any(1).sum() > sources.is_clear.any(1).sum() / 4,
        Cause.PLAIN_BEAM: beams.is_plain.any(),
        Cause.CARRIER: (fit.has_tone & is_passed.any(1)).any(),
        Cause.NULLS_ALL: settings.nulls_all and sources.is_clear.any(),
        Cause.FULL: _hides_noise(model).sum() > is_passed.any(1).sum() / 2,
    }
    return [Fault(cause) for cause, holds in found.items() if holds]


def _hides_noise(model: Model) -> np.ndarray:
    """(B,): whether a full array's least eigenvalue is a signal. Else it is taken for noise."""
    sources = model.fit.sources
    is_least = sources.snrs < 2 * (sources.floor / sources.noise)[:, None]
    return (model.beams.passed.any(1) & is_least).any(1) & (sources.floor > sources.noise)


@dataclass(frozen=True, eq=False)
class Estimates:
    """Gives a beam's `Design`, with the sources at their powers in the newest window."""

    settings: Settings
    layout: Layout
    tiling: Tiling
    model: Model
    covariance: np.ndarray
    """That window's, (B, M + 1, M + 1)."""
    tiles: np.ndarray
    """(B, M + 1, k)."""

    def __call__(self, beam: int) -> Design:
        settings, sources, live = self.settings, self.model.fit.sources, self.layout.live
        filters, passed = self.model.beams.filters[:, beam, None], self.model.beams.passed[:, beam]
        levels, widths = self._levels(), np.diff(self.tiling.edges)
        noise = np.where(_hides_noise(self.model), sources.noise, sources.floor)

        heard = squared(filters[..., :-1] @ sources.signatures)[:, 0] * levels
        crosstalk = self._crosstalk() * self.model.beams.unsmoothed[:, beam, None]
        rest = np.sum(heard * np.where(passed, crosstalk, 1), axis=1)
        rest += noise * squared(filters[:, 0, :-1]).sum(1)
        signal = output_powers(filters, self.covariance)[:, 0] - rest
        # What other bands let through is no signal. The first holds both ends of the spectrum.
        if (passed & sources.is_clear)[1:].any():
            rest, signal = rest + signal * ~passed.any(1), signal * passed.any(1)
        power = max(signal @ widths, 1e-3 * rest @ widths)

        problem = replace(settings.problems[beam], array=settings.array._subset(live)).levelled()
        placed = problem if settings.look is not None else None
        own = self._emitters(sources.powers * passed, 0 * noise, placed)
        others = sources.powers * levels * ~passed
        design = Design(
            filters[0, 0, :-1].conj(),
            None,
            replace(
                own[0] if own else Source(problem.look, 0, problem.elevation), power=float(power)
            ),
            self._emitters(others, LEAST_SNR * noise, placed),
            float(noise @ widths),
            float(decibels(power / (rest @ widths + TINY) + TINY)),
            self._array_errors(placed) if placed else None,
            tuple(map(str, scene_faults(self.model, settings))),
        )
        return on_all_channels(design, live, settings.array.num_elements)

    @property
    def _scale(self) -> float:
        """From a power in a band, over all elements, to one element's share of the whole."""
        return float(np.diff(self.tiling.edges)[0]) / len(self.layout.live)

    def _crosstalk(self) -> np.ndarray:
        """(B, M): the fit's, which allows for a rough array; less on one that is smooth."""
        sources, likeness = self.model.fit.sources, self.model.fit.appraisal.likeness
        if self.settings.look is None or likeness.shape[1] < 4:
            return sources.crosstalk
        misfit = np.max((1 - likeness) * sources.is_clear, axis=1, keepdims=True)
        chance = (sources.order / sources.snapshots)[:, None] / 2
        return np.minimum(sources.crosstalk, chance + sources.crosstalk * misfit / GEOMETRY_ERROR)

    def _levels(self) -> np.ndarray:
        """(B, M): each source's power in the window over that in the fit; 0 if it has gone."""
        sources = self.model.fit.sources
        outputs = output_powers(on_constant(sources.demixing, sources.offset), self.covariance)
        own, floors = squared(diagonal(sources.demixing @ sources.signatures)), 1 / sources.snrs
        levels = np.maximum(outputs - floors, 0) / (own + TINY) * (sources.powers > 0)
        # What an MMSE filter leaves of the others must not pass for a source that has gone.
        # Nor must a blend with it, whose signature lies in the window's noise.
        filtered = solved(centred(self.covariance, sources.offset), sources.signatures)
        outside = np.sum(sources.signatures.conj() * filtered, 1).real * sources.noise[:, None]
        levels *= ~sources.is_clear | (outside < sources.powers / 3)
        return levels * ((levels > 0.5) | ((levels > GONE) & (outputs > 2 * floors)))

    def _emitters(
        self, powers: np.ndarray, least: np.ndarray, problem: Problem | None
    ) -> tuple[Source, ...]:
        """The sources that have `powers`, (B, M), above the `least`, (B,), joined over the bands;
        the strongest first."""
        sources, tiling = self.model.fit.sources, self.tiling
        if tiling.bands == 1 and not problem:
            return self._unplaced(powers[0], least[0])
        powers = powers * (powers > least[:, None]) * self._scale
        bands, columns = np.nonzero(powers > 0)
        vectors, levels = sources.signatures[bands, :, columns], powers[bands, columns]
        heard = sources.signatures * (powers > 0)[:, None]
        labels = link_bands(heard, sources.demixing, np.arange(len(powers)))
        labels, emitters = labels[bands, columns], []
        for members in (np.flatnonzero(labels == each) for each in np.unique(labels)):
            peak, angle, elevation = levels[members].max(), 0.0, 0.0
            if tiling.bands > 1 and peak < SPUR / 3 * powers[bands[members]].max():
                continue
            body = members[levels[members] > BODY * peak]
            if problem:
                middle = body[
                    np.abs(bands[body] - tiling.bands // 2).argmin()
                ]  # delays matter least
                angle, elevation = self._direction(problem, bands[middle], vectors[middle])
            edges = tiling.edges[[bands[body].min(), bands[body].max() + 1]].clip(-0.5, 0.5)
            band = (float(edges[0]), float(edges[1])) if np.diff(tiling.edges)[0] < 1 else None
            emitters.append(Source(angle, float(levels[members].sum()), elevation, band))
        return tuple(sorted(emitters, key=lambda each: -each.power))

    def _unplaced(self, powers: np.ndarray, least: float) -> tuple[Source, ...]:
        """In one band with no geometry: by the (M,) `powers`, and the outputs' spectra."""
        sources, tiling, is_on = self.model.fit.sources, self.tiling, powers > 0
        filters, powers = on_constant(sources.demixing, sources.offset)[0, is_on], powers[is_on]
        if len(powers) > 1 and not self.settings.sources:
            # Nothing has told these apart, so they are listed by principal component.
            signatures = sources.signatures[0][:, is_on] * np.sqrt(
                powers / sources.powers[0, is_on]
            )
            powers, rotation = np.linalg.eigh(hermitian(signatures) @ signatures)
            filters = hermitian(rotation) @ filters
        outputs, powers = (
            filters[powers > least] @ self.tiles[0],
            powers[powers > least] * self._scale,
        )
        spectra = squared(outputs if tiling.is_spectral else fft.fftshift(fft.fft(outputs), 1))
        parts = min(SPECTRUM_PARTS, spectra.shape[1])
        spectra = np.add.reduceat(spectra, np.arange(parts) * spectra.shape[1] // parts, axis=1)
        edges, emitters = np.linspace(tiling.edges[0], tiling.edges[1], parts + 1), []
        for power, spectrum in zip(powers, spectra, strict=True):
            body = np.flatnonzero(spectrum >= BODY * spectrum.max())
            band = float(edges[body[0]]), float(edges[body[-1] + 1])
            emitters.append(Source(0.0, float(power), 0.0, band))
        return tuple(sorted(emitters, key=lambda each: -each.power))

    def _array_errors(self, problem: Problem) -> ArrayErrors | None:
        """What the clear sources' departures from plane waves share, in gain and phase."""
        sources = self.model.fit.sources
        is_clear, places = sources.is_clear, np.arange(self.tiling.bands) / self.tiling.bands
        band = np.argmax(is_clear.sum(1) - np.abs(places - 0.5))
        if not is_clear[band].any():
            return None
        vectors = sources.signatures[band][:, is_clear[band]]
        directions = [self._direction(problem, None, each) for each in vectors.T]
        ratios = vectors / problem.array.steering(*np.transpose(directions))
        logs = np.log(ratios / (ratios.mean(0) + TINY) + TINY)
        weights = np.linalg.norm(vectors, axis=0)
        errors = (logs - logs.mean(0)) @ weights / weights.sum()
        gains, phases = errors.real * 20 / np.log(10), np.degrees(errors.imag)
        return ArrayErrors(gains, phases, np.zeros((len(errors), 2)))

    def _direction(
        self, problem: Problem, band: int | None, signature: np.ndarray
    ) -> tuple[float, float]:
        """The angle and the elevation of Capon's peak beside the signature's nearest plane wave.

        The peak in its `band` owes nothing to the rotation, which draws close sources apart. With
        None they are the nearest wave's own.
        """
        sources, turns = self.model.fit.sources, self.layout.turns
        (angle,), (elevation,), _ = nearest_waves(problem, (signature / turns)[:, None])
        offsets = np.linspace(-1, 1, 121)
        across, up = np.meshgrid(6 * offsets, 10 * offsets[::6] if elevation else 0.0)
        angles, elevations = angle + across.ravel(), elevation + up.ravel()
        waves = problem.array.steering(angles, elevations).T * turns / np.sqrt(len(turns))
        unlike = 1 - squared(waves @ signature.conj()) / squared(signature).sum()
        costs = LEAST_ROUGHNESS * unlike
        if band is not None:
            costs += output_powers(waves.conj(), sources.precision[band]) * sources.floor[band]
        best = [int(costs.argmin())]
        look = problem.look, problem.elevation
        found = as_reported(angles[best], elevations[best], problem.array, *look)
        return float(found[0][0]), float(found[1][0])
