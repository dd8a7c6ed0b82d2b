"""Whether a fit still explains a window. It needs only the window's covariance.

Shapes: T windows, N fits, M outputs, C = M + 1 rows, k snapshots in a tile.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft

from .fit.algebra import (
    SIGNIFICANT,
    TINY,
    diagonal,
    hermitian,
    on_constant,
    squared,
    taken,
)
from .fitting import Fit
from .sectors import NEVER
from .wanted import Wanted

OWN_ERROR = 2.0  # over k: the share of a beam's power that a window's own fit would leak anyway
MOST_DRIFT = 0.06  # of a signal's power that may leave its signature, which then costs 0.3 dB
LEVEL_CHANGE = 3.0  # a factor in power that no fluctuation of a steady source reaches
WEAK_SNR = 3.0  # below it a fit knows little of a source


class Expectation(NamedTuple):
    """What N fits say of the windows to come."""

    filters: np.ndarray
    """(N, M, C): the outputs, each of unit power."""
    floors: np.ndarray
    ceilings: np.ndarray
    """(N, M): the limits of each output's power."""
    quiet: np.ndarray
    """(N, M): averages the outputs that hear noise alone; in a full array, the weakest."""
    signal: np.ndarray
    """(N, M): gives the weakest beam's power from the outputs', in units of a quiet one's."""
    drift: np.ndarray
    """(N, M, M): `quiet` along the rows of the outputs that may be a signal."""
    slack: np.ndarray
    """(N, M, M): the correlation of two outputs that the fit allows for."""
    snapshots: np.ndarray
    """The fit's, (N,)."""


class Surprise(NamedTuple):
    """Test statistics, which are SIGNIFICANT where they fail."""

    is_sure: np.ndarray
    """(T, N): a level has changed beyond doubt."""
    noise: np.ndarray
    """(T, N): of the power outside the sources' subspace."""
    leaks: np.ndarray
    """(T, N, M, M): of a signal's correlation with a source, which a sidelobe canceller would
    remove; and on the diagonal, of each output's power."""
    fails: np.ndarray
    """(T, N): whether any of them does."""


def expectation(fit: Fit, wanted: Wanted, covariance: np.ndarray, snapshots: int) -> Expectation:
    """`covariance`, (N, C, C), is what was fitted, and a window has k `snapshots`."""
    sources, scores, powers = fit.sources, fit.appraisal.scores, fit.sources.powers
    filters = on_constant(sources.demixing, sources.offset)
    heard = filters @ covariance @ hermitian(filters)
    scales = np.maximum(diagonal(heard).real, 1e-6)[..., None] ** -0.5  # about 1, given any noise
    filters, heard = filters * scales, heard * scales * scales.swapaxes(1, 2)
    noise = filters[..., :-1] @ hermitian(filters[..., :-1]) * sources.noise[:, None, None]
    snrs, others = 1 / (diagonal(noise).real + TINY), ~np.eye(powers.shape[1], dtype=bool)

    is_candidate, is_source = (scores > NEVER).any(1), powers > 0
    quiet = powers == powers.min(1, keepdims=True)
    quiet = quiet / quiet.sum(1, keepdims=True)
    # A beam with no signal is as good as the nulls of the outputs that hear noise alone.
    is_empty = ~(scores > NEVER).any(2).all(1, keepdims=True)
    is_tested = (is_candidate | is_empty & (quiet > 0))[..., None] & is_source[:, None] & others
    # When a source falls silent, the noise that its output shares with another is laid bare.
    slack = np.where(is_tested, np.abs(heard) + np.abs(noise), 1.0)
    best = snrs[np.arange(len(snrs))[:, None], scores.argmax(2)].min(1, keepdims=True)
    signal = (snrs == best) * ~is_empty * best / np.sum(snrs * quiet, axis=1, keepdims=True)

    # A source may come and go. But a window that holds more of it than all that were fitted knows
    # it better, and the levels of rivals decide who is passed.
    is_rival = is_candidate & wanted.is_contested(scores)[:, None]
    windows = np.maximum(sources.snapshots / snapshots, 1)[:, None]
    ceilings = LEVEL_CHANGE * np.where(is_rival | (snrs < WEAK_SNR), 1, windows)
    # What was always on and then pauses may come back as a burst.
    must_stay = is_rival | (wanted.passes_all & is_source & ~is_candidate)
    floors = must_stay * np.maximum(snrs**-0.5, LEVEL_CHANGE**-2)  # or halfway to the noise
    ceilings[~is_source] = np.inf
    drift = is_candidate[..., None] * quiet[:, None] * others
    return Expectation(filters, floors, ceilings, quiet, signal, drift, slack, sources.snapshots)


