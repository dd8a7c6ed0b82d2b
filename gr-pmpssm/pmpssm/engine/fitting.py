"""The quick fit, from covariances alone, and the refit, which adds ICA. Both are pure functions.

Shapes: N covariances, J beams, M live channels and outputs, T frames, k snapshots in a tile.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .fit.algebra import TINY, diagonal, merged, on_constant, solved, squared, taken
from .fit.ica import separate
from .fit.linking import link_bands
from .fit.sources import CLEAR_SNR, Sources, sources_of
from .fit.subspace import signal_subspace
from .sectors import NEVER, Sectors
from .tiling import Tiling
from .wanted import Appraisal, Wanted

SIGNIFICANT = 12  # a squared correlation over its variance: one false alarm in e^12
SPUR = 3e-3  # of a source's power: a receiver's own spurs and phase noise are this faint
TONE_ODDS = -1.7  # of a wave from the sector that is nearly half plane, as real ones are
GEOMETRY_ERROR = 0.03  # the variance of a fitted signature along another's
QUICK_SWEEPS, REFIT_SWEEPS = 3, 7  # of Jacobi rotations; close sources need the more
ENOUGH_SINR = 300.0  # no decoder gains from more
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
    loss: np.ndarray
    """(N,): the share of the SINR that its errors are expected to cost."""
    keeps_mean: np.ndarray
    """(N,): whether a tone at 0 Hz is taken for a sender's."""


def quick_fit(
    statistics: Statistics, wanted: Wanted, sweeps: int = QUICK_SWEEPS, may_be_full: bool = False
) -> Fit:
    """The channels' mean is the receiver's DC offset, and is left out of the fit. It stays in where
    it is a source's carrier, or comes from the sector with nothing there to compete with it."""
    covariance, snapshots, _ = statistics
    size, weight = covariance.shape[1] - 1, covariance[:, -1:, -1].real
    mean = covariance[:, :-1, -1] / (weight + TINY)
    share = np.sum(mean.conj() * solved(covariance[:, :-1, :-1], mean[..., None])[..., 0], 1).real
    chance = SIGNIFICANT + 2 * size
    has_mean = share * weight[:, 0] * snapshots > np.minimum(2 * chance, snapshots / 2)
    fit = _fit(statistics, mean * has_mean[:, None], wanted, sweeps, may_be_full)
    if not (has_mean.any() and wanted.passes_any):
        return fit
    index = np.flatnonzero(has_mean)
    wanted = wanted.in_bands(index) if len(wanted.steering) > 1 else wanted
    some, mean = taken(fit, index), mean[index]
    is_kept = _is_carrier(some, mean * np.sqrt(weight[index]), chance)
    if wanted.sectors and not wanted.is_heard:
        is_kept |= _is_lone_tone(some, mean, wanted.sectors)
    if not is_kept.any():
        return fit
    wanted = wanted.in_bands(np.flatnonzero(is_kept)) if len(wanted.steering) > 1 else wanted
    whole = _fit(taken(statistics, index[is_kept]), 0 * mean[is_kept], wanted, sweeps, may_be_full)
    return merged(
        fit,
        index[is_kept],
        whole._replace(keeps_mean=share[index[is_kept]] * weight[index[is_kept], 0] > 1 / 3),
    )


def _is_carrier(fit: Fit, mean: np.ndarray, chance: float) -> np.ndarray:
    """(N,): whether the `mean`, (N, M), has the signature of a source that may be wanted."""
    sources, is_rest = fit.sources, ~(fit.appraisal.scores > NEVER).any(1)
    rest = squared(sources.demixing @ mean[..., None])[..., 0] * is_rest
    stray = np.sum(rest * (sources.powers + sources.noise[:, None]), 1)
    # Where the noise shows, it is enough that the mean lies among the sources.
    if 1:
        rest *= (sources.powers == 0) | (sources.count == mean.shape[1])[:, None]
        stray = np.sum(rest * (sources.powers + sources.noise[:, None]), 1)
    return (rest.sum(1) * sources.snapshots < chance) | (stray < SPUR * squared(mean).sum(1))


