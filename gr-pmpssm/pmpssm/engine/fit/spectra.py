"""ICA's step for Gaussian sources, which only their spectra tell apart.

By Whittle's likelihood their covariance is made diagonal at all frequencies at once (Pham).

Shapes: n outputs, N samples.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..tiling import covariances
from .algebra import SIGNIFICANT, diagonal, hermitian, identity, output_powers
from .newton import MOST_STEPS, STALLED, pairwise_step

PARTS, FRAME = 32, 256  # of the spectrum, and the samples in an FFT
FLOOR = 0.1  # of an output's mean level; below it lies noise, which the outputs share
LEAST_CONTRAST = 0.02  # that is no mere ripple of the channels


def by_spectra(
    outputs: np.ndarray, transform: np.ndarray, prior: np.ndarray, is_pair: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A better `transform` of (n, N) `outputs`, and the variance of source j's share in output i,
    which is infinite where the spectra say nothing. Both are (1, n, n), as is its `prior`."""
    size, count = len(outputs), outputs.shape[1] // FRAME * FRAME
    if not count:
        return transform, np.full(prior.shape, np.inf)
    bins = fft.fft(outputs[:, -count:].reshape(size, -1, FRAME), norm="ortho")
    bins = bins.reshape(size, -1, PARTS, FRAME // PARTS).transpose(2, 0, 1, 3)
    parts = covariances(bins.reshape(PARTS, size, -1))
    powers, pull = output_powers(transform, parts.mean(0)), 1 / (count * prior)
    for _ in range(MOST_STEPS):
        heard = transform @ parts @ hermitian(transform)
        levels = diagonal(heard).real[..., None] + FLOOR
        gradient = (heard / levels).mean(0) + pull * transform / diagonal(transform)[..., None]
        ratios = (levels.swapaxes(1, 2) / levels).mean(0)
        is_moved = is_pair & (ratios * ratios.T > 1 + LEAST_CONTRAST + SIGNIFICANT * PARTS / count)
        turn, variance = pairwise_step(gradient, ratios + pull, is_moved)
        transform = (identity(size) + turn) @ transform
        if np.abs(turn).max() < STALLED:
            break
    scales = np.sqrt(powers / output_powers(transform, parts.mean(0)))
    # A signal fills about half of the bins.
    return transform * scales[..., None], np.where(is_moved, 2 * variance / count, np.inf)
