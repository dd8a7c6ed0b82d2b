"""The quick fit, from covariances alone, and the refit, which adds ICA. Both are pure functions.

Shapes: N covariances, J beams, M live channels and outputs, T frames, k snapshots in a tile.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .fit.algebra import TINY, diagonal, hermitian, solved, squared
from .fit.ica import separate
from .fit.linking import link_bands
from .fit.sources import Sources, sources_of
from .fit.subspace import signal_subspace
from .tiling import Tiling
from .wanted import NEVER, Appraisal, Wanted

SIGNIFICANT = 12.0  # a squared correlation over its variance: one false alarm in e^12
SPUR = 3e-3  # of a source's power: a receiver's own spurs and phase noise are this faint
GEOMETRY_ERROR = 0.03  # the variance of a fitted signature along another's
MOST_SEPARATED = 8  # sources in a band; ICA's cost grows with their square
WORTH_SEPARATING = 0.03  # of an output's noise, that the others may leak into it


class Statistics(NamedTuple):
    covariance: np.ndarray
    """Of the M channels and a constant, (N, M + 1, M + 1)."""
    snapshots: np.ndarray
    """K, (N,)."""
    reference: np.ndarray | None
    """Q, (N, M, M): a covariance that lacks what is wanted."""


class Fit(NamedTuple):
    sources: Sources
    appraisal: Appraisal


def taken(record: Any, index: Any) -> Any:
    """Some of the N items of a tuple of arrays, or of such tuples."""
    if isinstance(record, tuple):
        return type(record)(*[taken(each, index) for each in record])
    return None if record is None else record[index]


def merged(record: Any, index: Any, part: Any) -> Any:
    """A copy of `record` with `part` at `index`."""
    if isinstance(record, tuple):
        return type(record)(*[merged(a, index, b) for a, b in zip(record, part, strict=True)])
    record = record.copy()
    record[index] = part
    return record


def quick_fit(statistics: Statistics, wanted: Wanted) -> Fit:
    """The channels' mean is the receiver's DC offset, and is left out of the fit. It stays in where
    it is a source's carrier, or comes from the sector with nothing there to compete with it."""
    covariance, snapshots, _ = statistics
    size, weight = covariance.shape[1] - 1, covariance[:, -1:, -1].real
    mean = covariance[:, :-1, -1] / (weight + TINY)
    share = np.sum(mean.conj() * solved(covariance[:, :-1, :-1], mean[..., None])[..., 0], 1).real
    has_mean = share * weight[:, 0] * snapshots > np.minimum(SIGNIFICANT + 2 * size, snapshots / 2)
    fit = _fit(statistics, mean * has_mean[:, None], wanted)
    if not (has_mean.any() and wanted.passes_any):
        return fit
    index = np.flatnonzero(has_mean)
    sources, appraisal = taken(fit, index)
    mean, weight = mean[index] * np.sqrt(weight[index]), np.sqrt(weight[index])
    power, is_wanted = squared(mean).sum(1), (appraisal.scores > NEVER).any(1)
    # A carrier lies among the sources. Where they fill the array, it is a wanted one's alone.
    is_rest = np.where(sources.count[:, None] < size, sources.powers == 0, ~is_wanted)
    rest = squared(sources.demixing @ mean[..., None])[..., 0] * is_rest
    stray = np.sum(rest * (sources.powers + sources.noise[:, None]), 1)
    is_offset = (rest.sum(1) * snapshots[index] > SIGNIFICANT + 2 * size) & (stray > SPUR * power)
    is_alone = (sources.powers * is_wanted).max(1) < SPUR * power
    if not (is_tried := ~is_offset | (is_alone & bool(wanted.sectors))).any():
        return fit
    index, mean, is_offset = index[is_tried], mean[is_tried], is_offset[is_tried]
    whole = _fit(taken(statistics, index), 0 * mean, wanted)
    is_mean = squared(whole.sources.demixing @ mean[..., None])[..., 0] > 0.5
    is_kept = ~is_offset | (is_mean & (whole.appraisal.scores > NEVER).any(1)).any(1)
    return merged(fit, index[is_kept], taken(whole, is_kept))


def _fit(statistics: Statistics, offset: np.ndarray, wanted: Wanted) -> Fit:
    covariance, snapshots, reference = statistics
    subspace = signal_subspace(centred(covariance, offset), snapshots)
    sources = sources_of(subspace, wanted.first_signatures(subspace, reference), offset, snapshots)
    return Fit(sources, wanted.appraise(sources, reference))


