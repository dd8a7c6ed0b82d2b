"""R fixes the sources' signatures up to a rotation: A = B T for any unitary T. These choose one.

Shapes: N covariances, M channels, n columns, G plane waves.
"""

from __future__ import annotations

import numpy as np

from .algebra import TINY, diagonal, hermitian, identity, picked, solved, squared
from .newton import STALLED
from .subspace import Subspace

ROUGHNESS = 0.1  # the share of a real source's power that no plane wave explains
LEAST_ROUGHNESS = 0.01  # the same for a good array, by which two solutions are compared
FAMILIAR_ROUGHNESS = 0.003
REPULSION = 0.3
TIE = 0.03  # of two costs or contrasts, so that chance does not choose between equals


def by_plane_waves(
    subspace: Subspace, waves: np.ndarray, familiar: np.ndarray | None, sweeps: int
) -> np.ndarray:
    """Signatures A, (N, M, M), that are as near to the `waves`, (N or 1, M, G), as R allows.

    It minimises sum_k log(|a_k|^2 - (1 - ROUGHNESS) max_g |wave_g^H a_k|^2), the likelihood of
    plane waves with errors of unknown size, by Jacobi rotations of all pairs at once. A source that
    is no plane wave thus has no say. The waves' norms, at most 1, are their prior odds.
    `familiar` signatures, (N or 1, M, n), count as waves with far smaller errors.
    """
    signatures = _basis(subspace)
    if not (several := subspace.order > 1).any():
        return signatures
    width, some = subspace.order.max(), Subspace(*(each[several] for each in subspace))
    plane = waves.shape[2]
    waves = waves if len(waves) == 1 else waves[several]
    if familiar is not None:
        familiar = familiar if len(familiar) == 1 else familiar[several]
        waves = np.concatenate((waves.repeat(len(familiar) // len(waves), 0), familiar), 2)
    scale, is_source = np.sqrt(some.values[:, :1, None]), some.is_source[:, :width]
    basis, heard = signatures[several, :, :width] / scale, overlaps(some.vectors, waves)
    shares = squared(heard)
    # The cost has local minima, so there are two starts: MUSIC's waves, and the eigenvectors.
    rotation, by_music = _music_start(some, heard[:, :width], shares)
    columns = np.concatenate((basis @ rotation, basis))
    best = np.concatenate((by_music, _eigenvector_waves(some.energies, width, shares)))
    is_source = np.concatenate((is_source, is_source))
    is_pair = (is_source[:, None] & is_source[..., None]) > identity(width)
    waves = waves if len(waves) == 1 else np.concatenate((waves, waves))
    for sweep in range(sweeps):
        nearest = waves[np.arange(len(waves))[:, None], :, best]
        nearest = (
            nearest * np.sqrt(1 - np.where(best < plane, ROUGHNESS, FAMILIAR_ROUGHNESS))[..., None]
        )
        rotation, last = _jacobi_rotation(columns, nearest, is_pair), best
        columns = columns @ rotation
        shares, powers = squared(overlaps(columns, waves)), squared(columns).sum(1)
        if familiar is not None:  # each is one source's, or a strong one would be split in two
            likeness = shares[..., plane:] / (powers[..., None] + TINY)
            shares[..., plane:] *= likeness == likeness.max(1, keepdims=True)
        best = shares.argmax(-1)
        # Never within a quick fit's two, or a window's fit would depend on the rest of its batch.
        if (
            sweep
            and (best == last).all()
            and squared(rotation - identity(width)).max() < STALLED**2
        ):
            break
    misfits = powers - (1 - LEAST_ROUGHNESS) * picked(shares, best)
    first, second = np.log(misfits + ~is_source).sum(1).reshape(2, -1, 1, 1)
    starts = columns.reshape(2, -1, *columns.shape[1:])
    signatures[several, :, :width] = scale * np.where(first <= second + TIE, *starts)
    return signatures


def by_reference(subspace: Subspace, reference: np.ndarray | None) -> np.ndarray:
    """Signatures A, (N, M, M), that also make A^H Q^-1 A diagonal, for a `reference` covariance Q.

    They belong to the generalised eigenvectors of (R, Q), so what Q lacks is set apart from what
    it holds. With no reference they are the eigenvectors.
    """
    basis = _basis(subspace)
    if reference is None:
        return basis
    contrast = hermitian(basis) @ solved(reference, basis)
    # What Q holds has a contrast of 1 however it is turned, and is left as the eigenvectors.
    ranks = np.where(
        subspace.is_source, -TIE * np.arange(basis.shape[1]), -1 - TIE * basis.shape[1]
    )
    contrast += ranks[:, None] * identity(basis.shape[1])  # empty columns stay last
    return basis @ np.linalg.eigh(contrast)[1][..., ::-1]


def overlaps(columns: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """a^H wave, (N, n, G), for (N, M, n) `columns` of moderate scale."""
    return hermitian(columns).astype(np.complex64, order="C") @ waves


def _basis(subspace: Subspace) -> np.ndarray:
    return subspace.vectors * np.sqrt(subspace.energies)[:, None]


def _music_start(
    subspace: Subspace, heard: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The unitary T nearest to the waves that best lie in the sources' subspace, and those waves.

    `heard` is U^H waves, (N, n, G), and `shares` its square for all M eigenvectors. The sources
    are orthogonal once whitened, so each wave puts off those that are not orthogonal to it.
    """
    count, width = heard.shape[:2]
    is_source, items = subspace.is_source[:, :width], np.arange(count)
    # Every wave lies in the subspace of a full array, so the weakest eigenvector stays out.
    misfit = 1 - (subspace.is_source[:, None, :-1].astype(np.float32) @ shares[:, :-1])[:, 0]
    misfit = np.maximum(misfit, np.float32(1e-5))  # below it rounding would rank them
    energies = subspace.energies[:, :width] / subspace.values[:, :1]
    white = heard * (is_source / np.sqrt(energies + 1e-30)).astype(np.float32)[..., None]
    norms = squared(white).sum(1) + np.float32(1e-30)
    best = np.zeros((count, width), int)
    for column in best.T:
        column[:] = misfit.argmin(1)
        alike = squared(white[items, None, :, column].conj() @ white)[:, 0]
        misfit += REPULSION * alike / (norms * norms[items, column, None] + np.float32(1e-30))
        misfit[items, column] = np.inf
    chosen = white[items[:, None], :, best] * np.sqrt(norms[items[:, None], best])[..., None]
    # What the waves leave open stays with the eigenvectors.
    chosen = chosen * is_source[..., None] + 1e-3 * identity(width)
    left, _, right = np.linalg.svd(chosen.swapaxes(1, 2))
    return left @ right, best


def _eigenvector_waves(energies: np.ndarray, width: int, shares: np.ndarray) -> np.ndarray:
    """(N, n): each eigenvector's wave, which may lie partly along the stronger ones."""
    costs = 1 / (1 + energies[:, None] / (energies[:, :width, None] + TINY) / 2)
    costs[:, range(width), range(width)] = ROUGHNESS
    misfit = costs.astype(np.float32) @ shares + (1.001 - shares.sum(1, keepdims=True))
    return (shares[:, :width] / misfit).argmax(-1)


def _jacobi_rotation(columns: np.ndarray, nearest: np.ndarray, is_pair: np.ndarray) -> np.ndarray:
    """Each pair's best turn, given the columns' `nearest` waves, (N, n, M), as one unitary."""
    gram = hermitian(columns) @ columns
    heard = nearest.conj() @ columns
    misfits = diagonal(gram).real[:, None] - squared(heard)  # [i, j]: of column j, to wave i
    own = diagonal(misfits)[..., None] + 1e-30
    slope = (gram - diagonal(heard).conj()[..., None] * heard) / own
    slope = (slope - hermitian(slope)) * is_pair
    curvature = misfits / own - 1
    size = np.abs(slope) + TINY
    half = slope * (np.tan(np.arctan2(2 * size, curvature + curvature.swapaxes(1, 2)) / 4) / size)
    unit = identity(gram.shape[1])
    return np.linalg.solve(unit - half, unit + half)  # Cayley's transform
