"""Cuts samples into tiles of time and frequency, and joins beams from them.

Shapes: T windows, B bands in rising frequency, C rows, k snapshots in a tile, J beams.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .fit.algebra import identity
from .images import without_images
from .transform import transform

LONGEST_FRAME = 8192  # samples; no more may be held back
SHORTEST_FRAME = 1024
TILE_SNAPSHOTS = 128  # that a frame gives each band, where the longest frame allows it
SIDE_BINS = 32  # the fewest on either side of a channel that show what lies outside it
SKIRT_BINS = 8  # by which a channel's filter is wider on either side


@dataclass(frozen=True)
class Tiling:
    """One band: each window is a tile, and its samples are the snapshots."""

    window: int
    bands = 1
    margin = 0
    """How many samples before and after a window go into its tiles."""
    is_spectral = False

    def split(self, samples: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray | None]:
        """The tiles, (T, B, C, k), of `count` windows in (C, n) `samples` that begin with the
        margin; and (T, 1, C - 1, k') of what lies beside a wanted channel, if there is one."""
        windows = samples[:, : count * self.window].reshape(len(samples), count, 1, -1)
        return windows.transpose(1, 2, 0, 3), None

    def join(self, beams: np.ndarray) -> np.ndarray:
        """(T, B, J, k) as (J, T, window) in time."""
        return beams[:, 0].swapaxes(0, 1)

    def to_time(self, tiles: np.ndarray) -> np.ndarray:
        """(B', n, T, k) of adjacent bands as (n, samples), at the rate that they need."""
        return tiles.reshape(tiles.shape[1], -1)

    def from_time(self, waves: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """The adjoint of `to_time`, for tiles of this `shape`."""
        return waves.reshape(shape)

    @property
    def edges(self) -> np.ndarray:
        """The bands' limits in cycles per sample, (B + 1,)."""
        return np.array([-0.5, 0.5])


@dataclass(frozen=True)
class Bands(Tiling):
    """Overlap-save: a window and its tapered margins are one FFT, and a band's bins are its
    snapshots. So each bin is weighted by the covariance that it is part of."""

    bands: int = 1
    margin: int = 0
    delays: tuple[float, ...] = ()
    """By how many samples each channel is late. They are undone."""
    images: tuple[complex, ...] = ()
    """Each channel's IQ image, which is undone too."""
    is_spectral = True

    @staticmethod
    def of(bands: int, delays: np.ndarray, images: ArrayLike = ()) -> Bands:
        # The delays move the taper, so the margin must be far longer than they are.
        shortest = SHORTEST_FRAME << int(np.abs(delays).max()).bit_length()
        frame = min(max(TILE_SNAPSHOTS * bands, shortest), LONGEST_FRAME)
        undone = (tuple(np.ravel(each).tolist()) * bool(np.any(each)) for each in (delays, images))
        return _bands(frame - frame // 16, bands, frame // 32, *undone)

    @property
    def frame(self) -> int:
        return self.window + 2 * self.margin

    @property
    def edges(self) -> np.ndarray:
        return (np.arange(self.bands + 1) - self.bands // 2 - 0.5) / self.bands

    def split(self, samples: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray | None]:
        spectra = self._spectra(samples, count)
        return spectra.reshape(count, len(samples), self.bands, -1).swapaxes(1, 2), None

    def join(self, beams: np.ndarray) -> np.ndarray:
        return self._samples(beams.transpose(2, 0, 1, 3).reshape(beams.shape[2], len(beams), -1))

    def to_time(self, tiles: np.ndarray) -> np.ndarray:
        _, rows, frames, _ = tiles.shape
        waves = fft.ifft(tiles.transpose(1, 2, 0, 3).reshape(rows, frames, -1), norm="ortho")
        return waves[..., self._untapered(waves.shape[2])].reshape(rows, -1)

    def from_time(self, waves: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        bands, rows, frames, length = shape
        padded = np.zeros((rows, frames, bands * length), np.complex64)
        padded[..., self._untapered(bands * length)] = waves.reshape(rows, frames, -1)
        spectra = fft.fft(padded, norm="ortho", overwrite_x=True)
        return spectra.reshape(rows, frames, bands, length).transpose(2, 0, 1, 3)

    def advances(self, frequencies: np.ndarray) -> np.ndarray:
        """(M, F): what undoes the delays, at F `frequencies` in cycles per sample."""
        return np.exp(2j * np.pi * np.outer(self.delays, frequencies))

    def _untapered(self, length: int) -> slice:
        margin = length * self.margin // self.frame
        return slice(margin, length - margin)

    def _spectra(self, samples: np.ndarray, count: int) -> np.ndarray:
        """(T, C, frame), from the lowest band's first bin on. White noise keeps its power."""
        if self.images:
            samples = without_images(samples, np.array(self.images))
        (rows, step), size = samples.strides, len(samples) - 1
        shape, strides = (count, size + 1, self.frame), (self.window * step, rows, step)
        frames = np.lib.stride_tricks.as_strided(samples, shape, strides, writeable=False)
        spectra = np.empty((count, size + 1, self.frame), np.complex64)
        spectra[:, -1] = self._constant
        # It is zero before the start, after the end, and where samples are lost.
        if not samples[-1].all():
            has_gap = ~frames[:, -1].real.all(1)
            spectra[has_gap, -1] = fft.fft(frames[has_gap, -1] * self._plain_taper)
        advances = self._advances if self.delays else None
        transform(frames[:, :-1], self._analysis, advances, spectra[:, :-1])
        return spectra

    def _samples(self, spectra: np.ndarray) -> np.ndarray:
        """(J, T, frame) as (J, T, window)."""
        windows = np.empty((*spectra.shape[:2], self.window), np.complex64)
        transform(spectra.swapaxes(0, 1), None, self._synthesis, windows.swapaxes(0, 1), True)
        return windows

    @property
    def _shift(self) -> int:
        """The place of 0 Hz among the bins: the middle of a band."""
        return (2 * (self.bands // 2) + 1) * self.frame // self.bands // 2

    def _taper(self, delays: np.ndarray | float) -> np.ndarray:
        """Tukey's, (..., frame) and of unit energy, on a carrier that shifts the bins."""
        times = np.arange(self.frame)
        rise = np.minimum(times + 0.5 - delays, self.frame - times - 0.5 + delays) / self.margin
        taper = np.sin(np.pi / 2 * rise.clip(0, 1)) ** 2 / np.sqrt(self.window + 0.75 * self.margin)
        return taper * np.exp(2j * np.pi * self._shift / self.frame * times)

    @cached_property
    def _plain_taper(self) -> np.ndarray:
        return self._taper(0)

    @cached_property
    def _analysis(self) -> np.ndarray:
        """Each channel's taper is as late as it is."""
        return self._taper(np.array(self.delays or [0])[:, None]).astype(np.complex64)

    @cached_property
    def _synthesis(self) -> np.ndarray:
        return (1 / self.frame / self._plain_taper[self.margin : -self.margin]).astype(np.complex64)

    @cached_property
    def _advances(self) -> np.ndarray:
        return self.advances(np.roll(fft.fftfreq(self.frame), self._shift)).astype(np.complex64)

    @cached_property
    def _constant(self) -> np.ndarray:
        """The spectrum of the last row, which is all ones, down to 80 dB below its peak."""
        spectrum = fft.fft(self._plain_taper).astype(np.complex64)
        return spectrum * (np.abs(spectrum) > 1e-4 * np.abs(spectrum).max())


@dataclass(frozen=True)
class Channel(Bands):
    """One band from `low` to `high`, in cycles per sample. The beam holds nothing else."""

    low: float = -0.5
    high: float = 0.5

    @classmethod
    def between(cls, low: float, high: float) -> Channel:
        bins = np.clip(2 * TILE_SNAPSHOTS / (high - low), SHORTEST_FRAME, LONGEST_FRAME)
        frame = 1 << int(np.ceil(np.log2(bins)))
        return cls(frame - frame // 4, 1, frame // 8, low=low, high=high)

    @property
    def edges(self) -> np.ndarray:
        return np.array([self.low, self.high])

    def split(self, samples: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray | None]:
        spectra, (inside, outside) = self._spectra(samples, count)[:, None], self._bins
        return spectra.take(inside, 3), spectra.take(outside, 3)[:, :, :-1] if len(
            outside
        ) else None

    def join(self, beams: np.ndarray) -> np.ndarray:
        spectra = np.zeros((beams.shape[2], len(beams), self.frame), np.complex64)
        spectra[..., self._bins[0]] = beams[:, 0].swapaxes(0, 1)
        return self._samples(spectra)

    @cached_property
    def _bins(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of the channel, and those on either side of it."""
        first = int(np.floor(self.low * self.frame)) - SKIRT_BINS
        width = min(int(np.ceil(self.high * self.frame)) + SKIRT_BINS + 1 - first, self.frame)
        side = min(max(width // 2, SIDE_BINS), (self.frame - width) // 2)
        offsets = np.r_[-side:0, width : width + side] if side >= SIDE_BINS else np.arange(0)
        first += self._shift
        return (first + np.arange(width)) % self.frame, (first + offsets) % self.frame


_bands = lru_cache(8)(Bands)  # its tapers cost more than the frame of a survey


def covariances(tiles: np.ndarray, is_precise: bool = False) -> np.ndarray:
    """R = mean(x x^H) of (..., C, k) `tiles`, as (..., C, C) complex128."""
    if is_precise:
        tiles = tiles.astype(complex)
    # One triangle by matrix-vector products takes BLAS half the time of one matrix product.
    rows, length = tiles.shape[-2:]
    sums = np.zeros((*tiles.shape[:-1], rows), tiles.dtype)
    for row in range(rows):
        column = tiles[..., row, :, None].conj()
        np.matmul(tiles[..., row:, :], column, out=sums[..., row, row:, None])
    return (sums.conj() + sums.swapaxes(-1, -2)) * ((1 - identity(rows) / 2) / length)
