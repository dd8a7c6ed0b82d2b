"""Small helpers over leading axes."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

TINY = 1e-300
SIGNIFICANT = 12.0  # a squared correlation over its variance: one false alarm in e^12


def hermitian(matrices: np.ndarray) -> np.ndarray:
    """X^H."""
    return matrices.conj().swapaxes(-1, -2)


def squared(values: np.ndarray) -> np.ndarray:
    """|x|^2."""
    return values.real**2 + values.imag**2


def stokes_vectors(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """(|x|^2 - |y|^2, 2 Re x y*, 2 Im x y*), (..., 3, k), of two (..., k) outputs."""
    cross = 2 * one * other.conj()
    return np.stack((squared(one) - squared(other), cross.real, cross.imag), -2)


def diagonal(matrices: np.ndarray) -> np.ndarray:
    return matrices.diagonal(0, -2, -1)


@cache
def identity(size: int) -> np.ndarray:
    """I, which is shared and so must not be written to."""
    return np.eye(size)


def picked(values: np.ndarray, index: np.ndarray) -> np.ndarray:
    """`values[..., index]` for each item's own `index`, which has their other axes."""
    rows = np.arange(index.size)
    return values.reshape(index.size, values.shape[-1])[rows, index.ravel()].reshape(index.shape)


def output_powers(filters: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """diag(F R F^H), (..., n), for the rows of `filters` F, (..., n, M)."""
    return np.einsum("...nm,...nm->...n", filters @ covariance, filters.conj()).real


def solved(covariance: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """R^-1 V, with just enough diagonal loading for a singular R."""
    loading = 1e-12 * diagonal(covariance).real.sum(-1)[..., None, None] + 1e-150
    return np.linalg.solve(covariance + loading * identity(covariance.shape[-1]), vectors)


def centred(covariance: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """(N, M, M): that of the channels less their mean, the `offset`, from the `covariance` of the
    channels and a constant."""
    return covariance[:, :-1, :-1] - offset[..., None] * covariance[:, -1:, :-1]


def on_constant(filters: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """(N, n, M) `filters` with a last tap, on the constant, that subtracts the `offset`, (N, M)."""
    return np.concatenate((filters, -(filters @ offset[..., None])), axis=-1)


def taken(record: Any, index: Any) -> Any:
    """Some of the N items of an array, of a named tuple of arrays, or of such tuples."""
    if isinstance(record, tuple):
        return type(record)(*[taken(each, index) for each in record])
    return None if record is None else record[index]


def one(record: Any, index: int) -> Any:
    """That item alone, as N = 1."""
    return taken(record, slice(index, index + 1))


def merged(record: Any, index: Any, part: Any) -> Any:
    """A copy of `record` with `part` at `index`."""
    if isinstance(record, tuple):
        return type(record)(*[merged(a, index, b) for a, b in zip(record, part, strict=True)])
    if record is None:
        return None
    record = record.copy()
    record[index] = part
    return record