def centred(covariance: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """The channels' covariance, (N, M, M), less that of their mean, the `offset`."""
    return covariance[:, :-1, :-1] - offset[..., None] * covariance[:, -1:, :-1]


def on_constant(filters: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """(N, n, M) `filters` with a last tap, on the constant, that subtracts the `offset`."""
    return np.concatenate((filters, -(filters @ offset[..., None])), axis=-1)


def refit(
    statistics: Statistics, wanted: Wanted, tiles: np.ndarray, bands: np.ndarray, tiling: Tiling
) -> Fit:
    """For the `bands`, (N,) rising, whose newest `tiles` are (T, N, M + 1, k)."""
    sources, appraisal = _linked(quick_fit(statistics, wanted), bands)
    powers, size = sources.powers, sources.powers.shape[1]
    scores = appraisal.scores.max(1)
    # The likeliest signal comes first in every band, so that its bands make one waveform.
    is_first = (scores == scores.max(1, keepdims=True)) & (scores > NEVER)
    order = np.argsort(-np.where(is_first, np.inf, powers), axis=1, kind="stable")
    powers = np.take_along_axis(powers, order, 1)
    error = GEOMETRY_ERROR + (1 - appraisal.likeness) / 2 + sources.floor[:, None] / (sources.powers + TINY)
    error = np.take_along_axis(np.minimum(error, 1), order, 1)[:, None] if wanted.sectors else 1.0
    prior = np.minimum(error * (powers[:, None] + TINY) / (powers[..., None] + TINY), 1e9) + 1e-12
    leaks = np.minimum(prior, prior.swapaxes(1, 2)) + 1 / sources.snapshots[:, None, None]
    leaks = np.sum(leaks * (powers[:, None] > 0) * ~np.eye(size, dtype=bool), axis=2)
    snrs = 1 / (sources.noise[:, None] * squared(sources.demixing).sum(2) + TINY)
    is_worth = (leaks * np.take_along_axis(snrs, order, 1) * (powers > 0))[:, : wanted.beams]
    is_worth = (is_worth.max(1) > WORTH_SEPARATING) & wanted.passes_any
    if len(bands) > 1:
        is_worth &= is_first.any(1)
    sources = sources._replace(demixing=sources.demixing.copy())
    for group in _adjacent(bands, is_worth):
        rows, columns = group[:, None], order[group, : min(sources.count[group].max(), MOST_SEPARATED)]
        width = columns.shape[1]
        signatures = sources.signatures[rows, :, columns]
        filters = on_constant(sources.demixing[rows, columns], sources.offset[group])
        outputs = filters.astype(np.complex64) @ tiles[:, group[0] : group[-1] + 1]
        covariance = filters @ statistics.covariance[group] @ hermitian(filters)
        transform, variance = separate(
            np.ascontiguousarray(outputs.transpose(1, 2, 0, 3)),
            tiling,
            _joining_gains(signatures),
            covariance,
            sources.snapshots[group],
            prior[group, :width, :width],
        )
        sources.demixing[rows, columns] = transform @ filters[..., :-1]
        heard = diagonal(filters[..., :-1] @ signatures.swapaxes(1, 2))[..., None] + TINY
        mixed = np.linalg.inv(transform).swapaxes(1, 2) @ (signatures / heard)
        sources.signatures[rows, :, columns] = mixed * np.abs(heard)
        sources.crosstalk[rows, columns] = np.minimum(variance, 1).sum(2)
    return _linked(Fit(sources, wanted.appraise(sources, statistics.reference)), bands)


def _linked(fit: Fit, bands: np.ndarray) -> Fit:
    """An emitter is the signal in all its bands or in none, by their vote. Echoes bend it in some."""
    if len(bands) == 1:
        return fit
    (sources, appraisal), scores = fit, fit.appraisal.scores.copy()
    labels = link_bands(sources.signatures, bands).ravel()
    trust = (sources.powers / (sources.powers + 10 * sources.noise[:, None])).ravel()
    for own in scores.swapaxes(0, 1):
        wins = ((own == own.max(1, keepdims=True)) & (own > NEVER)).ravel()
        votes = np.bincount(labels, trust * wins)[labels]
        usual = np.bincount(labels, trust * np.where(wins, own.ravel(), 0))[labels] / (votes + TINY)
        is_chosen = votes > np.bincount(labels, trust)[labels] / 2
        own[:] = np.where(is_chosen, usual, np.where(votes > 0, NEVER, own.ravel())).reshape(own.shape)
    return Fit(sources, appraisal._replace(scores=scores))


def _adjacent(bands: np.ndarray, is_chosen: np.ndarray) -> Iterator[np.ndarray]:
    """The indices of each stretch of chosen bands."""
    index = np.flatnonzero(is_chosen)
    yield from filter(len, np.split(index, 1 + np.flatnonzero(np.diff(bands[index]) > 1)))


def _joining_gains(signatures: np.ndarray) -> np.ndarray:
    """(B, n): each source's amplitude, with the phase at which its (B, n, M) `signatures` change
    least from band to band."""
    steps = np.angle(np.sum(signatures[:-1].conj() * signatures[1:], axis=2))
    phases = np.concatenate((np.zeros((1, steps.shape[1])), steps.cumsum(0)))
    return np.linalg.norm(signatures, axis=2) * np.exp(1j * phases)
