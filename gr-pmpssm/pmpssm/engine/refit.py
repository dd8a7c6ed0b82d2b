"""The refit: a first fit of a whole run, which paths and ICA sharpen and adjacent bands vote on.

Shapes: N bands, J beams, M live channels and outputs, T frames, k snapshots in a tile.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .carrier import waveforms
from .fit.algebra import TINY, diagonal, on_constant, squared
from .fit.ica import separate, spectral_overlap
from .fit.linking import SAME_EMITTER, joining_gains, link_bands, uncrossed
from .fit.nulls import deepen_nulls
from .fit.paths import by_paths, is_wide
from .fit.rotation import ROUGHNESS
from .fit.sources import CLEAR_SNR, Sources
from .fitting import Fit, Statistics, expected_loss, first_fit, first_variances, rotation_prior
from .misfit import visible_share
from .picks import INCUMBENT
from .sectors import NEVER
from .tiling import Tiling
from .wanted import Appraisal, Wanted

SWEEPS = 7  # of the rotation, which close sources need
MOST_SEPARATED = 8  # sources in a band; ICA's cost grows with their square
WORTH_SEPARATING = 0.03  # of an output's noise, that the others may leak into it
QUORUM = 0.4  # of an emitter's bands; echoes bend a signal out of the sector in half of them
PLANE_LIKENESS = 0.7  # a direct wave with two echoes 7 dB down still reaches it
ROUGH_LIKENESS = 0.5  # of an emitter's signatures in adjacent bands, before ICA
RELINKINGS = 3  # at most; each is a fit of the paths
SURE_ERROR = 0.01  # of a signature that is worth remembering
SPECTRUM_FRAMES = 4  # the newest, which show how narrow a source is


def refit(
    statistics: Statistics, wanted: Wanted, tiles: np.ndarray, bands: np.ndarray, tiling: Tiling
) -> tuple[Fit, np.ndarray]:
    """For the `bands`, (N,) rising, whose newest `tiles` are (T, N, M + 1, k).

    Also returns the signatures that are sure, (N, M, M) of unit norm, with zeros for the rest.
    """
    wanted = wanted.in_bands(bands)
    sources, appraisal, has_tone = first_fit(
        statistics, wanted, tiles, tiling.is_spectral, SWEEPS, may_be_full=tiling.bands == 1
    )
    emitters = emitters_of(sources, bands, ROUGH_LIKENESS)
    prior = rotation_prior(sources, appraisal, wanted)
    if len(bands) > 1 and wanted.sectors:
        parted, prior, emitters = _parted(sources, prior, emitters, bands)
        if parted is not sources:
            sources, appraisal = parted, wanted.appraise(parted, statistics.reference)
    appraisal = by_vote(sources, appraisal, emitters)
    scores = appraisal.scores.max(1)
    # An emitter has one rank in all its bands, so that they make one waveform. The signal is first.
    is_first = (scores == scores.max(1, keepdims=True)) & (scores > NEVER)
    powers = np.bincount(emitters.ravel(), sources.powers.ravel())[emitters]
    ranks = np.argsort(-np.where(is_first, np.inf, powers), axis=1, kind="stable")
    variances = first_variances(prior, sources.snapshots)
    excess = np.take_along_axis(variances.sum(2) * sources.snrs, ranks[:, : wanted.beams], 1)
    is_worth = (excess.max(1) > WORTH_SEPARATING) & (is_first.any(1) | (len(bands) == 1))
    may_pass = (scores > NEVER) | ~is_first.any(1, keepdims=True)
    harmless = WORTH_SEPARATING / (sources.snrs * may_pass + TINY)
    is_sure, is_strong = sources.is_clear, sources.powers > CLEAR_SNR * sources.noise[:, None]

    for group in _adjacent(bands, is_worth):
        rows, columns = (
            group[:, None],
            ranks[group, : min(sources.order[group].max(), MOST_SEPARATED)],
        )
        pairs = rows[..., None], columns[..., None], columns[:, None]
        signatures = sources.signatures[rows, :, columns]
        filters = on_constant(sources.demixing[rows, columns], sources.offset[group])
        found = separate(
            tiles[:, group[0] : group[-1] + 1],
            tiling,
            filters,
            joining_gains(signatures, filters[..., :-1]),
            statistics.covariance[group],
            sources.snapshots[group],
            prior[pairs] + 1e-12,
            harmless[rows, columns],
            sources.is_clear[rows, columns],
        )
        if not np.isfinite(found.transform + found.variance).all():  # samples with no noise
            continue
        heard = diagonal(filters[..., :-1] @ signatures.swapaxes(1, 2))[..., None] + TINY
        mixed = np.linalg.inv(found.transform).swapaxes(1, 2) @ (signatures / heard)
        sources.signatures[rows, :, columns] = mixed * np.abs(heard)
        sources.demixing[rows, columns] = found.transform @ filters[..., :-1]
        sources.crosstalk[rows, columns] = np.minimum(found.variance, 1).sum(2)
        variances[pairs] = found.variance
        # A full array's weakest source may be noise, unless it is not Gaussian.
        is_sure[rows, columns] |= is_strong[rows, columns] & found.is_informed
        is_sure[rows, columns] &= ~found.is_dependent.any(1)
    if is_worth.any():
        sources = sources.measured()
        appraisal = wanted.appraise(sources, statistics.reference)
        appraisal = by_vote(sources, appraisal, emitters_of(sources, bands))
    if statistics.earlier is not None and wanted.sectors:
        is_signal = (appraisal.scores > NEVER).any(1)
        sources, variances = deepen_nulls(sources, variances, is_signal, statistics.earlier)

    is_sure &= (sources.powers[:, None] @ variances)[:, 0] < SURE_ERROR * sources.powers
    # A blend would confirm itself for good, and narrow senders blend by chance. So the geometry
    # must bear out a narrow one.
    if (is_rough := is_sure & (appraisal.likeness < 1 - ROUGHNESS)).any():
        is_sure &= ~is_rough | _is_well_sampled(sources, emitters, tiles, tiling)
    sure = sources.signatures * (is_sure / np.sqrt(sources.powers + TINY))[:, None]
    loss = expected_loss(sources, appraisal, sources.crosstalk)
    return Fit(sources, appraisal, loss, has_tone), sure


def emitters_of(sources: Sources, bands: np.ndarray, least: float = SAME_EMITTER) -> np.ndarray:
    """(N, M): the number of each source's emitter, which it shares with those it is linked to."""
    numbers = np.arange(sources.powers.size).reshape(sources.powers.shape)
    if len(held := np.flatnonzero(sources.order)) > 1:
        linked = link_bands(sources.signatures[held], sources.demixing[held], bands[held], least)
        numbers[held] = numbers[held].ravel()[linked]
    return numbers