def surprise(expected: Expectation, covariance: np.ndarray, snapshots: int) -> Surprise:
    """For (T, N, C, C) covariances of k `snapshots`. A source that falls silent trips no test."""
    filters, floors, ceilings, quiet, signal, drift, slack, fitted = expected
    heard = np.abs(filters @ covariance @ hermitian(filters))
    powers, chance = diagonal(heard) + TINY, 1 / snapshots + 1 / fitted
    rows, count = powers[..., None], 1 / quiet.max(1)

    rest, signal = (powers * quiet).sum(2), (powers * signal).sum(2)
    drifted = np.minimum((heard**2 / rows * drift).sum((2, 3)), MOST_DRIFT * signal / count)
    allowed = 1 + quiet.shape[1] / fitted + OWN_ERROR / snapshots * signal
    change = np.log(np.maximum((rest - drifted) / allowed, np.maximum(0.5 / rest, 1)))
    noise = change**2 * (count / (2 * chance))

    louder = np.maximum(rows, np.maximum(powers, 1)[..., None, :])
    leaks = np.maximum(heard - slack * louder, 0) ** 2 / (
        rows * (powers * chance[:, None])[..., None, :]
    )
    beyond = np.log(np.maximum(np.maximum(powers / ceilings, floors / powers), 1))
    np.einsum("...ii->...i", leaks)[:] = beyond**2 * (snapshots / 2)
    is_noisy = ~(noise < SIGNIFICANT)
    is_sure = is_noisy & (change > np.log(2)) | (beyond.max(2) > np.log(10))
    return Surprise(is_sure, noise, leaks, is_sure | is_noisy | (leaks > SIGNIFICANT).any((2, 3)))


def first_failure(
    expected: Expectation, covariance: np.ndarray, tiles: np.ndarray
) -> tuple[int, np.ndarray]:
    """How many of T windows N fits explain, and which of them fail in the next. The `covariance`,
    (T, N, C, C), is that of the (T, N, C, k) `tiles`."""
    found = surprise(expected, covariance, tiles.shape[3])
    for index in found.fails.any(1).nonzero()[0].tolist():
        fails = found.fails[index]
        if (doubted := (fails > found.is_sure[index]).nonzero()[0]).size:
            tests = found.noise[index, doubted], found.leaks[index, doubted], tiles[index, doubted]
            fails[doubted] = is_confirmed(taken(expected, doubted), *tests)
        if fails.any():
            return index, fails.nonzero()[0]
    return len(tiles), np.arange(0)


def is_confirmed(
    expected: Expectation, noise: np.ndarray, leaks: np.ndarray, tiles: np.ndarray
) -> np.ndarray:
    """(N,): whether one window's statistics hold for the independent samples in its (N, C, k)
    `tiles`. Narrow or brief signals have fewer than k, and so correlate more by chance."""
    outputs = expected.filters.astype(np.complex64) @ tiles
    length, spectra = tiles.shape[2], squared(fft.fft(outputs, norm="ortho"))
    energies, is_real = spectra.sum(2, keepdims=True), ~(noise < SIGNIFICANT)
    if is_real.any():
        occupied = (spectra > 0.1 / length * energies).mean(2)
        is_real = ~(noise * (occupied * expected.quiet).sum(1) < SIGNIFICANT)
        if is_real.all():
            return is_real
    envelopes, energies = squared(outputs), energies.astype(float)
    overlap = np.maximum(envelopes @ envelopes.swapaxes(1, 2), spectra @ spectra.swapaxes(1, 2))
    overlap = overlap * length / (energies * energies.swapaxes(1, 2) + TINY)
    return is_real | ~((leaks / np.maximum(overlap, 1)).max((1, 2)) < SIGNIFICANT)
