"""Small matrix helpers over leading axes."""

from __future__ import annotations

import numpy as np

TINY = 1e-300


def hermitian(matrices: np.ndarray) -> np.ndarray:
    """X^H."""
    return matrices.conj().swapaxes(-1, -2)


def squared(values: np.ndarray) -> np.ndarray:
    """|x|^2."""
    return values.real**2 + values.imag**2


def diagonal(matrices: np.ndarray) -> np.ndarray:
    return matrices.diagonal(0, -2, -1)


def output_powers(filters: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """diag(F R F^H), (..., n), for the rows of `filters` F, (..., n, M)."""
    return np.einsum("...nm,...nm->...n", filters @ covariance, filters.conj()).real


def solved(covariance: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """R^-1 V, with just enough diagonal loading for a singular R."""
    loading = 1e-12 * diagonal(covariance).real.sum(-1)[..., None, None] + 1e-150
    return np.linalg.solve(covariance + loading * np.eye(covariance.shape[-1]), vectors)
