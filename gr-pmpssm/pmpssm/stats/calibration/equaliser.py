"""Undoes a calibration's delays and ripple on a stream, with one filter per channel."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from ..windower import Windower
from .alignment import Aligner
from .channel_response import RIPPLE_FREQUENCIES, Calibration

SIDE_TAPS = (1024, 256, 64, 16)  # on each side of a channel's delay; fewer near a stream's ends
KAISER_BETA = 4.0
MAIN_LOBE = 0.7  # of that window, to one side, in cycles per sample times the side taps
_DESIGN_SIZE = 1 << 15
_FRAME, _REACH = 8192, SIDE_TAPS[0]  # of overlap-save
_HOP = _FRAME - 2 * _REACH


def channel_filters(
    delays: np.ndarray, ripple: np.ndarray | None = None, side: int = SIDE_TAPS[0]
) -> np.ndarray:
    """Taps (M, 2 h + 1) centred on tap h, of response exp(ripple(f) - j 2 pi f delay).

    A fraction of a sample makes that response jump where f wraps from +0.5 to -0.5, which no
    filter can follow. What is left of a strong jammer there would fill a null, so every channel
    stops the same edge of the band, the narrower the more `side` taps. Whole delays are shifts.
    """
    whole = np.round(delays).astype(int)
    taps = np.ones((len(delays), 1), complex)
    if ripple is not None or (delays != whole).any():
        frequencies = fft.fftfreq(_DESIGN_SIZE * side // SIDE_TAPS[0])
        exponent = -2j * np.pi * np.outer(delays - whole, frequencies)
        if ripple is not None:
            from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

            exponent += CubicSpline(RIPPLE_FREQUENCIES, ripple, axis=1)(frequencies)
        ideal = fft.ifft(np.exp(exponent) * (np.abs(frequencies) < 0.5 - MAIN_LOBE / side))
        taps = ideal[:, np.arange(-side, side + 1)] * np.kaiser(2 * side + 1, KAISER_BETA)
    most = np.abs(whole).max()
    pairs = zip(taps, whole, strict=True)
    return np.array([np.pad(row, (most + shift, most - shift)) for row, shift in pairs])


class Equaliser:
    """Corrects a stream under a `calibration`, however the stream is cut.

    Snapshot n out belongs to snapshot n in, so it holds back what the late channels and the
    filters must look ahead to: at most `held_back` snapshots, and none under a flat calibration.
    At the ends of a stream, the snapshots that lack a channel are zero.
    NaN and Inf come out as such, on their own channel and sample.
    """

    def __init__(self, calibration: Calibration) -> None:
        self.calibration = calibration
        delays = np.nan_to_num(calibration.delay_samples)
        whole = np.round(delays).astype(int)
        self._early, late = max(-int(whole.min()), 0), max(int(whole.max()), 0)
        self._aligner = Aligner(whole + self._early, self._early + late)
        self._filters = None
        if calibration.ripple is not None or (delays != whole).any():
            self._filters = _Filters(calibration, delays - whole)
        self.held_back = late + (self._filters.held_back if self._filters else 0)
        self._taken = self._given = 0

    def process(self, samples: np.ndarray) -> np.ndarray:
        """As many corrected snapshots as are ready, (k, M) complex64, given the next (n, M)."""
        if self.calibration.is_flat:
            return self.calibration.apply(samples)
        self._taken += len(samples)
        aligned = self._aligner.process(samples)
        ready = self._filters.process(aligned) if self._filters else self.calibration.apply(aligned)
        if (silent := min(self._early, self._taken) - self._given) > 0:
            ready = np.pad(ready, ((silent, 0), (0, 0)))
        self._given += len(ready)
        return ready

    def flush(self) -> np.ndarray:
        """The snapshots that are held back. The next ones begin a new stream."""
        rest = np.zeros((self._taken - self._given, len(self.calibration.response)), np.complex64)
        if self._filters:
            filtered = self._filters.flush()
            rest[: len(filtered)] = filtered
        self._aligner.clear()
        self._taken = self._given = 0
        return rest


class _Filters:
    """Undoes the response, the ripple and `fractions` of a sample, by overlap-save.

    A filter that reached past an end of the stream would leave the channels unlike, and a jammer
    unnulled. Shorter ones serve there, and the few snapshots that none can reach are zero.
    """

    def __init__(self, calibration: Calibration, fractions: np.ndarray) -> None:
        ripple = None if calibration.ripple is None else -calibration.ripple
        self._responses = []
        for side in SIDE_TAPS:
            taps = channel_filters(-fractions, ripple, side) * calibration.correction[:, None]
            centred = np.pad(taps, ((0, 0), (_REACH - side, 0)))
            self._responses.append(fft.fft(centred, _FRAME).astype(np.complex64))
        self._left_out = calibration.response == 0
        self._windower = Windower(_HOP, len(fractions))
        self._frame = np.zeros((len(fractions), _FRAME), np.complex64)
        self.held_back = _HOP + _REACH
        self._position: int = -_REACH  # of the next snapshot out
        self._end: float = math.inf  # of the stream, once that is known

    def process(self, samples: np.ndarray) -> np.ndarray:
        ready = [np.empty((len(self._frame), 0), np.complex64)]
        while len(samples):
            pieces, used = self._windower.take(samples)
            samples = samples[used:]
            ready.extend(map(self._filter, pieces))
        return np.concatenate(ready, axis=1).T

    def flush(self) -> np.ndarray:
        self._end = end = self._position + _REACH + self._windower.held
        count = end - max(self._position, 0)
        rest = self.process(np.zeros((self.held_back, len(self._frame)), np.complex64))[:count]
        self._restart()
        return rest

    def _restart(self) -> None:
        self._windower.clear()
        self._frame[:] = 0
        self._position, self._end = -_REACH, math.inf

    def _filter(self, piece: np.ndarray) -> np.ndarray:
        """One step: (hop, M) in, and (M, hop) out but for those before sample 0."""
        frame = self._frame
        frame[:, : 2 * _REACH] = frame[:, _HOP:]
        frame[:, 2 * _REACH :] = piece.T
        frame[self._left_out] = 0
        is_finite = np.isfinite(frame.view(np.float32)).all()
        spectra = fft.fft(frame if is_finite else np.where(np.isfinite(frame), frame, 0))
        start, self._position = self._position, self._position + _HOP

        def filtered(response: np.ndarray) -> np.ndarray:
            with np.errstate(all="ignore"):
                return fft.ifft(spectra * response, overwrite_x=True)[:, 2 * _REACH :]

        output = filtered(self._responses[0])
        if start < _REACH or self._end < math.inf:
            places = np.arange(start, start + _HOP)
            room = np.minimum(places, self._end - 1 - places)
            for side, shorter in zip(SIDE_TAPS, [*self._responses[1:], None], strict=True):
                near = room < side
                output[:, near] = 0 if shorter is None else filtered(shorter)[:, near]
        if not is_finite:
            output[~np.isfinite(frame[:, _REACH:-_REACH])] = np.nan
        return output[:, max(-start, 0) :]