def _is_lone_tone(fit: Fit, mean: np.ndarray, sectors: Sectors) -> np.ndarray:
    """(N,): whether the `mean`, (N, M), is a wave from a sector that holds no more than spurs."""
    powers, power = fit.sources.powers, squared(mean).sum(1, keepdims=True)
    signatures = mean[..., None] * np.eye(1, mean.shape[1])
    odds = sectors.appraise(signatures, power + 0 * powers, 1)[0].max(1)[:, 0]
    spurs = np.maximum(
        SPUR * power, np.minimum(SPUR / 3 * powers.max(1, keepdims=True), power / 30)
    )
    # A loud source that is bent towards the sector has less of a claim than the tone.
    claims = fit.appraisal.scores.max(1) - np.log(powers / fit.sources.floor[:, None] + TINY) / 2
    return (odds > TONE_ODDS) & ~((powers > spurs) & (claims > odds[:, None] - 3)).any(1)


def _fit(
    statistics: Statistics, offset: np.ndarray, wanted: Wanted, sweeps: int, may_be_full: bool
) -> Fit:
    covariance, snapshots, reference = statistics
    subspace = signal_subspace(
        centred(covariance, offset), snapshots, may_be_full or not wanted.sectors
    )
    sources = sources_of(
        subspace, wanted.first_signatures(subspace, reference, sweeps), offset, snapshots
    )
    appraisal = wanted.appraise(sources, reference)
    unfamiliarity = wanted.unfamiliarity(sources)
    prior = _prior(sources, appraisal, wanted) * unfamiliarity[:, None]
    loss = _loss(
        sources,
        appraisal,
        np.minimum(prior, prior.swapaxes(1, 2)).sum(2) + sources.crosstalk * prior.any(2),
    )
    is_blend = (
        wanted.ranks_senders
        & (sources.is_clear.sum(1) > 1)
        & (sources.is_clear & (unfamiliarity == 1)).any(1)
    )
    return Fit(sources, appraisal, np.where(is_blend, 1e9, loss), np.zeros(len(loss), bool))


