"""Output SINR on a stream: from the ground truth, and measured against a reference."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..arrays.mvdr import decibels
from .air import FREQUENCIES, Air
from .truth import BandTruth, Truth

SIDE_TAPS = 3  # on each side of a delay, for its fraction of a sample


class Beam(NamedTuple):
    """The weights in use from sample `offset` on."""

    offset: int
    weights: np.ndarray
    """(B, M), for B bands in FFT order."""
    channel: tuple[float, float] | None = None
    """In cycles per sample. The beam holds nothing outside it."""
    delays: tuple[float, ...] = ()
    """In samples, of each channel. Undoing them turns the weights across each band."""

    @classmethod
    def of(cls, status: Mapping[str, Any], num_elements: int) -> Beam:
        """That of a beamformer's `status`. Anything else raises ValueError."""
        try:
            weights = status["weights" if status.get("band_weights") is None else "band_weights"]
            weights = np.asarray_chkfinite(weights, complex).reshape(-1, num_elements)
            band, rate, channel = status.get("wanted_band"), status.get("sample_rate"), None
            if band is not None and rate and not status.get("bypass"):
                channel = band[0] / rate, band[1] / rate
            return cls(int(status["offset"] or 0), weights, channel, (*status.get("delays", ()),))
        except (LookupError, TypeError, ValueError):
            raise ValueError(f"it must be the status of a beamformer of {num_elements}") from None

    def at_frequencies(self) -> np.ndarray:
        """(FREQUENCIES, M), or (1, M) in one band."""
        bands, frequencies = len(self.weights), fft.fftfreq(FREQUENCIES)
        if bands == 1:
            return self.weights
        nearest = np.rint(frequencies * bands).astype(int)
        offsets = frequencies - fft.fftfreq(bands)[nearest]
        return self.weights[nearest] * np.exp(-2j * np.pi * np.outer(offsets, self.delays or 0))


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
        self,
        beams: np.ndarray | Sequence[Beam],
        start: int,
        end: int,
        beam_mean: complex | None = None,
    ) -> np.ndarray | None:
        """Output, optimal and input SINR over samples `start` to `end`. Windows must rise.

        `beams` follow each other, and the first holds from `start`; or they are one set of weights.
        None if the signal is off throughout. `beam_mean` is as for BandTruth.output_powers.
        """
        if isinstance(beams, np.ndarray):
            beams = [Beam(start, np.atleast_2d(beams))]
        while len(self._changes) > 1 and self._changes[1][0] <= start:
            self._changes.popleft()
        counts, parts = zip(*self._parts(start, end, beams[-1]), strict=True)
        if not any(part.density.any() for part in parts):
            return None
        if len(parts) > 1:
            unwanted = np.average(np.broadcast_arrays(*(p.unwanted for p in parts)), 0, counts)
            parts = tuple(replace(part, unwanted=unwanted) for part in parts)
        others = np.average([(part.optimal_sinr, part.input_sinr) for part in parts], 0, counts)
        edges = [start, *(min(max(beam.offset, start), end) for beam in beams[1:]), end]
        passed, leaked = sum(
            count * np.array(part.output_powers(beam.at_frequencies(), beam_mean))
            for beam, first, last in zip(beams, edges, edges[1:], strict=False)
            for count, part in self._parts(first, last, beam)
        )  # type: ignore[misc]
        return decibels(np.array([passed / leaked if leaked > 0 else 0.0, *others]))

    def _parts(self, start: int, end: int, beam: Beam) -> Iterator[tuple[int, BandTruth]]:
        """Each scene between two samples as `beam` sees it, and for how many samples it holds."""
        edges = [start, *(min(max(each[0], start), end) for each in [*self._changes][1:]), end]
        for (_, truth, ahead), first, last in zip(self._changes, edges, edges[1:], strict=False):
            if first < last:
                is_spectral = len(beam.weights) > 1 or beam.channel is not None
                part = truth.during(first + ahead, last + ahead, is_spectral)
                yield last - first, part.within(*beam.channel) if beam.channel else part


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
