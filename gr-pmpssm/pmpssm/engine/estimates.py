"""What a status reports of the learning engine: it reads the fit that made the beam.

Shapes: B bands, M live channels and outputs.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays.array_errors import ArrayErrors
from ..arrays.mvdr import decibels
from ..methods.design import on_all_channels
from ..methods.directions import nearest_waves
from ..methods.problem import Design, Problem, Source
from .faults import Cause, Fault
from .fit.algebra import TINY, diagonal, output_powers, squared
from .fit.linking import link_bands
from .fit.subspace import FULL_RANGE
from .fitting import on_constant
from .runs import Model
from .settings import Settings
from .tiling import Tiling

DOUBTFUL_LIKENESS = 0.75  # to a plane wave; phase errors of 30 degrees leave this much
CLEAR = 10.0  # times the noise: a source whose signature is worth asking
SPUR_RANGE = 300.0  # so far below a source lie its own images and dispersion


def scene_faults(model: Model, settings: Settings) -> list[Fault]:
    """What the fit itself shows to be wrong."""
    (sources, appraisal), beams = model.fit, model.beams
    powers, is_passed = sources.powers, beams.passed.any(1)
    is_clear = powers > CLEAR * sources.noise[:, None]
    is_asked = is_clear & (is_passed | (powers > powers.max() / SPUR_RANGE))
    is_asked[:, -1] &= is_passed[:, -1]  # it may be noise
    is_bent = is_asked & (appraisal.likeness < DOUBTFUL_LIKENESS)
    found = {
        Cause.NOT_PLANE: is_bent.any(1).sum() > is_asked.any(1).sum() / 4,
        Cause.PLAIN_BEAM: beams.is_plain.any() and not is_passed.any(),
        Cause.NULLS_ALL: settings.nulls_all and is_clear.any(),
        Cause.FULL: (is_passed[:, -1] & (sources.count > 2)).any() and len(powers) == 1,
    }
    return [Fault(cause) for cause, holds in found.items() if holds]


def estimates(
    settings: Settings, model: Model, tiling: Tiling, live: np.ndarray, covariance: np.ndarray, beam: int
) -> Design:
    """With the sources at their powers in the newest window, of (B, M + 1, M + 1) `covariance`."""
    (sources, _), filters = model.fit, model.beams.filters[:, beam, None]
    size, passed = len(live), model.beams.passed[:, beam]
    outputs = output_powers(on_constant(sources.demixing, sources.offset), covariance)
    floors = sources.noise[:, None] * squared(sources.demixing).sum(2)
    own = squared(diagonal(sources.demixing @ sources.signatures))
    levels = np.maximum(outputs - floors, 0) / (own + TINY)  # over each one's power in the fit
    # What an MMSE filter leaves of the others must not pass for a source that has gone.
    is_heard = (sources.powers > 0) & (outputs > 2 * floors) & (levels > 1 / sources.snapshots[:, None])
    is_heard |= (sources.powers > 0) & (levels > 0.5)
    if settings.chooses_bands or tiling.bands > 1 or size > 2:
        is_heard[:, -1] &= passed[:, -1] | (size == 2)
    powers = sources.powers * levels * is_heard / size * np.diff(tiling.edges)[:, None]

    total = output_powers(filters, covariance)[:, 0]
    noise = np.where(sources.count == size, FULL_RANGE, 1) * sources.noise
    noise = np.where(is_heard[:, -1], sources.noise, noise)
    heard = squared(filters[..., :-1] @ sources.signatures)[:, 0] * levels
    rest = np.sum(heard * np.where(passed, sources.crosstalk, 1), axis=1)
    rest += noise * squared(filters[:, 0, :-1]).sum(1)
    power = max(np.mean(total - rest), 1e-3 * rest.mean())

    problem = replace(settings.problems[beam], array=settings.array._subset(live)).levelled()
    signal = Source(problem.look, float(power), problem.elevation)
    placed = problem if settings.look is not None else None
    found = _emitters(sources.signatures, sources.powers * passed, tiling, placed)
    signal = replace(found[0], power=signal.power) if found else signal
    design = Design(
        filters[0, 0, :-1].conj(),
        None,
        signal,
        _emitters(sources.signatures, powers * ~passed, tiling, placed),
        float(np.mean(noise) * np.ptp(tiling.edges)),
        float(decibels(power / (rest.mean() + TINY) + TINY)),
        placed and _array_errors(model, problem),
        tuple(map(str, scene_faults(model, settings))),
    )
    if tiling.is_spectral and tiling.bands == 1:  # a channel holds its share of the band's power
        design = replace(design, signal=replace(signal, power=signal.power * np.ptp(tiling.edges)))
    return on_all_channels(design, live, settings.array.num_elements)


def _emitters(
    signatures: np.ndarray, powers: np.ndarray, tiling: Tiling, problem: Problem | None
) -> tuple[Source, ...]:
    """The sources that have `powers`, (B, M), joined over adjacent bands; the strongest first."""
    bands, columns = np.nonzero(powers > 0)
    vectors, levels = signatures[bands, :, columns], powers[bands, columns]
    labels = link_bands(signatures, np.arange(len(signatures)))[bands, columns]
    emitters = []
    for members in (np.flatnonzero(labels == each) for each in np.unique(labels)):
        peak, angle, elevation = members[levels[members].argmax()], 0.0, 0.0
        if tiling.bands > 1 and levels[peak] < levels[np.isin(bands, bands[members])].max() / SPUR_RANGE / 3:
            continue
        body = members[levels[members] > levels[peak] / 10]
        if problem:
            middle = body[np.abs(bands[body] - tiling.bands // 2).argmin()]  # delays matter least
            angles, elevations, _ = nearest_waves(problem, vectors[middle, :, None])
            angle, elevation = float(angles[0]), float(elevations[0])
        low, high = tiling.edges[[bands[body].min(), bands[body].max() + 1]].clip(-0.5, 0.5).tolist()
        band = (low, high) if tiling.is_spectral else None
        emitters.append(Source(angle, float(levels[members].sum()), elevation, band))
    return tuple(sorted(emitters, key=lambda each: -each.power))


def _array_errors(model: Model, problem: Problem) -> ArrayErrors | None:
    """Each channel's gain and phase: what the clear sources' departures from plane waves share."""
    sources = model.fit.sources
    is_clear = sources.powers > CLEAR * sources.noise[:, None]
    band = np.argmax(is_clear.sum(1) - np.abs(np.arange(len(is_clear)) / len(is_clear) - 0.5))
    if not is_clear[band].any():
        return None
    vectors = sources.signatures[band][:, is_clear[band]]
    ratios = vectors / problem.array.steering(*nearest_waves(problem, vectors)[:2])
    logs = np.log(ratios / (ratios.mean(0) + TINY) + TINY)
    errors = (logs - logs.mean(0)) @ (weights := np.linalg.norm(vectors, axis=0)) / weights.sum()
    return ArrayErrors(errors.real * 20 / np.log(10), np.degrees(errors.imag), np.zeros((len(errors), 2)))
