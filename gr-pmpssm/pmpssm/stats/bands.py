"""Splits the channels into B bands. Band b is centred on `band_centres(B)[b]`, in FFT order."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

KAISER_BETA = 8.0  # sidelobes 58 dB down
_FRAME_ENTRIES = 1 << 16  # that are worked on at once, so that they stay in the cache


def band_centres(bands: int) -> np.ndarray:
    """(B,) in cycles per sample: 0 first, the negative ones last."""
    return fft.fftfreq(bands)


def split_bands(samples: np.ndarray, bands: int) -> np.ndarray:
    """(..., N) samples as (..., T, B): frames of 2 B samples, B / 2 apart, windowed and folded.

    White noise keeps its power in every band. Fewer than 2 B samples give no frame.
    """
    if bands == 1:
        return samples[..., None]
    if samples.shape[-1] < 2 * bands:
        return np.empty((*samples.shape[:-1], 0, bands), samples.dtype)
    # NumPy multiplies real numbers several times as fast, so I and Q are windowed as such.
    kind = np.result_type(samples, np.complex64)
    parts = (
        samples
        if samples.dtype == kind and samples.strides[-1] == kind.itemsize
        else samples.astype(kind, "C")
    )
    parts = parts.view(parts.real.dtype)
    frames = sliding_window_view(parts, 4 * bands, axis=-1)[..., ::bands, :]
    window = _window(bands)
    folded = frames[..., : 2 * bands] * window[: 2 * bands]
    folded += frames[..., 2 * bands :] * window[2 * bands :]
    return fft.fft(folded.view(kind), overwrite_x=True)


def band_covariances(samples: np.ndarray, bands: int) -> np.ndarray:
    """R_b = mean(x_b x_b^H) as (B, M, M), from (M, N) samples; zero for fewer than 2 B.

    Each averages about N / B independent snapshots, and their mean is the whole band's R.
    """
    size, length = samples.shape
    hop, span = max(bands // 2, 1), 2 * bands if bands > 1 else 1
    step = hop * max(_FRAME_ENTRIES // (size * bands), 64)
    total, count = np.zeros((bands, size, size), complex), 0
    for start in range(0, length - span + 1, step):
        frames = split_bands(samples[:, start : start + step + span - hop], bands)
        by_band = frames.transpose(2, 0, 1).astype(complex, order="C")
        total += by_band @ by_band.conj().transpose(0, 2, 1)
        count += frames.shape[1]
    return total / max(count, 1)


@lru_cache(maxsize=16)
def _window(bands: int) -> np.ndarray:
    """Kaiser's, less its pedestal: (4 B,). Each value stands twice, for I and for Q."""
    place = (np.arange(2 * bands) + 0.5 - bands) / bands
    window = np.i0(KAISER_BETA * np.sqrt(1 - place**2)) - 1
    return np.repeat((window / np.linalg.norm(window)).astype(np.float32), 2)
