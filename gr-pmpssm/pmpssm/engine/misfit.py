"""Whether the geometry and the calibration can be trusted, by how the sources fit plane waves.

The beam, the fault and the choice of bands all go by this. Shapes: N fits, M live channels.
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


def judge_geometry(
    sources: Sources, likeness: np.ndarray, to_sky: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The clear sources that are no plane waves, (N, M); and the fits in which no direction means
    anything, (N,), as several are bent in phase alone.

    `likeness` and `to_sky`, (N, M), are to the nearest wave of the horizon and of any elevation.
    """
    size, is_clear = likeness.shape[1], sources.is_clear
    # The rotation among n sources takes up a part of their errors.
    freedom = (size - (sources.order[:, None] + 1) / 2) / (size - 1)
    # Echoes bend magnitudes too, and a wrong calibration does not.
    uneven = 1 - np.abs(sources.signatures).sum(1) ** 2 / (size * sources.powers + TINY)
    in_phase = np.minimum(1 - likeness, RAISED_PENALTY * (1 - to_sky))
    excess = (in_phase - ECHO_RATIO * uneven - GROSS_MISFIT * visible_share(size)) * is_clear
    is_spur = sources.powers < SPUR * sources.powers.max(1, keepdims=True)
    is_bent = is_clear & ~is_spur & ((1 - likeness > GROSS_MISFIT * freedom) | (excess > 0))
    return is_bent, is_bent.any(1) & (excess.sum(1) > 0) & (is_clear.sum(1) > 1)
