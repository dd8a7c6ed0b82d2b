"""What a fit finds: x = A s + noise + offset, and the outputs that separate the sources."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .algebra import TINY, hermitian, squared
from .subspace import FULL_RANGE, Subspace

CLEAR_SNR = 10.0  # after a plain beam, of a source whose signature is worth asking
OVERSAMPLING = 4.0  # the sample rate over a usual signal's bandwidth
SPUR = 3e-3  # of a source's power: a receiver's own spurs and phase noise are this faint


class Sources(NamedTuple):
    """For N covariances of M channels. The first n of the M columns and outputs are sources."""

    signatures: np.ndarray
    """A, (N, M, M): each source's response times its amplitude; then zeros."""
    demixing: np.ndarray
    """W, (N, M, M): each row is a source's MMSE filter, or hears noise alone. Unit output power."""
    precision: np.ndarray
    """R^-1, (N, M, M), with the noise's eigenvalues made equal."""
    offset: np.ndarray
    """The receiver's DC offset, (N, M)."""
    order: np.ndarray
    """n, (N,): how many sources there are."""
    noise: np.ndarray
    """Per element, (N,)."""
    snapshots: np.ndarray
    """K, (N,)."""
    crosstalk: np.ndarray
    """(N, M): the share of each output's power that is expected to be the other sources'."""
    offset_error: np.ndarray
    """(N, M): likewise the `offset`'s error, which is its source's own mean by chance."""
    powers: np.ndarray
    """(N, M): summed over the elements."""
    snrs: np.ndarray
    """(N, M): each output's power over its noise."""

    def measured(self) -> Sources:
        """With the `powers` and `snrs` of its signatures and outputs."""
        snrs = 1 / (self.noise[:, None] * squared(self.demixing).sum(2) + TINY)
        return self._replace(powers=squared(self.signatures).sum(1), snrs=snrs)

    @property
    def is_clear(self) -> np.ndarray:
        """(N, M): the sources whose signatures are worth asking."""
        return self.powers > CLEAR_SNR * self.floor[:, None]

    @property
    def floor(self) -> np.ndarray:
        """(N,): the noise per element; in a full array, the most that it can be."""
        return self.noise * np.where(self.order == self.offset.shape[1], FULL_RANGE, 1)


def sources_of(
    subspace: Subspace,
    signatures: np.ndarray,
    offset: np.ndarray,
    has_mean: np.ndarray,
    snapshots: np.ndarray,
) -> Sources:
    """With `signatures` A such that A A^H is the sources' share of R. Where a covariance
    `has_mean`, (N,), the `offset` is in doubt even if it is taken for 0."""
    precision = subspace.vectors / subspace.values[:, None] @ hermitian(subspace.vectors)
    columns = np.where(subspace.is_source[:, None], signatures, subspace.vectors)
    filters = precision @ columns
    filters /= np.sqrt(np.sum(columns.conj() * filters, 1, keepdims=True).real) + TINY
    # Sources correlate by chance, and so each leaks 1 / K into the others' outputs.
    crosstalk = np.maximum(subspace.order - 1, 0)[:, None] / np.maximum(snapshots, 1)[:, None]
    crosstalk = crosstalk * subspace.is_source
    offset_error = (has_mean * OVERSAMPLING / snapshots)[:, None] * subspace.is_source
    return Sources(
        signatures,
        hermitian(filters),
        precision,
        offset,
        subspace.order,
        subspace.noise,
        snapshots,
        crosstalk,
        offset_error,
        crosstalk,
        crosstalk,
    ).measured()
