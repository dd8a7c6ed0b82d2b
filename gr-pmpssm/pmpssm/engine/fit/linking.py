"""Joins the sources of adjacent bands into emitters, by their signatures."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from .algebra import TINY, diagonal, hermitian, identity, squared

SAME_EMITTER = 0.8  # the squared correlation of its signatures in adjacent bands, or in runs
LIKE_POWER = 10.0  # sources further apart than this do not blend evenly
EXCHANGES = 4
VALLEY = 10.0  # in power; echoes cut no such notch into all the elements at once


def link_bands(
    signatures: np.ndarray, demixing: np.ndarray, bands: np.ndarray, least: float = SAME_EMITTER
) -> np.ndarray:
    """An emitter's number, (B, M), for each column of (B, M, M) `signatures` in rising `bands`.

    Two are linked where each is the other's nearest, with a likeness over `least`. A weak source's
    signature is uncertain along the strong ones, so they are also alike if each one's row of the
    `demixing` hears the other as it does its own. Where two neighbours' skirts meet, a source is a
    blend that is like both, so no link leads out of a valley.
    """
    count, size = signatures.shape[:2]
    powers = squared(signatures).sum(1)
    units = signatures / np.sqrt(powers + TINY)[:, None]
    own = np.abs(diagonal(demixing @ signatures))
    filters = demixing * ((own > 0) / (own + TINY))[..., None]
    heard = filters[1:] @ signatures[:-1] * (filters[:-1] @ signatures[1:]).swapaxes(1, 2)
    heard = np.abs(heard)
    likeness = squared(hermitian(units[1:]) @ units[:-1])
    likeness = np.maximum(likeness, np.minimum(heard, 1 / (heard + TINY)))
    likeness *= (np.diff(bands) == 1)[:, None, None]
    before = likeness.argmax(2)
    is_mutual = np.take_along_axis(likeness.argmax(1), before, 1) == np.arange(size)
    is_linked = is_mutual & (likeness.max(2) > least)
    rises = np.where(is_linked, powers[1:] / (np.take_along_axis(powers[:-1], before, 1) + TINY), 1)
    has_fallen = np.take_along_axis(rises[:-1], before[1:], 1) < 1 / VALLEY
    is_linked[1:] &= ~(has_fallen & (rises[1:] > VALLEY))
    parents = np.arange(count * size).reshape(count, size)
    parents[1:] = np.where(is_linked, parents[:-1, :1] + before, parents[1:])
    labels = parents.ravel()
    for _ in range(count.bit_length()):  # each step doubles how far back a label has come
        labels = labels[labels]
    return labels.reshape(count, size)


def uncrossed(signatures: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The (B, M) `labels` of `link_bands`, exchanged where two sources are more like each other's
    emitters than their own, as in k-means. Links cross where a fit has blended the two evenly."""
    size = signatures.any((0, 1)).sum()  # the sources come first
    signatures, (labels, rest) = signatures[..., :size], np.split(labels, [size], 1)
    count, powers = len(labels), squared(signatures).sum(1)
    is_near = powers[:, None] < LIKE_POWER * powers[..., None]
    is_pair, columns = is_near & is_near.swapaxes(1, 2), np.arange(size)
    if not (is_pair > identity(size)).any():
        return np.hstack((labels, rest))
    units = signatures.swapaxes(1, 2) / np.sqrt(powers + TINY)[..., None]
    outers = (units[..., None] * units[:, :, None].conj()).reshape(count, size, -1)
    for _ in range(EXCHANGES):
        index = np.unique(labels, return_inverse=True)[1].ravel()
        means = csr_array((1 / np.bincount(index)[index], (index, np.arange(index.size))))
        scatters = (means @ outers.reshape(index.size, -1))[index].reshape(outers.shape)
        likeness = (outers @ hermitian(scatters)).real
        gains = likeness - diagonal(likeness)[..., None]
        partners = ((gains + gains.swapaxes(1, 2)) * is_pair + 1e-6 * identity(size)).argmax(2)
        partners = np.where(np.take_along_axis(partners, partners, 1) == columns, partners, columns)
        if (partners == columns).all():
            break
        labels = np.take_along_axis(labels, partners, 1)
    return np.hstack((labels, rest))


def joining_gains(signatures: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """(B, n): each source's amplitude, with the phase at which a band's (B, n, M) `filters` hear
    the next one's `signatures` as they do their own."""
    steps = np.angle(np.sum(filters[:-1] * signatures[1:], axis=2))
    phases = np.concatenate((np.zeros((1, steps.shape[1])), steps.cumsum(0)))
    return np.linalg.norm(signatures, axis=2) * np.exp(1j * phases)
