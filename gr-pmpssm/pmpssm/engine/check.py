"""Whether a fit still explains a window. It needs only the window's covariance.

Shapes: T windows, B bands, J beams, M outputs, C = M + 1 rows, k snapshots.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft

from .fit.algebra import TINY, diagonal, hermitian, squared
from .fitting import SIGNIFICANT, Fit, on_constant
from .wanted import NEVER
from .weights import INCUMBENT, Beams

OWN_ERROR = 3.0  # over k: the share of a beam's power that a window's own fit would leak anyway


class Expectation(NamedTuple):
    """What a fit says of the windows to come."""

    filters: np.ndarray
    """(B, M + J, C): the outputs and then the beams, each of unit power."""
    quiet: np.ndarray
    """(B, M): averages the outputs that hear noise alone; in a full array, the weakest."""
    snrs: np.ndarray
    """(B, M + J): each one's power over its noise."""
    slack: np.ndarray
    """(B, J, M): the correlation of a beam and an output that the fit allows for."""
    ceilings: np.ndarray
    """(B, M): as in `Appraisal`."""
    rivals: np.ndarray
    """(B, J, M): the power at which a source would displace the beam's signal, over the beam's."""
    snapshots: np.ndarray
    """The fit's, (B,)."""


def expectation(fit: Fit, beams: Beams, covariance: np.ndarray) -> Expectation:
    """`covariance`, (B, C, C), is what was fitted."""
    (sources, appraisal), size = fit, covariance.shape[1] - 1
    filters = np.concatenate((on_constant(sources.demixing, sources.offset), beams.filters), 1)
    heard = filters @ covariance @ hermitian(filters)
    levels = np.maximum(diagonal(heard).real, TINY)[..., None] ** -0.5
    filters, heard = filters * levels, heard * levels * levels.swapaxes(1, 2)
    # When a source falls silent, the noise that its output shares with a beam is laid bare.
    noise = filters[..., :-1] @ hermitian(filters[..., :-1]) * sources.noise[:, None, None]
    slack = np.abs(heard[:, size:, :size]) + np.abs(noise[:, size:, :size])
    snrs, powers = 1 / (diagonal(noise).real + TINY), sources.powers
    quiet = powers == powers.min(1, keepdims=True)
    own = np.where(beams.passed, appraisal.scores, NEVER).max(2, keepdims=True)
    is_rival = (appraisal.scores > NEVER) & ~beams.passed.any(1, keepdims=True)
    lead = np.clip(own - appraisal.scores, 0, 50) + INCUMBENT
    rivals = np.where(is_rival, np.exp(2 * lead), np.inf)
    quiet = quiet / quiet.sum(1, keepdims=True)
    return Expectation(filters, quiet, snrs, slack, appraisal.ceilings, rivals, sources.snapshots)


def surprises(
    expected: Expectation, covariance: np.ndarray, snapshots: int
) -> tuple[np.ndarray, np.ndarray]:
    """(T, B, 2 + J M) test statistics for (T, B, C, C) covariances, and whether any is SIGNIFICANT.

    The first says that what is wanted has changed, or the noise beyond doubt. The second tests the
    power outside the sources' subspace, and the rest each beam's correlation with each output,
    which a sidelobe canceller would remove. A source that falls silent trips none.
    """
    filters, quiet, snrs, slack, ceilings, rivals, fitted = expected
    size, chance = quiet.shape[1], 1 / snapshots + 1 / fitted
    heard = filters @ covariance @ hermitian(filters)
    powers = diagonal(heard).real + TINY
    outputs, beams = powers[..., None, :size], powers[..., size:, None]

    rest = np.einsum("tbm,bm->tb", powers[..., :size], quiet)
    floor = np.sum(snrs[:, :size] * quiet, axis=1)
    allowed = 1 + size / fitted + OWN_ERROR / snapshots * (beams[..., 0] * snrs[:, size:]).min(2) / floor
    change = np.log(np.maximum(rest / allowed, np.maximum(0.5 / rest, 1)))
    noise = change**2 / (2 * chance * quiet.max(1))
    leak = np.abs(heard[..., size:, :size]) - slack * np.maximum(np.maximum(outputs, beams), 1)
    leak = np.maximum(leak, 0) ** 2 / (outputs * beams * chance[:, None, None])
    is_sure = (noise > SIGNIFICANT) & (change > np.log(2))
    is_sure |= (powers[..., :size] > ceilings).any(2)
    signals = np.maximum(powers - 2 / snrs, TINY)
    is_sure |= (signals[..., None, :size] > rivals * signals[..., size:, None]).any((2, 3))
    tests = np.concatenate(
        (1e99 * is_sure[..., None], noise[..., None], leak.reshape(*rest.shape, -1)), axis=2
    )
    return tests, ~(tests.max(2) < SIGNIFICANT)


def is_confirmed(expected: Expectation, tests: np.ndarray, tiles: np.ndarray) -> np.ndarray:
    """(B,): whether one window's `tests` hold for the independent samples in its (B, C, k) `tiles`.

    Narrow or brief signals have fewer than k, and so correlate more by chance.
    """
    size = expected.quiet.shape[1]
    outputs = expected.filters.astype(np.complex64) @ tiles
    shapes = squared(np.array((outputs, fft.fft(outputs))))
    shapes /= shapes.mean(3, keepdims=True) + np.float32(1e-30)
    overlap = (shapes[:, :, size:] @ shapes[:, :, :size].swapaxes(2, 3)).max(0) / tiles.shape[2]
    occupied = np.sum(np.mean(shapes[1, :, :size] > 0.1, axis=2) * expected.quiet, axis=1)
    leak = tests[:, 2:] / np.maximum(overlap.reshape(len(tests), -1), 1)
    return ~(np.maximum(leak.max(1), tests[:, 0] + tests[:, 1] * occupied) < SIGNIFICANT)
