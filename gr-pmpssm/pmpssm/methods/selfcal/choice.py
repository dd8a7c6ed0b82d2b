"""Which of several steering vectors is the wanted signal's."""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr

from ...arrays.sky import separation
from ..directions import within
from ..problem import Problem

PRIOR_PHASE_ERROR = 0.25  # sigma_0, radians per element: a few elements cannot show their own
PRIOR_ELEMENTS = 8  # nu_0: how many elements' worth of evidence sigma_0 has
PHASE_SHARE = 0.7  # of a steering vector's departure from a plane wave; the rest is gain
MAX_DEVIATIONS = 3.5
MIN_LIKENESS = 0.25
MIN_DIRECT_PATH = 0.15  # of a source's power
SAME_SOURCE_LOG_ODDS = 0.5  # as much as lying 70 % of the way to the sector's edge
HALF_ODDS_SNR = 10.0  # s_0: a source with this SNR after a plain beam has its odds halved


def choose_signal(
    problem: Problem,
    steering: np.ndarray,
    angles: np.ndarray,
    elevations: np.ndarray,
    snrs: np.ndarray,
    last: np.ndarray | None = None,
) -> int | None:
    """The index of the signal, or None where every source lies clearly outside the sector.

    Array errors shift a direction, so a source counts as inside until it is z = MAX_DEVIATIONS
    out. Of those inside, the winner has the greatest

        log Phi(-z) - min(distance from the look / sector, 1)^2 + 2 log likeness - log(1 + s_0 / s)

    steering: (M, n), each of norm squared M, from `angles` and `elevations`, (n,) in degrees.
    snrs: s, (n,): each source's power over the noise after a plain beam.
    last: (M,), the last update's signal as its steering vector times the root of its s. The
        source that matches it gains SAME_SOURCE_LOG_ODDS.
    """
    sector, waves = problem.sector_grid.steering, problem.array.steering(angles, elevations)
    offset = separation(angles, elevations, problem.look, problem.elevation) / problem.sector
    likeness, deviations = _nearness(steering, waves, sector, offset <= 1)
    limit = MAX_DEVIATIONS if len(steering) > 2 else _max_deviations_of_a_pair(snrs[0])
    possible = (deviations < limit) & (likeness > MIN_LIKENESS)
    if not possible.any():
        possible = _has_path_from_sector(steering, waves, sector)
    for each in problem.interferers or ():
        possible &= ~within(angles, each)
    if not possible.any():
        return None
    score = log_ndtr(-deviations) - np.minimum(offset, 1) ** 2 + 2 * np.log(likeness + 1e-12)
    score -= np.log1p(HALF_ODDS_SNR / snrs)
    if last is not None and len(last) == len(steering):
        score += SAME_SOURCE_LOG_ODDS * _same_source(steering * np.sqrt(snrs), last)
    return int(np.where(possible, score, -np.inf).argmax())


def _max_deviations_of_a_pair(snr: float) -> float:
    """Two elements show one source only. The less it stands out, the likelier it is a blend of
    the signal and an interferer, and the less harm a null on it does."""
    return float(np.clip(0.8 + 1.7 * np.log10(snr), 1.0, 2.7))


def _same_source(vectors: np.ndarray, last: np.ndarray) -> np.ndarray:
    """True for the column v of greatest 2 |last^H v| / (|last|^2 + |v|^2), if that reaches 0.8."""
    energies = (np.abs(vectors) ** 2).sum(0) + np.vdot(last, last).real
    similarity = 2 * np.abs(last.conj() @ vectors) / energies
    return similarity >= max(similarity.max(), 0.8)


def _nearness(
    steering: np.ndarray, waves: np.ndarray, sector: np.ndarray, in_sector: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each source's likeness to the sector, and its `deviations_outside`."""
    size = len(steering)
    inside = (np.abs(steering.conj().T @ sector) ** 2).max(1) / size
    own = np.maximum(np.abs((waves.conj() * steering).sum(0)) ** 2 / size, inside)
    inside = np.where(in_sector, own, inside)
    return inside / size, deviations_outside(own, inside, size)


def deviations_outside(own: np.ndarray, inside: np.ndarray, size: int) -> np.ndarray:
    """z, by how many deviations a source lies outside the sector, from q for its `own` best wave
    and for the best one `inside`.

    q = |a^H b|^2 / M falls short of M by the summed squares of the errors that a implies. So
    z^2 = (q_own - q_sector) / sigma^2, with sigma^2 pooled from sigma_0^2 and M - q_own.
    """
    squares = PRIOR_ELEMENTS * PRIOR_PHASE_ERROR**2 + PHASE_SHARE * (size - own)
    return np.sqrt(np.maximum(own - inside, 0) * (PRIOR_ELEMENTS + size - 2) / squares)


def _has_path_from_sector(
    steering: np.ndarray, waves: np.ndarray, sector: np.ndarray
) -> np.ndarray:
    """Which sources are a wave from the sector beneath a stronger, coherent reflection."""
    size = len(steering)
    rest = steering - waves * (waves.conj() * steering).sum(0) / size
    apart = size - np.abs(sector.conj().T @ waves) ** 2 / size
    path = (np.abs(sector.conj().T @ rest) ** 2 / np.maximum(apart, size / 2)).max(0)
    explains_rest = path > 0.75 * (np.abs(rest) ** 2).sum(0)
    return (path > MIN_DIRECT_PATH * size) & explains_rest & (size > 3)