def by_vote(sources: Sources, appraisal: Appraisal, emitters: np.ndarray) -> Appraisal:
    """An emitter is the signal in all its bands or in none, as echoes bend it in some."""
    if len(emitters) == 1:
        return appraisal
    scores, labels = appraisal.own_scores.copy(), emitters.ravel()
    trust, size = np.sqrt(sources.powers / sources.noise[:, None]), emitters.shape[1]
    least = 1 - (1 - PLANE_LIKENESS) * visible_share(size)
    is_direct = size * squared(appraisal.gains) > least * sources.powers[:, None]

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(labels, values.ravel())[emitters]

    quorum = QUORUM * total(trust)
    for own in scores.swapaxes(0, 1):
        own[total(trust * (own > NEVER)) <= quorum] = NEVER
        wins = (own == own.max(1, keepdims=True)) & (own > NEVER)
        votes = total(trust * wins)
        usual = total(trust * np.where(wins, own, 0)) / (votes + TINY)
        usual += np.log(np.maximum(total(wins), 1)) / 2  # for its power in all of them
        elected = np.where(votes > quorum, usual, NEVER)
        # One that loses stays a rival where it lost, as it may take turns with the winner.
        rivals = np.minimum(own, elected.max(1, keepdims=True) - 2 * INCUMBENT)
        own[:] = np.where(elected > NEVER, elected, np.where(votes > 0, rivals, own))
    # A wrong link to an interferer must not vote out a wave from the sector that has no rival.
    is_kept = is_direct & ~(scores > NEVER).any(2, keepdims=True)
    scores = np.where(is_kept, appraisal.own_scores, scores)
    # Wide emitters need bands only for their echoes, so it is those that have bent them.
    is_narrow = sources.is_clear.any(1).mean() < 0.5
    return appraisal._replace(scores=scores, is_doubted=appraisal.is_doubted & is_narrow)


def _is_well_sampled(
    sources: Sources, emitters: np.ndarray, tiles: np.ndarray, tiling: Tiling
) -> np.ndarray:
    """(N, M): whether a source has many bands, or in one band many independent samples."""
    if tiling.bands > 1:
        return is_wide(emitters)
    outputs = np.concatenate(
        waveforms(sources, tiles[-SPECTRUM_FRAMES:], tiling.is_spectral)[:, 0], axis=1
    )
    return diagonal(spectral_overlap(outputs)) < SURE_ERROR * sources.snapshots[:, None]


def _parted(
    sources: Sources, prior: np.ndarray, emitters: np.ndarray, bands: np.ndarray
) -> tuple[Sources, np.ndarray, np.ndarray]:
    """As `by_paths`, and the emitters. Where that mends their links, it is done anew with them."""
    emitters = uncrossed(sources.signatures, emitters)
    for _ in range(RELINKINGS):
        parted, posterior = by_paths(sources, emitters, prior)
        if parted is sources:
            break
        last = emitters
        emitters = uncrossed(parted.signatures, emitters_of(parted, bands, ROUGH_LIKENESS))
        counts = parted.is_clear & is_wide(last) & is_wide(emitters)
        groups = last, emitters, last * last.size + emitters
        if len({len(np.unique(each[counts])) for each in groups}) == 1:
            break
    return parted, posterior, emitters


def _adjacent(bands: np.ndarray, is_chosen: np.ndarray) -> Iterator[np.ndarray]:
    """The indices of each stretch of chosen bands."""
    index = np.flatnonzero(is_chosen)
    yield from filter(len, np.split(index, 1 + np.flatnonzero(np.diff(bands[index]) > 1)))
