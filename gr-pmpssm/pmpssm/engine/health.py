"""Finds the samples and the channels that do not fit the others."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..stats.channels import IDENTICAL, SILENT
from ..stats.windows import BROKEN
from .faults import Cause, Fault
from .fit.algebra import TINY, diagonal, squared

HEALTHY, DEAD, WEAK, LOOSE, INCOHERENT, DOUBLED = range(6)
"""A channel's state. DOUBLED + k is a copy of channel k."""
LARGEST = 1e17  # whose square is finite in single precision
WEAK_SHARE = 0.015  # of the median channel's power
HEARD, UNHEARD = 0.8, 0.2  # shares of a channel's power that the others explain
SINGLE_RANGE = 3e5  # of power over noise, within which single-precision products keep the noise


@dataclass
class Watch:
    """Over the (T, M, M) `covariance` of windows that were measured with these `states` known.

    Where channels `may_fade`, one that hears only its own noise is not taken for a loose cable.
    """

    covariance: np.ndarray
    snapshots: int
    states: np.ndarray
    is_precise: bool
    may_fade: bool

    def next_silent(self, index: int) -> int:
        """The first such window from `index` on, or T."""
        return self._is_silent.index(True, index)

    def next_change(self, index: int) -> int:
        """Likewise, the first that has other states or needs another precision."""
        return self._is_changed.index(True, index)

    def at(self, index: int) -> tuple[np.ndarray, bool]:
        """A window's states, and whether it needs double precision."""
        return self._found[0][index], bool(self._found[1][index])

    @cached_property
    def _is_silent(self) -> list[bool]:
        return [*(~(self.covariance.trace(0, 1, 2).real > 0)).tolist(), True]

    @cached_property
    def _found(self) -> tuple[np.ndarray, np.ndarray]:
        states, ranges = channel_states(self.covariance, self.snapshots, self.states)
        states[(states == LOOSE) & self.may_fade] = HEALTHY
        return states, ranges > SINGLE_RANGE / (10 if self.is_precise else 1)

    @cached_property
    def _is_changed(self) -> list[bool]:
        states, is_precise = self._found
        is_changed = (states != self.states).any(1) | (is_precise != self.is_precise)
        return [*is_changed.tolist(), True]


def channel_states(
    covariance: np.ndarray, snapshots: int, known: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's state, (T, M), and the dynamic range, (T,), for (T, M, M) covariances.

    A channel that is `known`, (M,), not to hear the sources stays so while they are quiet.
    """
    size, powers = covariance.shape[1], diagonal(covariance).real

    def median(values: np.ndarray) -> np.ndarray:
        return np.sort(values)[:, size // 2, None]

    is_dead = powers <= SILENT * median(powers)
    scale = ~is_dead / np.sqrt(powers + TINY)
    correlation = covariance * scale[:, None] * scale[..., None]
    coherence = np.tril(squared(correlation), -1)
    correlation[:, range(size), range(size)] = 1 + 1e-6
    unexplained = np.abs(1 / diagonal(np.linalg.inv(correlation)).real)
    states = np.zeros(powers.shape, int)
    is_deaf = (unexplained > 1 - UNHEARD - size / snapshots) & (snapshots > 4 * size)
    is_quiet = powers < median(powers) / 2
    # Two plane waves can leave one of three elements unlike the others, but not one of four.
    is_lost = is_deaf & (median(1 - unexplained) > HEARD) & ((size > 3) | is_quiet)
    states[is_lost] = np.where(is_quiet, LOOSE, INCOHERENT)[is_lost]
    states = np.where(is_deaf & ((known == LOOSE) | (known == INCOHERENT)), known, states)
    # A channel in a fade has the others' noise, and one with too little gain has not.
    noise = powers * unexplained
    states[(powers < WEAK_SHARE * median(powers)) & (noise < median(noise) / 10) & (size > 2)] = (
        WEAK
    )
    # An overwhelming source makes all channels alike.
    is_copy = (coherence.max(2) > 1 - IDENTICAL) & (unexplained.max(1, keepdims=True) > 1e-4)
    states = np.where(is_copy, DOUBLED + coherence.argmax(2), states)
    states[is_dead] = DEAD
    return states, size / np.where(is_copy | is_dead, 1, unexplained).max(1, initial=TINY)


def channel_faults(states: np.ndarray) -> list[Fault]:
    causes = {DEAD: Cause.DEAD, LOOSE: Cause.DEAD, WEAK: Cause.WEAK, INCOHERENT: Cause.INCOHERENT}
    return [
        Fault(causes.get(state, Cause.DOUBLED), (channel, state - DOUBLED))
        for channel, state in enumerate(states.tolist())
        if state
    ]


def repaired(samples: np.ndarray) -> tuple[np.ndarray, bool]:
    """(M + 1, n) `samples` with zeros for what is not finite, and whether snapshots were lost.

    A channel that is often so becomes zero throughout, and is then left out as dead.
    """
    is_bad = ~(np.abs(samples) < LARGEST)
    is_broken = is_bad.mean(1, keepdims=True) > BROKEN
    is_broken &= 2 * is_broken.sum() < len(samples) - 1
    is_lost = (is_bad & ~is_broken).any(0)
    return np.where(is_broken | is_lost, 0, samples), bool(is_lost.any())
