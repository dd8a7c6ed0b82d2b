"""Whether the channels' mean is the receiver's DC offset, or a tone that somebody sends.

Shapes: N fits that were made without the mean, M live channels and outputs.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import fft

from .fit.algebra import SIGNIFICANT, TINY, on_constant, squared
from .fit.linking import SAME_EMITTER
from .fit.sources import OVERSAMPLING, SPUR, Sources
from .sectors import NEVER, Sectors

TONE_ODDS = -1.7  # log odds of a wave from the sector that is nearly half plane, as real ones are
DRIFT_LAG = 16  # samples, over which a drift stays correlated
RIVAL_ODDS = 3.0  # by which a source's may be less, and it still competes with the tone


Waveforms = Callable[[np.ndarray], np.ndarray]
"""Gives `waveforms` for some of the fits. Few need them, and they cost as much as a fit."""


def waveforms(sources: Sources, tiles: np.ndarray, is_spectral: bool) -> np.ndarray:
    """The outputs in time, (T, N, M, k), of (T, N, M + 1, k) `tiles`, with the mean at 0 Hz."""
    tiles = fft.ifft(tiles) if is_spectral else tiles
    return on_constant(sources.demixing, sources.offset) @ tiles * tiles[:, :, -1:].conj()


def is_carrier(
    sources: Sources, scores: np.ndarray, mean: np.ndarray, outputs_of: Waveforms, chance: float
) -> np.ndarray:
    """(N,): whether the `mean`, (N, M), is heard in a source that may be wanted, and lies among the
    sources but for what `chance` over the snapshots allows.

    In a full array any mean does. There it must lie among those that may be wanted, and have
    sidebands. They mirror each other, which makes them improper: |E y^2| / E |y|^2 is 1 for AM, and
    the carrier's share of the power for FM.
    """
    tone, snapshots = squared(sources.demixing @ mean[..., None])[..., 0], sources.snapshots
    is_full, is_signal = (sources.order == mean.shape[1])[:, None], (scores > NEVER).any(1)
    rest = tone * np.where(is_full, ~is_signal, sources.powers == 0)
    stray = np.sum(rest * (sources.powers + sources.noise[:, None]), 1)
    is_among = (rest.sum(1) * snapshots < chance) | (stray < SPUR * squared(mean).sum(1))
    has_it = is_signal & is_among[:, None] & (tone * snapshots[:, None] > SIGNIFICANT)
    if (some := np.flatnonzero((has_it & is_full).any(1))).size:
        outputs, shares = outputs_of(some), np.maximum(1 - 1 / sources.snrs[some], 0)
        impropriety = np.abs(np.sum(outputs**2, (0, 3))) / (squared(outputs).sum((0, 3)) + TINY)
        sure = np.sqrt(2 * SIGNIFICANT * OVERSAMPLING / outputs[:, 0, 0].size)
        has_it[some] &= impropriety > np.minimum(tone / (1 + tone) / 2, sure)[some] * shares
    return has_it.any(1)


def is_lone_tone(
    sources: Sources, scores: np.ndarray, mean: np.ndarray, outputs_of: Waveforms, sectors: Sectors
) -> np.ndarray:
    """(N,): whether the `mean`, (N, M), is a wave from a sector that holds no more than spurs."""
    powers, power = sources.powers, squared(mean).sum(1, keepdims=True)
    signatures = mean[..., None] * np.eye(1, mean.shape[1])
    odds = sectors.appraise(signatures, power + 0 * powers, 1)[0].max(1)[:, :1]
    # What is well under the tone may be its drift or a loud jammer's spur, unless it is modulated.
    is_drift = (
        squared(mean[:, None].conj() @ sources.signatures)[:, 0] > SAME_EMITTER * power * powers
    )
    spurs = np.where(is_drift, np.inf, SPUR / 3 * powers.max(1, keepdims=True))
    spurs = np.minimum(spurs, 10 * SPUR * power)
    others = scores.max(1) - np.log(powers / sources.floor[:, None] + TINY) / 2
    is_rival = (powers > SPUR * power) & (others > odds - RIVAL_ODDS)
    is_lone = (odds[:, 0] > TONE_ODDS) & ~(is_rival & (powers > spurs)).any(1)
    if (some := np.flatnonzero(is_lone & is_rival.any(1))).size:
        is_lone[some] = ~(is_rival[some] & _is_modulated(outputs_of(some))).any(1)
    return is_lone


def _is_modulated(outputs: np.ndarray) -> np.ndarray:
    """(N, M): which change more slowly than noise does, and faster than a tone drifts."""
    total, near, far = (
        np.abs(np.sum(outputs[..., lag:] * outputs[..., : -lag or None].conj(), (0, 3)))
        for lag in (0, 1, DRIFT_LAG)
    )
    return near - 2 * far > total * np.sqrt(SIGNIFICANT / outputs[:, 0, 0].size)
