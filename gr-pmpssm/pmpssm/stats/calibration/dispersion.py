"""Finds each channel's delay and ripple in a capture of one wideband reference.

Channel m is compared with one channel r in each of B bands. With K snapshots in a band and a
coherence c = |R_mr|^2 / (R_mm R_rr) there, the phase of R_mr has a variance of (1 - c) / (2 K c).
Its slope over the bands is the delay. The ripple is the rest, as a polynomial of no higher degree
than the noise supports: a fit's own error would fill the nulls as the channels' does.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft

from ..bands import band_centres, band_covariances
from .alignment import centred, overlap, whole_delays
from .channel_response import RIPPLE_FREQUENCIES, Calibration

MIN_LENGTH = 1024  # snapshots
MAX_BANDS = 128
MIN_RUN = 6  # neighbouring bands that must hear the reference; a tone reaches three
MAX_DEGREE = 24
MAX_RIPPLE = 0.25  # nepers and radians, rms; more is a second signal or a reflection
SIGNIFICANT = 20.0  # chi-square of one term; chance passes it once in 100,000
TERM_COST = 4.0  # chi-square that each term of a ripple must explain
TOO_SHORT = (
    "the capture is too short to show a delay between the channels, so only gains and phases are "
    f"learnt; use at least {MIN_LENGTH} snapshots"
)
TOO_NARROW = (
    "the reference is too narrow to show a delay between the channels, so only gains and phases "
    "are learnt; use a strong noise source or wideband emitter"
)
PARTLY_FILLED = (
    "the reference fills only about {:.0f} % of the band, which is too narrow to show the delays "
    "and the ripple outside it; to null there too, use a wider one"
)
UNEVEN = (
    "the channels differ by over 2 dB or 14 degrees (rms) across the band, as reflections or a "
    "second signal make them, so no ripple is learnt; calibrate in the open, or on a noise source"
)


class _Channel(NamedTuple):
    delay: float
    delay_variance: float
    ripple: np.ndarray
    width: float
    """The share of the band in which it hears the reference; 0 if that shows no delay."""
    is_uneven: bool = False


_UNSEEN = _Channel(0.0, 0.0, np.zeros(len(RIPPLE_FREQUENCIES), complex), 0.0)


def fit_dispersion(samples: np.ndarray) -> tuple[Calibration, tuple[str, ...]]:
    """The delays and ripple in (N, M) `samples`, and a sentence on what they cannot show.

    The response is 1, and the calibration is flat unless the samples prove otherwise.
    """
    length, size = samples.shape
    flat = Calibration(np.ones(size, complex))
    if length < MIN_LENGTH:
        return flat, (TOO_SHORT,)
    anchor = int(np.argsort([centred(channel).var() for channel in samples.T])[size // 2])
    whole = whole_delays(samples, anchor)
    channels = centred(overlap(samples, whole).T)
    shared, delays = channels.shape[1], np.zeros(size)
    spectra = fft.fft(channels, fft.next_fast_len(shared))
    for _ in range(2):  # what is left of a delay blurs the bands, so align again
        aligned = fft.ifft(
            spectra * np.exp(2j * np.pi * np.outer(delays, fft.fftfreq(spectra.shape[1])))
        )
        edge = int(np.abs(delays).max()) + 16
        found = _compare(aligned[:, edge : shared - edge], anchor, length)
        widths = np.array([each.width for each in found])
        if not widths.any():
            return flat, (TOO_NARROW,)
        delays = (delays + [each.delay for each in found]) * (widths > 0)
    delays += whole * (widths > 0)

    faults: tuple[str, ...] = ()
    if widths.max() < 0.5:
        faults = (PARTLY_FILLED.format(max(round(100 * widths.max(), -1), 5)),)
    ripple = np.array([each.ripple for each in found])
    if any(each.is_uneven for each in found):
        ripple, faults = 0 * ripple, (*faults, UNEVEN)
    variances = np.array([each.delay_variance for each in found])
    if ripple.any():
        return Calibration(flat.response, delay=delays, ripple=ripple), faults
    # The simplest that fits: no delays, or whole ones, which need no filter.
    for plain in np.zeros(size), np.round(delays):
        if ((delays - plain) ** 2 <= SIGNIFICANT * variances).all():
            delays = plain
            break
    return Calibration(flat.response, delay=delays) if delays.any() else flat, faults


def _compare(channels: np.ndarray, anchor: int, length: int) -> list[_Channel]:
    """Each of (M, N) `channels`, aligned to about a sample, against the `anchor`."""
    bands = min(MAX_BANDS, 1 << (length // 64).bit_length() - 1)
    snapshots = channels.shape[1] / bands
    # Rising in frequency, less the bands that reach across the edge, where a delay's phase jumps.
    order = np.argsort(band_centres(bands))[2:-1]
    frequencies, covariances = band_centres(bands)[order], band_covariances(channels, bands)[order]
    powers = np.maximum(covariances.diagonal(axis1=1, axis2=2).real.T, 1e-150)
    loud = powers[anchor] > 1e-4 * powers[anchor].max()  # the rest may be the window's leakage
    found = []
    for channel, cross in enumerate(covariances[:, :, anchor].T):
        coherence = np.abs(cross) ** 2 / (powers[channel] * powers[anchor])
        heard = _longest_run(loud & (coherence > 10 / snapshots))
        if channel == anchor or len(heard) < MIN_RUN:
            found.append(_UNSEEN)
            continue
        noise = np.maximum(1 / coherence[heard] - 1, 1e-4)  # over the reference, in both
        variance = noise / (2 * snapshots)
        phases = np.unwrap(np.angle(cross[heard]))
        slope, slope_variance, turns = _polynomial(frequencies[heard], phases, variance, 2)
        # A band with more noise than the others shows the noise's gain and not the reference's.
        bias = np.maximum(noise - np.median(noise), 0)
        gains = np.log(powers[channel] / powers[anchor])[heard] / 2
        ripple = _polynomial(frequencies[heard], gains, variance + bias**2, 1)[2] + 1j * turns
        within = np.interp(frequencies[heard], RIPPLE_FREQUENCIES, np.abs(ripple) ** 2)
        is_uneven = bool(np.average(within, weights=1 / variance) > MAX_RIPPLE**2)
        delay = -slope / (2 * np.pi), slope_variance / (2 * np.pi) ** 2
        found.append(_Channel(*delay, ripple, len(heard) / bands, is_uneven))
    return found


def _longest_run(heard: np.ndarray) -> np.ndarray:
    """The indices of most neighbours, over gaps of up to two. Other runs may be other emitters."""
    indices = np.flatnonzero(heard)
    return max(np.split(indices, np.flatnonzero(np.diff(indices) > 3) + 1), key=len)


def _polynomial(
    frequencies: np.ndarray, values: np.ndarray, variances: np.ndarray, plain_terms: int
) -> tuple[float, float, np.ndarray]:
    """The slope of `values`, its variance, and what is significant beyond the `plain_terms`.

    The last is at RIPPLE_FREQUENCIES, and keeps its end values outside the `frequencies`.
    """

    def basis(at: np.ndarray) -> np.ndarray:
        return legvander(np.interp(at, frequencies[[0, -1]], (-1, 1)), degree)

    degree, deviations = min(MAX_DEGREE, len(values) // 3), np.sqrt(variances)
    orthonormal, triangle = np.linalg.qr(basis(frequencies) / deviations[:, None])
    terms = orthonormal.T @ (values / deviations)  # independent, and of unit variance
    misfit = np.sum((values / deviations - orthonormal @ terms) ** 2) / (len(values) - degree - 1)
    scale = max(misfit, 1.0)
    per_term = 2 / (triangle[1, 1] * np.ptp(frequencies))
    slope = terms[1] * per_term

    evidence = np.cumsum(terms[plain_terms:] ** 2 / scale - TERM_COST)
    kept = evidence.argmax() + 1 if evidence.max() > SIGNIFICANT else 0
    terms[:plain_terms] = terms[plain_terms + kept :] = 0
    return slope, scale * per_term**2, basis(RIPPLE_FREQUENCIES) @ np.linalg.solve(triangle, terms)
