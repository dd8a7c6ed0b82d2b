"""The quick fit: sources from covariances alone, and which of them may be wanted.

Shapes: N covariances, J beams, M live channels and outputs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .carrier import is_carrier, is_lone_tone, waveforms
from .fit.algebra import SIGNIFICANT, TINY, centred, merged, solved, taken
from .fit.nulls import deepen_nulls
from .fit.sources import CLEAR_SNR, Sources, sources_of
from .fit.subspace import signal_subspace
from .sectors import NEVER
from .wanted import Appraisal, Wanted

SWEEPS = 2  # of the rotation
BLEND = 1e9  # the loss of a fit whose outputs must not leave before ICA has parted them
GEOMETRY_ERROR = 0.03  # the variance of a fitted signature along another's
PAIR_MISFIT = 0.6  # that is assumed on two channels, where any phase is some wave's
ENOUGH_SINR = 100.0  # a decoder gains little from more
HIDDEN_SIGNAL = 0.3  # the chance that sources of which none is wanted are blends that hide one
TONE_SHARE = 1 / 3  # of its output's power; a lesser mean may be a narrow signal's by chance


class Statistics(NamedTuple):
    covariance: np.ndarray
    """Of the M channels and a constant, (N, M + 1, M + 1)."""
    snapshots: np.ndarray
    """K, (N,)."""
    reference: np.ndarray | None
    """Q, (N, M, M): a covariance that lacks what is wanted."""
    earlier: np.ndarray | None
    """(N, L, M + 1, M + 1): those of the L windows before, or zeros."""


class Fit(NamedTuple):
    sources: Sources
    appraisal: Appraisal
    loss: np.ndarray
    """(N,): the share of the SINR that its errors are expected to cost."""
    has_tone: np.ndarray
    """(N,): whether a tone at 0 Hz is taken for a sender's."""


def quick_fit(statistics: Statistics, wanted: Wanted, tiles: np.ndarray, is_spectral: bool) -> Fit:
    """`first_fit`, with the nulls that earlier windows deepen."""
    sources, appraisal, has_tone = first_fit(statistics, wanted, tiles, is_spectral)
    unfamiliarity = wanted.unfamiliarity(sources)
    prior = rotation_prior(sources, appraisal, wanted) * unfamiliarity[:, None]
    variances = first_variances(prior, sources.snapshots)
    if statistics.earlier is not None and wanted.sectors:
        is_signal = (appraisal.scores > NEVER).any(1)
        sources, variances = deepen_nulls(sources, variances, is_signal, statistics.earlier)
    loss = expected_loss(sources, appraisal, variances.sum(2))
    if wanted.ranks_senders:  # a blend must not be given an output, so ICA cannot wait
        is_clear = sources.powers > CLEAR_SNR * sources.noise[:, None]
        is_clear = is_clear if wanted.beams == is_clear.shape[1] else sources.is_clear
        loss[(is_clear.sum(1) > 1) & (is_clear & (unfamiliarity == 1)).any(1)] = BLEND
    return Fit(sources, appraisal, loss, has_tone)


