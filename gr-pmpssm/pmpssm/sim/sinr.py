"""Output SINR on a stream: from the ground truth, and measured against a reference."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..arrays.mvdr import decibels
from .air import FREQUENCIES, Air
from .truth import Truth

SIDE_TAPS = 3  # on each side of a delay, for its fraction of a sample


class TruthLog:
    """The truth as it changed over a stream."""

    def __init__(self) -> None:
        self._changes: deque[tuple[int, Air | Truth, int]] = deque()

    def __bool__(self) -> bool:
        return bool(self._changes)

    def add(self, offset: int, truth: Air | Truth, sample: int) -> None:
        """`truth` holds from `offset` on, where its own count of samples stands at `sample`."""
        while self._changes and self._changes[-1][0] >= offset:
            self._changes.pop()
        self._changes.append((offset, truth, sample - offset))

    def sinrs_db(
        self, weights: np.ndarray, start: int, end: int, beam_mean: complex | None = None
    ) -> np.ndarray | None:
        """Output, optimal and input SINR over samples `start` to `end`. Windows must rise.

        `weights` is (M,), or (B, M) for B bands in FFT order. None if the signal is off throughout.
        `beam_mean` is as for BandTruth.output_sinr.
        """
        changes, weights = self._changes, np.atleast_2d(weights)
        while len(changes) > 1 and changes[1][0] <= start:
            changes.popleft()
        later = [offset for offset, _, _ in changes if max(start, changes[0][0]) < offset < end]
        edges = [start, *later, end]
        shares = np.diff(edges) / (end - start)
        parts = [
            truth.during(first + ahead, last + ahead, len(weights) > 1)
            for (_, truth, ahead), first, last in zip(changes, edges, edges[1:], strict=False)
        ]
        if not any(part.density.any() for part in parts):
            return None
        if later:
            each = np.broadcast_arrays(*(part.unwanted for part in parts))
            unwanted = np.tensordot(shares, each, 1)
            parts = [replace(part, unwanted=unwanted) for part in parts]
        if len(weights) > 1:
            nearest = np.rint(fft.fftfreq(FREQUENCIES) * len(weights)).astype(int)
            weights = weights[nearest]
        sinrs = [
            (part.output_sinr(weights, beam_mean), part.optimal_sinr, part.input_sinr)
            for part in parts
        ]
        return decibels(shares @ np.array(sinrs))


def reference_sinr_db(
    output: np.ndarray, reference: np.ndarray, max_delay: int = 0, side_taps: int = 0
) -> float:
    """The power of `output` that `reference` explains through a filter, over the rest.

    `reference` begins `max_delay` samples before `output`, which lags it by up to that much. The
    filter has `side_taps` on each side of that lag, and so many samples at each end of `output`
    are not judged. NaN where either is silent or not finite.
    """
    output, reference = output.astype(complex), reference.astype(complex)
    if not all(np.isfinite(each).all() and each.any() for each in (output, reference)):
        return np.nan
    first = _best_start(output, reference) if max_delay else 0
    copies = sliding_window_view(reference[first : first + len(output)], 2 * side_taps + 1).copy()
    output = output[side_taps : len(output) - side_taps]
    # The normal equations: far cheaper than a decomposition of the copies themselves.
    adjoint = copies.conj().T
    taps, _, rank, _ = np.linalg.lstsq(adjoint @ copies, adjoint @ output, rcond=1e-12)
    explained = np.einsum("kt,t->k", copies, taps)
    # Each fitted tap takes one sample's worth of the unwanted power for the signal.
    unwanted = np.sum(np.abs(output - explained) ** 2) / (len(output) - rank)
    wanted = (np.sum(np.abs(explained) ** 2) - rank * unwanted) / len(output)
    least = 0.1 / len(output)  # well under what a window this long can resolve
    return float(decibels(max(wanted / max(unwanted, 1e-15 * wanted, 1e-300), least)))


def _best_start(output: np.ndarray, reference: np.ndarray) -> int:
    """The index in `reference` at which it correlates best with `output`."""
    size = fft.next_fast_len(len(reference))
    correlation = fft.ifft(fft.fft(reference, size) * fft.fft(output, size).conj())
    return int(np.abs(correlation[: len(reference) - len(output) + 1]).argmax())
