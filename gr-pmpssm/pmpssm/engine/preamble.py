"""Finds a known waveform in the stream, and with it the signature of its sender."""

from __future__ import annotations

import reprlib
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.signal.windows import tukey
from scipy.special import betaincinv

from .batch import Batch
from .fit.algebra import TINY, hermitian, solved, squared
from .fit.linking import SAME_EMITTER
from .history import History
from .wanted import Wanted

MOST_OFFSET = 0.002  # of the sample rate
MOST_SAMPLES = 2048  # of a longer preamble only so many are sought; the search grows as its square
SEARCH_SAMPLES = 4096  # that are searched at once
LEAST_SEARCH = 256
GUARD = 32  # samples at either end that undoing the delays spoils
LOCK_SAMPLES = 1 << 21  # without a preamble, after which the lock ends
FALSE_ALARM = 1e-12  # per place and frequency
MOST_THRESHOLD = 0.8  # of the share explained; above it a real sender would seldom lock


class Preamble:
    """The waveform p, checked. Raises ValueError."""

    def __init__(self, samples: ArrayLike, num_elements: int) -> None:
        try:
            wave = np.asarray(samples, complex)
        except (TypeError, ValueError):
            wave = np.full(1, np.nan, complex)
        if wave.ndim != 1 or not np.isfinite(wave).all():
            raise ValueError(
                f"preamble is {reprlib.repr(samples)}; it must be one row of finite complex samples"
            )
        if not wave.any():
            cause = "silent" if len(wave) else "empty"
            raise ValueError(f"preamble is {cause}; it must be the samples that are sent")
        wave = np.trim_zeros(wave / np.abs(wave).max())[:MOST_SAMPLES]
        self.wave = wave / np.linalg.norm(wave)
        spectrum = np.abs(fft.fft(self.wave)) ** 2 / len(wave)
        # A random waveform's periodogram scatters, which halves this count; a repeated one has
        # few lines, and an emitter that shares them explains that much more of it.
        independent = min(1.5 / np.sum(spectrum**2), 2 / np.sum(np.abs(self.wave) ** 4), len(wave))
        self.threshold = _threshold(independent, num_elements)
        """The share of p that M channels of anything else almost never explain."""
        if self.threshold > MOST_THRESHOLD:
            needed = next(n for n in range(8, 999) if _threshold(n, num_elements) <= MOST_THRESHOLD)
            raise ValueError(
                f"preamble is too short: its {len(wave)} samples are worth {independent:.0f} "
                f"independent ones, and {num_elements} channels need {needed} to tell it from "
                "other signals; give a longer or less repetitive one"
            )

    def find(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The sender's signature a, (M,), and the covariance Q of all else, (M, M), if the waveform
        lies within (M, n) `samples`. The test is the share of p that the best beam explains."""
        length, size = len(self.wave), fft.next_fast_len(samples.shape[1])
        exact = samples.astype(complex)
        values, vectors = np.linalg.eigh(exact @ hermitian(exact))
        white = hermitian(vectors / np.sqrt(np.maximum(values, 1e-12 * values[-1] + TINY))) @ exact
        spectra = fft.fft(white.astype(np.complex64), size)
        template = fft.fft(self.wave.astype(np.complex64), size).conj()
        step = max(size // (2 * length), 1)
        shifts = step * np.arange(-(most := round(MOST_OFFSET * size / step)), most + 1)
        count = samples.shape[1] - length + 1
        matches = [
            squared(fft.ifft(spectra * np.roll(template, k))[:, :count]).sum(0) for k in shifts
        ]
        # A loud burst of anything matches well, so a match counts against the power around it.
        energy = np.append(0, squared(white).sum(0).cumsum())
        local = energy[length:] - energy[:count]
        shift, start = divmod(int(np.argmax(matches / (local + 0.01 * local.mean() + TINY))), count)
        stretch, offset = exact[:, start : start + length], shifts[shift] / size
        gram, time = stretch @ hermitian(stretch), np.arange(length)
        for spread in (0.4 / length, 0.04 / length):
            offsets = offset + spread * np.linspace(-1, 1, 11)
            heard = stretch * self.wave.conj() @ np.exp(-2j * np.pi * np.outer(time, offsets))
            shares = np.sum(heard.conj() * solved(gram, heard), axis=0).real
            if shares.max() < self.threshold / 2:
                return None
            offset, best = offsets[shares.argmax()], heard[:, shares.argmax()]
        if shares.max() < self.threshold:
            return None
        return best / np.sqrt(length), (gram - np.outer(best, best.conj())) / length


class Search:
    """Goes through every sample of a stream, and remembers the newest preamble's sender."""

    def __init__(self, preamble: Preamble, start: int) -> None:
        self._preamble, self._searched, self._found_at = preamble, start, -np.inf
        self._found: tuple[np.ndarray, np.ndarray] | None = None
        self._live = np.arange(0)

    @property
    def is_locked(self) -> bool:
        return bool(self._searched - self._found_at < LOCK_SAMPLES)

    def left(self, position: int, is_settled: bool) -> int:
        """How many samples after `position` the next search is due. It can wait while the sender
        is known and the scene `is_settled`."""
        return (
            self._searched
            + (SEARCH_SAMPLES if is_settled and self.is_locked else LEAST_SEARCH)
            - position
        )

    def go_back(self, position: int) -> None:
        """Search again from there."""
        self._searched = min(self._searched, max(position, 0))

    def search(
        self, history: History, stop: int, live: np.ndarray, delays: np.ndarray
    ) -> bool | None:
        """Whether the newest preamble since the last search came from elsewhere; None for none."""
        last = self._found if np.array_equal(live, self._live) else None
        count = max((stop - self._searched) // SEARCH_SAMPLES, 1)
        edges = np.linspace(self._searched, stop, count + 1).astype(int).tolist()
        found, self._searched = None, stop
        for start, end in pairwise(edges):
            samples = history.span(start - len(self._preamble.wave) + 1 - 2 * GUARD, end)[live]
            samples = np.nan_to_num(samples, posinf=0, neginf=0)
            found = self._preamble.find(_aligned(samples, delays[live])) or found
        if not found:
            return None
        self._found, self._found_at, self._live = found, stop, live
        if not last:
            return True
        pair = np.column_stack((last[0], found[0]))
        gram = np.abs(hermitian(pair) @ solved(last[1] + found[1], pair))
        return bool(gram[0, 1] ** 2 < SAME_EMITTER * gram[0, 0] * gram[1, 1])

    def known(self, wanted: Wanted, live: np.ndarray) -> Wanted:
        """`wanted`, with the sender once it is known on these `live` channels."""
        if not self._found or not np.array_equal(live, self._live):
            return replace(wanted, passes_any=False)
        signature = self._found[0] * np.sqrt(len(live)) / np.linalg.norm(self._found[0])
        steering = np.broadcast_to(signature, wanted.steering.shape)
        return replace(wanted, signature=signature, steering=steering, passes_any=True)

    def refer(self, batch: Batch, live: np.ndarray) -> None:
        """Make all else that was heard with the preamble the `batch`'s background."""
        if self._found and np.array_equal(live, self._live):
            shape = batch.covariance[..., 1:, 1:].shape
            batch.background, batch.ahead = np.broadcast_to(self._found[1], shape), None


def _aligned(samples: np.ndarray, delays: np.ndarray) -> np.ndarray:
    if not delays.any():
        return samples
    ramps = np.exp(2j * np.pi * np.outer(delays, fft.fftfreq(samples.shape[1])))
    taper = tukey(samples.shape[1], 2 * GUARD / samples.shape[1])
    return fft.ifft(fft.fft(samples * taper) * ramps)


def _threshold(independent: float, size: int) -> float:
    """By chance the share is Beta(M, n - M), for n `independent` samples."""
    return 1 - betaincinv(independent - size, size, FALSE_ALARM) if independent > size else 1.0
