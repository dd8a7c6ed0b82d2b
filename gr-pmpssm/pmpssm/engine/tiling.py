"""Cuts samples into tiles of time and frequency, and joins beams from them.

Shapes: T windows, B bands in rising frequency, C rows, k snapshots in a tile, J beams.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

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
    is_spectral = True

    @classmethod
    def of(cls, bands: int, delays: np.ndarray) -> Bands:
        # The delays move the taper into the window, so the margin must be far longer.
        least = max(
            TILE_SNAPSHOTS * bands, SHORTEST_FRAME * (1 << int(np.abs(delays).max()).bit_length())
        )
        frame = min(least, LONGEST_FRAME)
        return cls(
            frame - frame // 16, bands, frame // 32, tuple(delays.tolist()) * bool(delays.any())
        )

    @property
    def frame(self) -> int:
        return self.window + 2 * self.margin

    @property
    def edges(self) -> np.ndarray:
        return (np.arange(self.bands + 1) - self.bands // 2 - 0.5) / self.bands

    def split(self, samples: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray | None]:
        spectra = self._spectra(samples, count)
        shift = self._shift
        tiles = np.empty((count, len(samples), self.frame), np.complex64)
        tiles[:, :-1, shift:], tiles[:, :-1, :shift] = np.split(spectra, [-shift], axis=2)
        tiles[:, -1] = np.roll(self._constant, shift)
        return tiles.reshape(count, len(samples), self.bands, -1).swapaxes(1, 2), None

    def join(self, beams: np.ndarray) -> np.ndarray:
        spectra = beams.transpose(2, 0, 1, 3).reshape(beams.shape[2], len(beams), -1)
        return self._samples(np.roll(spectra, -self._shift, axis=2))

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

    @property
    def _shift(self) -> int:
        """The place of 0 Hz among the bands' bins: the middle of a band."""
        return (2 * (self.bands // 2) + 1) * self.frame // self.bands // 2

    def advances(self, frequencies: np.ndarray) -> np.ndarray:
        """(M, F): what undoes the delays, at F `frequencies` in cycles per sample."""
        return np.exp(2j * np.pi * np.outer(self.delays, frequencies))

    @cached_property
    def _advances(self) -> np.ndarray:
        return self.advances(fft.fftfreq(self.frame)).astype(np.complex64)

    def _untapered(self, length: int) -> slice:
        margin = length * self.margin // self.frame
        return slice(margin, length - margin)

    def _spectra(self, samples: np.ndarray, count: int) -> np.ndarray:
        """(T, C - 1, frame). White noise keeps its power in every bin."""
        rows, step = samples.strides
        shape, strides = (count, len(samples) - 1, self.frame), (self.window * step, rows, step)
        frames = np.lib.stride_tricks.as_strided(samples, shape, strides, writeable=False)
        tapered = frames.view(np.float32) * self._taper
        spectra = fft.fft(tapered.view(np.complex64), overwrite_x=True)
        if self.delays:
            spectra *= self._advances
        return spectra

    def _samples(self, spectra: np.ndarray) -> np.ndarray:
        frames = fft.ifft(spectra, overwrite_x=True)
        return frames[..., self.margin : -self.margin] / self._taper[self.frame]

    @cached_property
    def _taper(self) -> np.ndarray:
        """Tukey's, with each value twice: NumPy multiplies I and Q faster as real numbers."""
        rise = np.sin(np.pi / 2 * (np.arange(self.margin) + 0.5) / self.margin) ** 2
        taper = np.concatenate((rise, np.ones(self.window), rise[::-1]))
        return np.repeat(taper / np.linalg.norm(taper), 2).astype(np.float32)

    @cached_property
    def _constant(self) -> np.ndarray:
        """The spectrum of the last row, which is all ones, down to 80 dB below its peak."""
        spectrum = fft.fft(self._taper[::2])
        return np.where(np.abs(spectrum) > 1e-4 * abs(spectrum[0]), spectrum, 0)


@dataclass(frozen=True)
class Channel(Bands):
    """One band from `low` to `high`, in cycles per sample. The beam holds nothing else."""

    low: float = -0.5
    high: float = 0.5

    @classmethod
    def between(cls, low: float, high: float) -> Channel:
        bins = np.clip(256 / (high - low), SHORTEST_FRAME, LONGEST_FRAME)
        frame = 1 << int(np.ceil(np.log2(bins)))
        return cls(frame - frame // 4, 1, frame // 8, (), low, high)

    @property
    def edges(self) -> np.ndarray:
        return np.array([self.low, self.high])

    def split(self, samples: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray | None]:
        spectra, (inside, outside) = self._spectra(samples, count), self._bins
        tiles = np.empty((count, 1, len(samples), len(inside)), np.complex64)
        tiles[:, 0, :-1], tiles[:, 0, -1] = spectra[..., inside], self._constant[inside]
        return tiles, spectra.take(outside, 2)[:, None] if len(outside) else None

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
        return (first + np.arange(width)) % self.frame, (first + offsets) % self.frame


def covariances(tiles: np.ndarray, is_precise: bool = False) -> np.ndarray:
    """R = mean(x x^H) of (..., C, k) `tiles`, as (..., C, C) complex128."""
    if is_precise:
        tiles = tiles.astype(complex)
    return np.multiply(tiles @ tiles.conj().swapaxes(-1, -2), 1 / tiles.shape[-1], dtype=complex)
