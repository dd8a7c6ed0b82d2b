"""The FFTs of frames, which are most of the cost of a still scene in bands."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy import fft

try:
    import pyfftw  # twice as fast as SciPy, but it has no wheel for some machines
except ImportError:
    pyfftw = None

BLOCK_ENTRIES = 1 << 15  # that stay in a core's own cache from one step to the next


def transform(
    frames: np.ndarray,
    before: np.ndarray | None,
    after: np.ndarray | None,
    out: np.ndarray,
    is_inverse: bool = False,
) -> np.ndarray:
    """out = after DFT(before frames), unscaled, for (T, rows, n) complex64 `frames`.

    The factors are complex64 too, or None for 1. A shorter `out` takes the middle of each frame.
    """
    step, margin = max(BLOCK_ENTRIES // frames[0].size, 1), (frames.shape[2] - out.shape[2]) // 2
    block, transformed = _plan((step, *frames.shape[1:]), is_inverse, threading.get_ident())
    for start in range(0, len(frames), step):
        part = out[start : start + step]
        _multiply(frames[start : start + step], before, block[: len(part)])
        _multiply(transformed()[: len(part), :, margin : margin + out.shape[2]], after, part)
    return out


def _multiply(samples: np.ndarray, factors: np.ndarray | None, out: np.ndarray) -> None:
    if factors is None:
        out[:] = samples
    else:
        np.multiply(samples, factors, out=out)


@lru_cache(16)
def _plan(
    shape: tuple[int, ...], is_inverse: bool, thread: int
) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
    """A buffer for this `thread` alone, and what transforms it."""
    if not pyfftw:
        block = np.zeros(shape, np.complex64)
        return block, partial(partial(fft.ifft, norm="forward") if is_inverse else fft.fft, block)
    block, result = (pyfftw.zeros_aligned(shape, np.complex64) for _ in range(2))
    direction = "FFTW_BACKWARD" if is_inverse else "FFTW_FORWARD"
    plan = pyfftw.FFTW(block, result, direction=direction, flags=("FFTW_ESTIMATE",))
    return block, lambda: plan.execute() or result
