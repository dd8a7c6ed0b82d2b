"""Finds the channels that carry nothing of their own."""

from __future__ import annotations

import numpy as np

SILENT = 1e-6  # of the median channel's power
IDENTICAL = 5e-7  # 1 - |correlation|^2 of two copies, after rounding to complex64


def usable_channels(covariance: np.ndarray, snapshots: int) -> tuple[np.ndarray, list[str]]:
    """The indices of the channels to keep, and a sentence on each of the others."""
    powers = covariance.diagonal().real
    count = len(powers)
    median = np.sort(powers)[count // 2]
    dead = powers <= SILENT * median
    scale = np.where(dead, np.inf, powers) ** -0.5
    correlation = covariance * scale[:, None] * scale
    coherence = np.abs(correlation) ** 2
    np.fill_diagonal(coherence, 0.0)

    # A loose cable leaves a channel with its own noise while the others hear the same sources.
    best = coherence.max(1)
    chance = 3 * np.log(10 * count) / snapshots
    if np.sort(best)[(count - 1) // 2] > 0.5 and snapshots >= 2 * count:
        dead |= (best < min(chance, 0.3)) & (powers < 0.5 * median)
    faults = [f"channel {k} is dead and is left out" for k in np.flatnonzero(dead)]
    if best.max() <= 1 - IDENTICAL:
        return np.flatnonzero(~dead), faults

    copies = np.triu(coherence > 1 - IDENTICAL)
    doubled = np.flatnonzero(copies.any(0))
    rest = np.setdiff1d(np.flatnonzero(~dead), doubled)
    # An overwhelming source makes channels alike too, but then the rest show no noise either.
    if len(rest) <= len(doubled) or _least_eigenvalue(correlation, rest) < 2 * IDENTICAL:
        return np.flatnonzero(~dead), faults
    faults += [
        f"channel {k} doubles channel {copies[:, k].argmax()} and is left out" for k in doubled
    ]
    return rest, faults


def _least_eigenvalue(matrix: np.ndarray, channels: np.ndarray) -> float:
    return float(np.linalg.eigvalsh(matrix[np.ix_(channels, channels)])[0])
