"""The sources' subspace and the noise, by eigendecomposition."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .algebra import TINY, picked

MARGIN = 1.3  # a receiver's noise is white across its channels to about a decibel
FULL_RANGE = 100.0
DYNAMIC_RANGE = 1e12  # what complex64 samples can hold


class Subspace(NamedTuple):
    """R = U diag(values) U^H = B B^H + noise I, for N covariances of M channels."""

    values: np.ndarray
    """(N, M), falling. Those that are noise are set to their mean."""
    vectors: np.ndarray
    """U, (N, M, M)."""
    order: np.ndarray
    """n, (N,): how many sources there are."""
    noise: np.ndarray
    """Per element, (N,)."""
    is_source: np.ndarray
    """(N, M)."""
    energies: np.ndarray
    """The squared norms of B's columns, (N, M)."""


def signal_subspace(
    covariance: np.ndarray,
    snapshots: np.ndarray,
    may_be_full: bool,
    ceiling: np.ndarray | float = np.inf,
) -> Subspace:
    """Of (N, M, M) covariances that average `snapshots`, (N,).

    An eigenvalue is a source if it lies beyond the Marchenko-Pastur edge of those below it. A last
    one has none below. It is mostly noise, and geometry fits better if it is taken for that. Where
    the array `may_be_full`, it is a source FULL_RANGE over the noise. Above the `ceiling`,
    (N,), even equal eigenvalues are no noise.
    """
    values, vectors = np.linalg.eigh(covariance)
    size, snapshots = values.shape[1], np.maximum(snapshots, 2.0)[:, None]
    # With K near M the least eigenvalues fall far below the noise, and at K < M to zero.
    rank = np.minimum(snapshots[:, 0] / 2, size).astype(int)
    least = picked(values, size - rank)[:, None]
    values = np.maximum(values, np.maximum(least, values[:, -1:] / DYNAMIC_RANGE + TINY))
    rest = np.arange(1, size + 1)
    means = values.cumsum(1) / rest
    edge = (1 + np.sqrt(rest[1:] / snapshots)) ** 2 * (1 + 3 / np.sqrt(snapshots * rest[:-1]))
    stands_out = values[:, 1:] > MARGIN * edge * means[:, :-1]
    quiet = np.where(stands_out.any(1), stands_out.argmax(1) + 1, size)
    quiet[values[:, 0] > ceiling] = 1
    noise = means[np.arange(len(values)), quiet - 1]
    values = np.where(rest <= quiet[:, None], noise[:, None], values)[:, ::-1]
    is_full = (quiet == 1) & (size == 2 or may_be_full)
    order, noise = size - quiet + is_full, noise / np.where(is_full, FULL_RANGE, 1)
    is_source = rest <= order[:, None]
    energies = (values - noise[:, None]) * is_source
    return Subspace(values, vectors[..., ::-1], order, noise, is_source, energies)
