"""Joins the sources of adjacent bands into emitters, by their signatures."""

from __future__ import annotations

import numpy as np

from .algebra import TINY, diagonal, hermitian, magnitude, squared

SAME_EMITTER = 0.8  # the squared correlation of its signatures in adjacent bands, or in runs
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
    heard = magnitude(heard)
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


def joining_gains(signatures: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """(B, n): each source's amplitude, with the phase at which a band's (B, n, M) `filters` hear
    the next one's `signatures` as they do their own."""
    steps = np.angle(np.sum(filters[:-1] * signatures[1:], axis=2))
    phases = np.concatenate((np.zeros((1, steps.shape[1])), steps.cumsum(0)))
    return np.linalg.norm(signatures, axis=2) * np.exp(1j * phases)