def centred(covariance: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """The channels' covariance, (N, M, M), less that of their mean, the `offset`."""
    return covariance[:, :-1, :-1] - offset[..., None] * covariance[:, -1:, :-1]


def _prior(sources: Sources, appraisal: Appraisal, wanted: Wanted) -> np.ndarray:
    """(N, M, M): the variance of source j's share in output i, after the first rotation."""
    powers, size = sources.powers, sources.powers.shape[1]
    if wanted.sectors:
        error = (GEOMETRY_ERROR + (1 - appraisal.likeness) * 0.1)[:, None]
    else:  # a reference sets apart what it holds, and nothing else does
        is_rival = appraisal.scores[:, 0] > NEVER
        error = is_rival[:, None] & is_rival[..., None]
    is_pair = (powers > 0)[..., None] & ~np.eye(size, dtype=bool)
    return np.minimum(error * is_pair * powers[:, None] / (powers[..., None] + TINY), 1e9)


def _loss(sources: Sources, appraisal: Appraisal, leaks: np.ndarray) -> np.ndarray:
    """(N,): by `leaks`, (N, M), into the likeliest signals, and by too few snapshots. With no
    signal the sources may still be a blend that hides one."""
    excess = leaks * np.minimum(sources.snrs, ENOUGH_SINR)
    losses = np.take_along_axis(excess / (1 + excess), appraisal.scores.argmax(2), 1)
    losses *= np.where((appraisal.scores > NEVER).any(2), 1, 0.1)
    return losses.max(1) + leaks.shape[1] / sources.snapshots


def refit(
    statistics: Statistics, wanted: Wanted, tiles: np.ndarray, bands: np.ndarray, tiling: Tiling
) -> tuple[Fit, np.ndarray]:
    """For the `bands`, (N,) rising, whose newest `tiles` are (T, N, M + 1, k).

    Also returns the signatures that are sure, (N, M, M) of unit norm, with zeros for the rest.
    """
    wanted = wanted.in_bands(bands)
    sources, appraisal, _, keeps_mean = quick_fit(
        statistics, wanted, REFIT_SWEEPS, tiling.bands == 1
    )
    appraisal = linked(sources, appraisal, bands, 0.5)
    scores, prior = appraisal.scores.max(1), _prior(sources, appraisal, wanted)
    # The likeliest signal comes first in every band, so that its bands make one waveform.
    is_first = (scores == scores.max(1, keepdims=True)) & (scores > NEVER)
    order = np.argsort(-np.where(is_first, np.inf, sources.powers), axis=1, kind="stable")
    variances = np.minimum(prior, prior.swapaxes(1, 2))
    variances += (variances > 0) / sources.snapshots[:, None, None]
    leaks = variances.sum(2)
    excess = np.take_along_axis(leaks * sources.snrs, order[:, : wanted.beams], 1)
    is_worth = (excess.max(1) > WORTH_SEPARATING) & (is_first.any(1) | (len(bands) == 1))
    is_sure = sources.powers > CLEAR_SNR * sources.noise[:, None]
    if tiling.bands > 1:  # a band has too few snapshots to spend on parting interferers
        is_wanted = (appraisal.scores > NEVER).any(1)
        prior = prior * (is_wanted[:, None] | is_wanted[..., None])
    for group in _adjacent(bands, is_worth):
        columns = order[group, : min(sources.count[group].max(), MOST_SEPARATED)]
        rows = group[:, None]
        signatures = sources.signatures[rows, :, columns]
        filters = on_constant(sources.demixing[rows, columns], sources.offset[group])
        transform, variance, is_dependent, _ = separate(
            tiles[:, group[0] : group[-1] + 1],
            tiling,
            filters,
            _joining_gains(signatures),
            statistics.covariance[group],
            sources.snapshots[group],
            prior[rows[..., None], columns[..., None], columns[:, None]] + 1e-12,
        )
        sources.demixing[rows, columns] = transform @ filters[..., :-1]
        heard = diagonal(filters[..., :-1] @ signatures.swapaxes(1, 2))[..., None] + TINY
        mixed = np.linalg.inv(transform).swapaxes(1, 2) @ (signatures / heard)
        sources.signatures[rows, :, columns] = mixed * np.abs(heard)
        sources.crosstalk[rows, columns] = np.minimum(variance, 1).sum(2)
        variances[rows[..., None], columns[..., None], columns[:, None]] = variance
        is_sure[rows, columns] &= ~is_dependent.any(1)
    if is_worth.any():
        sources = sources.measured()
        appraisal = linked(sources, wanted.appraise(sources, statistics.reference), bands)
    powers = sources.powers
    errors = (powers[:, None] @ variances)[:, 0] / (powers + TINY)
    is_sure &= errors < 0.01
    units = sources.signatures * (is_sure / np.sqrt(powers + TINY))[:, None]
    return Fit(sources, appraisal, _loss(sources, appraisal, sources.crosstalk), keeps_mean), units


def linked(
    sources: Sources, appraisal: Appraisal, bands: np.ndarray, least: float = 0.8
) -> Appraisal:
    """An emitter is the signal in all its bands or in none, by their vote. Echoes bend it in some."""
    if len(bands) == 1:
        return appraisal
    scores, labels = (
        appraisal.own_scores.copy(),
        link_bands(sources.signatures, bands, least).ravel(),
    )
    trust = np.sqrt(sources.powers / sources.noise[:, None]).ravel()
    for own in scores.swapaxes(0, 1):
        wins = ((own == own.max(1, keepdims=True)) & (own > NEVER)).ravel()
        votes = np.bincount(labels, trust * wins)[labels]
        usual = np.bincount(labels, trust * np.where(wins, own.ravel(), 0))[labels] / (votes + TINY)
        usual += np.log(np.maximum(np.bincount(labels, wins)[labels], 1)) / 2  # by all its power
        is_chosen = votes > np.bincount(labels, trust)[labels] / 2
        rest = np.where(votes > 0, NEVER, own.ravel())
        own[:] = np.where(is_chosen, usual, rest).reshape(own.shape)
    # Wide emitters need bands only for their echoes, so it is those that have bent them.
    is_narrow = sources.is_clear.any(1).mean() < 0.5
    return appraisal._replace(scores=scores, is_unplaced=appraisal.is_unplaced & is_narrow)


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
