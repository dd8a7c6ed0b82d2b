"""What the samples say of the receiver and of the bands that are needed. Pure functions.

M elements null M - 1 interferers in each band. Emitters on other frequencies take up nulls, as does
one whose signature turns with frequency, by the channels' delays or by echoes.

Shapes: B bands, M live channels, G plane waves.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from .check import LEVEL_CHANGE
from .delays import WORTH_DELAYS, fine_delays, rough_delays, volume
from .fit.algebra import TINY, centred, solved, squared
from .fit.sources import CLEAR_SNR, SPUR
from .fit.subspace import signal_subspace
from .tiling import LONGEST_FRAME, SHORTEST_FRAME, Bands, Tiling, covariances

MOST_BANDS, COARSE_BANDS = 256, 32  # the latter show a leak with less chance
LEAST_SNAPSHOTS = 2.5  # per channel, in a band and window
COUNTING_SNAPSHOTS = 6  # the same, to count the nulls that a band needs
MORE_NULLS = 0.25  # that one band may need
AMPLE_NULLS = 2.5  # to spare; then a leak is of movement or IQ images, which bands do not cure
WORTH_BANDS = 1.2  # the SINR that bands must promise, over one band's
LEAST_LEAK = 0.02  # of a beam's power; an error in its steering cancels as much
TURNS = {90: 1j, 180: -1, -90: -1j}  # by which a receiver's clock dividers may start apart
MOST_TURNED_CHANNELS = 16  # in a larger array one channel's phase matters little
SLIGHT_MISFIT = 0.08  # that phase errors of 15 degrees leave
EXPLAINED = 0.08  # the share of the misfit that may remain once a turn is undone
GRID_MISFIT = 0.005  # by which the spacing of the waves alone can set two turns apart


class Findings(NamedTuple):
    bands: int
    """1, or as many as are worth a trial."""
    delays: np.ndarray
    """(M,): by how many samples each channel is late."""
    covariance: np.ndarray
    """(M, M), with them undone."""


class NullsNeeded:
    """In F `bands`, which pool the `finest` (B, M, M) covariances of a LONGEST_FRAME."""

    def __init__(self, finest: np.ndarray, bands: int) -> None:
        values = np.linalg.eigvalsh(_pooled(finest, bands))
        spread = np.sqrt(finest.shape[1] * bands / LONGEST_FRAME)
        self.floors = np.sort(values[:, 0]) / (1 - spread) ** 2
        """(F,), rising: the noise, by each band's least eigenvalue."""
        self._noise = max(self.floors[3 * bands // 4], values.max() * 1e-7)
        self.in_bands = self.of(values)
        """(F,)."""

    def of(self, values: np.ndarray) -> np.ndarray:
        """For (..., M) eigenvalues. Each counts by the share of it that is not noise."""
        return np.sum(1 - self._noise / np.maximum(values, self._noise + TINY), axis=-1)

    def are_met(self, covariance: np.ndarray) -> bool:
        """Whether one band, with this (M, M) `covariance`, needs hardly more."""
        each = -np.sort(-self.in_bands)
        needed = each[(each > 0.9).sum() // 10]  # in all but the fullest tenth that hold anything
        return bool(self.of(np.linalg.eigvalsh(covariance)) - needed < MORE_NULLS)


def survey(
    samples: np.ndarray,
    delays: np.ndarray,
    steering: np.ndarray | None,
    finds_delays: bool,
    finds_bands: bool,
) -> Findings:
    """Of the LONGEST_FRAME that needs most nulls in (M + 1, n) `samples`. The `delays` known so
    far stay unless others are clearly better. Any signals arrive as `steering`, (J, M)."""
    size, count = len(samples) - 1, samples.shape[1] // SHORTEST_FRAME
    samples = samples[:, -count * SHORTEST_FRAME :]
    windows = _without_offset(covariances(Tiling(SHORTEST_FRAME).split(samples, count)[0])[:, 0])
    values = np.linalg.eigvalsh(windows)
    volumes = np.log(np.maximum(values, values.max() * 1e-9 + TINY)).sum(1)
    hardest = int(volumes.argmax())
    # Delays that matter make a source fill two dimensions. Narrow sources show only in bands.
    if not (finds_bands or delays.any()):
        subspace = signal_subspace(windows[hardest, None], np.array([SHORTEST_FRAME]), True)
        if subspace.order[0] < 2:
            return Findings(1, delays, windows[hardest])
    start = max(
        min(hardest * SHORTEST_FRAME - LONGEST_FRAME // 2, samples.shape[1] - LONGEST_FRAME), 0
    )
    frame = samples[:, start : start + LONGEST_FRAME]
    bands = _most_bands(COUNTING_SNAPSHOTS * size)

    finest = _in_finest_bands(frame, delays)
    nulls = NullsNeeded(finest, bands)
    # Of two windows in a row, as one may hold the end of a turn and the start of the next.
    is_full = minimum_filter1d(nulls.of(values), 2).max() > size - 1.5
    is_enough = nulls.are_met(finest.mean(0))
    # Only a wide emitter shows delays. Narrow ones would be made to look alike.
    is_wide = minimum_filter1d(nulls.in_bands, max(bands // 8, 1)).max() > 0.9
    # Within one band even a slight delay makes a false source, which may look like the signal.
    may_be_large = is_full or not is_enough
    if finds_delays and is_wide and (finds_bands or may_be_large or delays.any()):
        delays, finest = _better_delays(frame, delays, finest, may_be_large)
    found = Findings(1, delays, finest.mean(0))
    if not finds_bands:
        return found

    levels = volumes if steering is None else np.log(_capon_powers(windows, steering))
    is_steady = np.ptp(levels, 0).max() < np.log(LEVEL_CHANGE)
    # A wide signal that comes or goes ends the runs of all its bands, whose windows are long. That
    # costs more than a spare null is worth.
    if is_wide and not is_steady and not is_full:
        return found
    if delays.any() or not is_enough:
        is_enough = nulls.are_met(_in_one_band(frame, delays))
    # A count of nulls misses what lies along a signal, or buries it. A trial shows what that is.
    spare = size - nulls.of(np.linalg.eigvalsh(found.covariance))
    if is_enough and is_steady and spare < AMPLE_NULLS:
        is_enough = not (is_full if steering is None else _leaks(finest, steering, nulls.floors[0]))
    return found if is_enough else found._replace(bands=_most_bands(LEAST_SNAPSHOTS * size))


def likely_turns(
    covariance: np.ndarray, waves: np.ndarray, looks: np.ndarray
) -> list[tuple[int, int]]:
    """Each a channel and its degrees, with which undone the loud sources in (M, M) `covariance` are
    plane `waves`, (M, G), and without it not. The degrees are 0 if they are so anyway.

    On a line of four, two turns can fit alike. The first puts a source nearest to one of the
    `looks`, (M, J).
    """
    size, (values, vectors) = len(covariance), np.linalg.eigh(covariance)
    count = int(np.sum(values > max(CLEAR_SNR * values[0], SPUR * values[-1])))
    # One source on a few elements can be explained by nearly anything.
    if not (0 < count <= size - 2 and size <= MOST_TURNED_CHANNELS and (count > 1 or size > 5)):
        return []
    # Gains say nothing of direction, so all channels are brought to one level.
    basis = np.linalg.qr(vectors[:, -count:] / np.sqrt(covariance.diagonal().real)[:, None])[0]
    if (misfit := _misfits(basis[None], waves)[0]) < SLIGHT_MISFIT:
        return [(0, 0)]
    trials = 1 + np.multiply.outer(np.conj(list(TURNS.values())) - 1, np.eye(size))
    bases = trials.reshape(-1, size, 1) * basis
    left, heard = _misfits(bases, waves), squared(looks.conj().T @ bases).sum(2).max(1)
    fitting = np.flatnonzero(left < min(EXPLAINED * misfit, left.min() + GRID_MISFIT))
    return [(k % size, list(TURNS)[k // size]) for k in fitting[np.argsort(-heard[fitting])]]


def _leaks(finest: np.ndarray, steering: np.ndarray, noise: float) -> bool:
    """Whether an MVDR beam is so much quieter in bands than in one that they may be worth it.

    What chance gains doubles with the bands, and is so taken out. It is not known beforehand, since
    a stream that is played in a loop has fewer independent samples than it seems.
    """
    whole, coarse, fine = (
        _capon_powers(_pooled(finest, bands), steering).mean(0)
        for bands in (1, COARSE_BANDS, 2 * COARSE_BANDS)
    )
    own_noise = noise * squared(solved(finest.mean(0), steering.T) * whole).sum(0)
    gain = (1 - LEAST_LEAK) * whole - (2 * coarse - fine)
    return bool(np.any(gain > (WORTH_BANDS - 1) * own_noise))


def _capon_powers(covariance: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """1 / (a^H R^-1 a), (N, J), for (N, M, M) covariances and (J, M) `steering` vectors."""
    return 1 / np.sum(steering.T.conj() * solved(covariance, steering.T[None]), 1).real


def _most_bands(snapshots: float) -> int:
    """That a frame gives so many `snapshots` each."""
    return min(1 << int(np.log2(LONGEST_FRAME / snapshots)), MOST_BANDS)


def _better_delays(
    frame: np.ndarray, delays: np.ndarray, finest: np.ndarray, may_be_large: bool
) -> tuple[np.ndarray, np.ndarray]:
    """And the `finest` covariances with them undone. Both are those given if none are better."""
    starts, best, bar = [(delays, finest)], (delays, finest), volume(finest) - WORTH_DELAYS
    # Echoes bias the rough delays, so they are only one more start.
    if may_be_large and (rough := rough_delays(finest)).any():
        starts.append((delays + rough, _in_finest_bands(frame, delays + rough)))
    for found, aligned in starts:
        if (fine := fine_delays(aligned)).any():
            found, aligned = found + fine, _in_finest_bands(frame, found + fine)
        if (reached := volume(aligned)) < bar:
            best, bar = (found, aligned), reached
    return best


def _in_finest_bands(frame: np.ndarray, delays: np.ndarray) -> np.ndarray:
    return _without_offset(covariances(Bands.of(MOST_BANDS, delays).split(frame, 1)[0][0]))


def _in_one_band(frame: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """In short frames. An emitter at the band's edge, where a delay's turn jumps, leaks there."""
    tiling = Bands.of(1, delays)
    tiles = tiling.split(frame, (LONGEST_FRAME - 2 * tiling.margin) // tiling.window)[0]
    return _without_offset(covariances(tiles).mean(0))[0]


def _without_offset(covariance: np.ndarray) -> np.ndarray:
    return centred(covariance, covariance[:, :-1, -1] / (covariance[:, -1:, -1] + TINY))


def _pooled(covariance: np.ndarray, bands: int) -> np.ndarray:
    return covariance.reshape(bands, -1, *covariance.shape[1:]).mean(1)


def _misfits(bases: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """(H,): the mean share of n unit `waves` that lies outside each of (H, M, n) `bases`.

    The best wave is taken first, and the next counts by what is new in it (RAP-MUSIC).
    """
    trials, size, count = bases.shape
    inside = bases.conj().swapaxes(1, 2) @ waves
    outside = np.maximum(1 - squared(inside).sum(1), 0) + 1e-3 / size
    total, rows = np.zeros(trials), np.arange(trials)
    for _ in range(count):
        shares = outside / (outside + squared(inside).sum(1))
        best = shares.argmin(1)
        total += shares[rows, best]
        found = inside[rows, :, best, None]
        found = found / (np.linalg.norm(found, axis=1, keepdims=True) + TINY)
        inside = inside - found @ (found.conj().swapaxes(1, 2) @ inside)
    return total / count
