"""Turns channels into beams. Shapes: B bands, J beams, M channels."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft

from .health import repaired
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

    def apply(self, samples: np.ndarray, output: np.ndarray) -> bool:
        """Fill `output`, (J, n), from `samples` that include the tiling's margins.

        A snapshot that is not finite gives zero. Returns whether there was one.
        """
        if not self.tiling:
            rows = (
                self.rows if isinstance(self.rows, slice) else self.rows[self.rows < len(samples)]
            )
            samples = samples[rows]
            with np.errstate(all="ignore"):
                output[:] = self._single[0, :, : len(samples)] @ samples
            if is_lost := not np.isfinite(output.view(np.float32)).all():
                output[~np.isfinite(output)] = 0
            return is_lost
        is_lost = False
        if not np.isfinite(samples.sum()):
            samples, is_lost = repaired(samples)
        tiles, _ = self.tiling.split(samples, -(-output.shape[1] // self.tiling.window))
        copy_beams(self.tiling.join(self._single @ tiles[:, :, self.rows]), output)
        return is_lost

    @cached_property
    def _single(self) -> np.ndarray:
        return self.filters.astype(np.complex64)


def copy_beams(windows: np.ndarray, output: np.ndarray) -> None:
    """(J, T, window) to `output`, (J, n), which may end within the last."""
    if output.size == windows.size:
        output.reshape(windows.shape)[:] = windows
    else:
        output[:] = windows.reshape(len(output), -1)[:, : output.shape[1]]


def first_element(num_elements: int) -> np.ndarray:
    """The weights that pass element 0 as it is."""
    return np.eye(1, num_elements, dtype=complex)[0]