def first_fit(
    statistics: Statistics,
    wanted: Wanted,
    tiles: np.ndarray,
    is_spectral: bool,
    sweeps: int = SWEEPS,
    may_be_full: bool = False,
) -> tuple[Sources, Appraisal, np.ndarray]:
    """A `Fit` but for its loss, after so many `sweeps` of the rotation. `may_be_full` is as for
    `signal_subspace`. The `tiles`, (T, N, M + 1, k), tell a carrier.

    The channels' mean is the receiver's DC offset, and is left out of the fit. It stays in where it
    is a source's carrier, or comes from the sector with nothing there to compete with it.
    """
    covariance, snapshots = statistics.covariance, statistics.snapshots
    weight, chance = covariance[:, -1:, -1].real, SIGNIFICANT + 2 * (covariance.shape[1] - 1)
    mean = covariance[:, :-1, -1] / (weight + TINY)
    whitened = solved(covariance[:, :-1, :-1], mean[..., None])[..., 0]
    share = np.sum(mean.conj() * whitened * weight, 1).real
    has_mean, has_tone = share > np.minimum(2 * chance / snapshots, 0.5), np.zeros(len(mean), bool)

    def fitted(index: np.ndarray | slice, offset: np.ndarray) -> tuple[Sources, Appraisal]:
        some = wanted if isinstance(index, slice) else wanted.in_bands(index)
        return _fit(taken(statistics, index), offset, has_mean[index], some, sweeps, may_be_full)

    sources, appraisal = fitted(slice(None), mean * has_mean[:, None])
    if not (has_mean.any() and wanted.passes_any):
        return sources, appraisal, has_tone
    index = np.flatnonzero(has_mean)
    known = taken(sources, index), appraisal.scores[index]
    tone = (mean * np.sqrt(weight))[index]

    def outputs_of(some: np.ndarray) -> np.ndarray:
        return waveforms(taken(known[0], some), tiles[:, index[some]], is_spectral)

    is_kept = is_carrier(*known, tone, outputs_of, chance)
    if wanted.sectors and not wanted.is_heard:
        is_kept |= is_lone_tone(*known, mean[index], outputs_of, wanted.sectors.in_bands(index))
    if (index := index[is_kept]).size:
        whole, has_tone[index] = fitted(index, 0 * mean[index]), share[index] > TONE_SHARE
        sources, appraisal = merged(sources, index, whole[0]), merged(appraisal, index, whole[1])
    return sources, appraisal, has_tone


def _fit(
    statistics: Statistics,
    offset: np.ndarray,
    has_mean: np.ndarray,
    wanted: Wanted,
    sweeps: int,
    may_be_full: bool,
) -> tuple[Sources, Appraisal]:
    covariance, snapshots, reference, earlier = statistics
    may_be_full = may_be_full or not wanted.sectors
    ceiling = _noise_ceiling(earlier) if offset.shape[1] == 2 and earlier is not None else np.inf
    subspace = signal_subspace(centred(covariance, offset), snapshots, may_be_full, ceiling)
    signatures = wanted.first_signatures(subspace, reference, sweeps)
    sources = sources_of(subspace, signatures, offset, has_mean, snapshots)
    return sources, wanted.appraise(sources, reference)


def _noise_ceiling(earlier: np.ndarray) -> np.ndarray:
    """(N,), for two channels, on which two sources of one power often look like white noise."""
    one, other = earlier[..., 0, 0].real, earlier[..., 1, 1].real
    least = (one + other) / 2 - np.hypot((one - other) / 2, np.abs(earlier[..., 0, 1]))
    return CLEAR_SNR * np.min(least, 1, where=least > 0, initial=np.inf)


def rotation_prior(sources: Sources, appraisal: Appraisal, wanted: Wanted) -> np.ndarray:
    """(N, M, M): the variance of source j's share in output i, after the first rotation."""
    powers, size = sources.powers, sources.powers.shape[1]
    if wanted.sectors:  # a part of a signature's misfit lies along each other signature
        misfits = 1 - appraisal.likeness if size > 2 else PAIR_MISFIT + 0 * powers
        error = (GEOMETRY_ERROR + misfits / 10)[:, None]
    else:  # a reference sets apart what it holds, and nothing else does
        is_rival = appraisal.scores[:, 0] > NEVER
        error = is_rival[:, None] & is_rival[..., None]
    is_pair = (powers > 0)[..., None] & ~np.eye(size, dtype=bool)
    return np.minimum(error * is_pair * powers[:, None] / (powers[..., None] + TINY), 1e9)


def first_variances(prior: np.ndarray, snapshots: np.ndarray) -> np.ndarray:
    """The same, given that the outputs are uncorrelated and the sources only nearly so."""
    variances = np.minimum(prior, prior.swapaxes(1, 2))
    return variances + (variances > 0) / snapshots[:, None, None]


def expected_loss(sources: Sources, appraisal: Appraisal, leaks: np.ndarray) -> np.ndarray:
    """(N,): by `leaks`, (N, M), into the likeliest signals, and by too few snapshots."""
    excess = (leaks + sources.offset_error) * np.minimum(sources.snrs, ENOUGH_SINR)
    excess = excess[np.arange(len(excess))[:, None], appraisal.scores.argmax(2)]
    losses = excess / (1 + excess)
    losses *= np.where((appraisal.scores > NEVER).any(2), 1, HIDDEN_SIGNAL)
    return losses.max(1) + leaks.shape[1] / sources.snapshots
