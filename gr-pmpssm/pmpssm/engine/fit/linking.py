"""Joins the sources of adjacent bands into emitters, by their signatures."""

from __future__ import annotations

import numpy as np

from .algebra import TINY, hermitian, squared

SAME_EMITTER = 0.8  # the squared correlation of its signatures in adjacent bands, or in runs


def link_bands(
    signatures: np.ndarray, bands: np.ndarray, least: float = SAME_EMITTER
) -> np.ndarray:
    """An emitter's number, (B, M), for each column of (B, M, M) `signatures` in rising `bands`.

    Two columns are linked where each is the other's nearest, with a likeness over `least`.
    """
    count, size = signatures.shape[:2]
    norms = np.linalg.norm(signatures, axis=1, keepdims=True) + TINY
    units, ratios = signatures / norms, norms[1:].swapaxes(1, 2) / norms[:-1]
    likeness = squared(hermitian(units[1:]) @ units[:-1]) * (np.diff(bands) == 1)[:, None, None]
    nearness = likeness / (ratios + 1 / ratios)
    before = nearness.argmax(2)
    is_mutual = np.take_along_axis(nearness.argmax(1), before, 1) == np.arange(size)
    is_linked = is_mutual & (np.take_along_axis(likeness, before[..., None], 2)[..., 0] > least)
    parents = np.arange(count * size).reshape(count, size)
    parents[1:] = np.where(is_linked, parents[:-1, :1] + before, parents[1:])
    labels = parents.ravel()
    for _ in range(count.bit_length()):  # each step doubles how far back a label has come
        labels = labels[labels]
    return labels.reshape(count, size)


def joining_gains(signatures: np.ndarray) -> np.ndarray:
    """(B, n): each source's amplitude, with the phase at which its (B, n, M) `signatures` change
    least from band to band."""
    steps = np.angle(np.sum(signatures[:-1].conj() * signatures[1:], axis=2))
    phases = np.concatenate((np.zeros((1, steps.shape[1])), steps.cumsum(0)))
    return np.linalg.norm(signatures, axis=2) * np.exp(1j * phases)
