"""The quasi-Newton step that ICA and the fit of paths share (Pham and Garat)."""

from __future__ import annotations

import numpy as np

from .algebra import hermitian

MOST_STEPS = 20
MOST_TURN, STALLED = 0.4, 0.01  # radians in a step


def pairwise_step(
    gradient: np.ndarray, curvature: np.ndarray, is_moved: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """E of the relative update I + E, and its variance times the snapshots. All are (B, n, n).

    The cost is per snapshot. Its Hessian couples E_ij to E_ji alone, by the 1 that uncorrelated
    sources give, and has the `curvature` on its diagonal.
    """
    other = curvature.swapaxes(1, 2)
    determinant = np.maximum(curvature * other - 1, 1e-9)
    turn = (hermitian(gradient) - other * gradient) / determinant * is_moved
    turn /= np.maximum(np.abs(turn).max((1, 2), keepdims=True) / MOST_TURN, 1)
    return turn, other / determinant
