"""Turns channels into beams. Shapes: B bands, J beams, M channels."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.linalg import blas

from .fit.smoothing import offsets
from .health import repaired
from .history import Channels
from .tiling import Bands, Tiling


@dataclass(frozen=True, eq=False)
class Combination:
    """y = w_b^H x less a DC offset, in each band b of a `tiling`."""

    filters: np.ndarray
    """(B, J, rows): conj(w), and last the tap on the constant."""
    tiling: Tiling | None = None
    """None for one band."""
    rows: np.ndarray | slice = field(default_factory=lambda: slice(None))
    """Those of the M channels and the constant that are in use."""
    slopes: np.ndarray | None = None
    """(B, J, rows): by how much the `filters` change across each band."""

    @classmethod
    def of(cls, weights: np.ndarray) -> Combination:
        """For one band's `weights`, (J, M). A channel with no weight may hold anything."""
        filters = np.append(weights.conj(), np.zeros((len(weights), 1)), axis=1)[None]
        if weights.any(0).all():
            return cls(filters)
        rows = np.flatnonzero(np.append(weights.any(0), True))
        return cls(filters[..., rows], None, rows)

    def weights(self, size: int) -> np.ndarray:
        """w on all `size` channels, (J, B, M), with the bands in FFT order."""
        weights = np.zeros((*self.filters.shape[:2], size + 1), complex)
        weights[..., self.rows] = self.filters.conj()
        return np.fft.ifftshift(weights[..., :-1], 0).swapaxes(0, 1)

    def band_weights(self, size: int, least: int) -> np.ndarray:
        """The same, with the delays that are undone; one band is then shown as `least`."""
        weights = self.weights(size)
        if isinstance(self.tiling, Bands) and self.tiling.delays:
            frequencies = fft.fftfreq(least if self.tiling.bands == 1 else self.tiling.bands)
            return weights * self.tiling.advances(frequencies).T.conj()
        return weights

    def apply(self, samples: Channels, output: np.ndarray) -> bool:
        """Fill `output`, (J, n), from `samples` that include the tiling's margins.

        A snapshot that is not finite gives zero. Returns whether there was one.
        """
        if not self.tiling:
            with np.errstate(all="ignore"):
                self._weigh(samples, output)
            if is_lost := not np.isfinite(output.view(np.float32)).all():
                output[~np.isfinite(output)] = 0
            return is_lost
        samples, is_lost = np.asarray(samples), False
        for _ in range(2):  # bad samples show in the beams, which are fewer to look through
            tiles, _ = self.tiling.split(samples, -(-output.shape[1] // self.tiling.window))
            beams = weighed(self._single, self.slopes, tiles[:, :, self.rows])
            copy_beams(self.tiling.join(beams), output)
            if np.isfinite(output.view(np.float32)).all():
                break
            samples, is_lost = repaired(samples)
        return is_lost

    def _weigh(self, samples: Channels, output: np.ndarray) -> None:
        """In one band. The row of ones may be missing from an array, and is from a list."""
        if isinstance(samples, np.ndarray):
            if not isinstance(self.rows, slice):
                samples = samples[self.rows[self.rows < len(samples)]]
            output[:] = self._single[0, :, : len(samples)] @ samples
            return
        # A block's buffers are not in one array, and stacking them would take longer than this.
        channels = [samples[each] for each in np.arange(len(samples) + 1)[self.rows][:-1]]
        for beam, (*taps, constant) in zip(output, self.filters[0].tolist(), strict=True):
            beam[:] = constant
            for channel, tap in zip(channels, taps, strict=True):
                blas.caxpy(channel, beam, a=tap)

    @cached_property
    def _single(self) -> np.ndarray:
        return self.filters.astype(np.complex64)


def weighed(filters: np.ndarray, slopes: np.ndarray | None, tiles: np.ndarray) -> np.ndarray:
    """The beams, (..., B, J, k), of (..., B, rows, k) `tiles`."""
    if slopes is None:
        return filters.astype(np.complex64, copy=False) @ tiles
    beams, ramps = np.split(np.concatenate((filters, slopes), 1, dtype=np.complex64) @ tiles, 2, -2)
    return beams + ramps * offsets(tiles.shape[-1])


def copy_beams(windows: np.ndarray, output: np.ndarray) -> None:
    """(J, T, window) to `output`, (J, n), which may end within the last."""
    if output.size == windows.size:
        output.reshape(windows.shape)[:] = windows
    else:
        output[:] = windows.reshape(len(output), -1)[:, : output.shape[1]]


def first_element(num_elements: int) -> np.ndarray:
    """The weights that pass element 0 as it is."""
    return np.eye(1, num_elements, dtype=complex)[0]
