"""Whether the geometry and the calibration can be trusted, by how the sources fit plane waves.

The beam, the fault and the choice of bands all ask here. Shapes: N fits, M live channels.
"""

from __future__ import annotations

import numpy as np

from .fit.algebra import TINY
from .fit.sources import SPUR, Sources

GROSS_MISFIT = 0.25  # of a source's power; phase errors of 30 degrees leave this much
ECHO_RATIO = 3.0  # the most misfit that echoes cause, over its part in the magnitudes
RAISED_PENALTY = 3.0  # on the misfit to a wave from above, whose elevation takes up some errors


def visible_share(size: int) -> float:
    """Of a misfit, on so many elements. The fewer they are, the more a wave is like any other."""
    return min((size - 1) / 4, 1)


def bent_sources(sources: Sources, likeness: np.ndarray) -> np.ndarray:
    """(N, M): the clear sources that are no plane waves, given their `likeness` to the nearest."""
    is_spur = sources.powers < SPUR * sources.powers.max(1, keepdims=True)
    # The rotation among n sources takes up a part of their errors.
    size = likeness.shape[1]
    freedom = (size - (sources.order[:, None] + 1) / 2) / (size - 1)
    return sources.is_clear & ~is_spur & (1 - likeness > GROSS_MISFIT * freedom)


def scrambled_fits(sources: Sources, likeness: np.ndarray, to_sky: np.ndarray) -> np.ndarray:
    """(N,): where no direction means anything. Several sources are bent in phase alone, as by a
    wrong calibration and not by echoes, which bend magnitudes too.

    `to_sky`, (N, M), is the likeness to the nearest wave at any elevation.
    """
    powers, size = sources.powers, sources.powers.shape[1]
    uneven = 1 - np.abs(sources.signatures).sum(1) ** 2 / (size * powers + TINY)
    in_phase = np.minimum(1 - likeness, RAISED_PENALTY * (1 - to_sky)) - ECHO_RATIO * uneven
    most = GROSS_MISFIT * visible_share(size)
    return (((in_phase - most) * sources.is_clear).sum(1) > 0) & (sources.is_clear.sum(1) > 1)
