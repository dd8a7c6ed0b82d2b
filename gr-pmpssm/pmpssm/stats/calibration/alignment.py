"""Whole samples between the channels: finding them by cross-correlation, and undoing them."""

from __future__ import annotations

import numpy as np
from scipy import fft

MAX_DELAY = 100_000
"""Samples, either way, up to which a delay is found in a capture four times as long."""
HEAD = 4 * MAX_DELAY
"""How many of a capture's first snapshots are searched for delays."""
CHANCE = 30.0  # N times the coherence; noise passes it at one lag in 10^13
LEAST_COHERENCE = 1e-3  # a channel with less is left out as deaf in any case


def whole_delays(samples: np.ndarray, anchor: int) -> np.ndarray:
    """(M,) lags at which the channels of (N, M) `samples` correlate best with the `anchor`.

    The lag is 0 where none stands out. The search reaches N / 2, because two channels may lie
    N / 4 from channel 0 on either side.
    """
    length, size = samples.shape
    lags = np.arange(-(length // 2), length // 2 + 1)
    # Of the equal peaks of a periodic reference, the nearest.
    nearness = 1 - 0.2 * np.log1p(np.abs(lags), dtype=np.float32) / np.log1p(length)

    def spectrum(channel: int) -> np.ndarray:
        values = centred(samples[:, channel])
        values /= np.linalg.norm(values) or 1.0
        return fft.fft(values.astype(np.complex64), fft.next_fast_len(length + length // 2 + 1))

    reference, delays = spectrum(anchor).conj(), np.zeros(size, int)
    for channel in set(range(size)) - {anchor}:  # one at a time, for the memory's sake
        correlation = np.abs(fft.ifft(spectrum(channel) * reference, overwrite_x=True))[lags]
        best = (correlation * nearness).argmax()
        if correlation[best] ** 2 > max(CHANCE / length, LEAST_COHERENCE):
            delays[channel] = lags[best]
    return delays if np.ptp(delays) <= 3 * length // 4 else 0 * delays


def centred(values: np.ndarray) -> np.ndarray:
    """(..., N) as complex128 with no NaN, Inf or DC, which is coherent but has its own phases."""
    values = np.where(np.isfinite(values), values, 0).astype(complex, order="C")
    values -= values.mean(-1, keepdims=True)
    return values


def overlap(samples: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """The snapshots that all channels of (N, M) `samples` have, once whole `delays` are undone.

    Only the first ones, as a bound on the memory and the time of what is fitted to them.
    """
    starts = delays - delays.min()
    length = min(len(samples) - starts.max(), max(2**19 // len(delays), 16384))
    return np.array([samples[start:, m][:length] for m, start in enumerate(starts)]).T


class Aligner:
    """Delay lines: snapshot k out takes sample k + delays[m] of channel m, however it is cut."""

    def __init__(self, delays: np.ndarray, span: int) -> None:
        """`delays` are whole, and lie from 0 to `span`."""
        self._delays, self._span = delays, span
        self.clear()

    def clear(self) -> None:
        self._line = np.empty((len(self._delays), 0), np.complex64)
        self._start = self._stop = 0  # of what the line holds

    def process(self, samples: np.ndarray) -> np.ndarray:
        """The (k, M) aligned snapshots that the next (n, M) complete."""
        if self._stop + len(samples) > self._line.shape[1]:
            # With room for a span more, a long line is seldom moved.
            held = self._line[:, self._start : self._stop]
            room = self._span + max(len(samples), self._span)
            self._line = np.empty((len(held), room), np.complex64)
            self._start, self._stop = 0, held.shape[1]
            self._line[:, : self._stop] = held
        self._line[:, self._stop :][:, : len(samples)] = samples.T
        self._stop += len(samples)
        count = max(self._stop - self._start - self._span, 0)
        starts, self._start = self._start + self._delays, self._start + count
        return np.array(
            [row[at : at + count] for row, at in zip(self._line, starts, strict=True)]
        ).T
