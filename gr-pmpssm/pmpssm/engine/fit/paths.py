"""Parts wide emitters by their paths, which all their bands share.

Echoes make a signature no plane wave, and another one in each band. But all of an emitter's
signatures lie in the span of its few paths, and blends of two emitters do not. So each emitter has
an angular Gaussian, with Tyler's estimate of its scatter. Expectation maximisation alternates that
estimate with a step on each band's mixing.

Shapes: B bands, E emitters, M channels, n sources.
"""

from __future__ import annotations

import numpy as np

from .algebra import TINY, diagonal, hermitian, identity, squared
from .newton import MOST_STEPS, pairwise_step
from .sources import Sources

SETTLED = 0.1  # a step's square over its variance
TRUST = 0.1  # of what the paths claim to know: they cannot see a blend that is alike in all bands


def is_wide(emitters: np.ndarray) -> np.ndarray:
    """(B, M): whether a source's emitter has so many bands that a small span is no chance."""
    return np.bincount(emitters.ravel())[emitters] >= emitters.shape[1]


def by_paths(
    sources: Sources, emitters: np.ndarray, prior: np.ndarray
) -> tuple[Sources, np.ndarray]:
    """`emitters`, (B, M), numbers each source's emitter. The `prior`, (B, M, M), is the variance of
    source j's share in output i, and is returned with what the paths add."""
    size, width = emitters.shape[1], sources.order.max()
    labels, is_member = emitters[:, :width], is_wide(emitters)[:, :width]
    is_pair, powers = prior[:, :width, :width] > 0, sources.powers[:, :width]
    if not (is_pair & is_member[:, None]).any():
        return sources, prior
    members = labels == np.unique(labels[is_member])[:, None, None]
    own, first = members.argmax(0), sources.signatures[..., :width]
    snapshots = sources.snapshots[:, None, None]
    errors = np.clip(sources.floor[:, None, None] / snapshots / (powers[..., None] + TINY), 1e-7, 1)
    geometry = 1 / (prior[:, :width, :width] + 1e-12)
    # The geometry errs alike in all of an emitter's bands, so they share one vote.
    pull = geometry / np.bincount(labels.ravel())[labels][:, None] / snapshots

    unit = identity(width)
    mixing = inverse = unit + 0j * pull
    variances, distances = is_pair / snapshots, powers[..., None]
    for _ in range(MOST_STEPS):
        signatures = first @ mixing
        # A signature counts with its doubt, or the scatter would close in on a blend.
        doubts = unit + variances
        shares = members / (np.sum(doubts * distances, 1) + TINY)
        weights = (doubts @ shares.transpose(1, 2, 0)).reshape(labels.size, -1).T
        rows = signatures.swapaxes(1, 2).reshape(-1, size)
        values, vectors = np.linalg.eigh(rows.T * weights[:, None] @ rows.conj())
        values = (values / values.sum(1, keepdims=True))[own] + errors
        # [b, j, :, i] is signature i, whitened by the scatter of j's emitter.
        white = hermitian(vectors)[own] @ signatures[:, None] / np.sqrt(values)[..., None]
        distances = squared(white).sum(2).swapaxes(1, 2)
        scale = (size * is_member / (diagonal(distances) + TINY))[:, None] / snapshots
        gradient = np.einsum("bjmi,bjmj->bij", white.conj(), white) * scale
        gradient += pull * mixing / diagonal(mixing)[:, None] - inverse @ hermitian(inverse)
        turn, variances = pairwise_step(gradient, 1 + distances * scale + pull, is_pair)
        variances = np.minimum(variances / snapshots, 1) * is_pair
        mixing = mixing @ (unit + turn)
        inverse = np.linalg.inv(mixing)
        norms = np.linalg.norm(inverse, axis=2)  # the sources keep unit power
        mixing, inverse = mixing * norms[:, None], inverse / norms[..., None]
        if (squared(turn) / (variances + TINY)).mean(0).max() < SETTLED:
            break

    filters = inverse @ hermitian(first) @ sources.precision
    filters /= np.sqrt(np.abs(diagonal(filters @ first @ hermitian(inverse))) + TINY)[..., None]
    signatures, demixing, prior = sources.signatures.copy(), sources.demixing.copy(), prior.copy()
    signatures[..., :width], demixing[:, :width][powers > 0] = first @ mixing, filters[powers > 0]
    certainty = np.maximum(TRUST * (distances * scale * snapshots + geometry), geometry)
    prior[:, :width, :width] = is_pair / certainty
    return sources._replace(signatures=signatures, demixing=demixing).measured(), prior
