"""Whether the channels' mean is the receiver's DC offset, or a tone that somebody sends.

Shapes: N fits that were made without the mean, M live channels and outputs.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from .fit.algebra import SIGNIFICANT, TINY, on_constant, squared
from .fit.linking import SAME_EMITTER
from .fit.sources import OVERSAMPLING, SPUR, Sources
from .sectors import NEVER, Sectors

TONE_ODDS = -1.7  # log odds of a wave from the sector that is nearly half plane, as real ones are
DRIFT_LAG = 16  # samples, over which a drift stays correlated
RIVAL_ODDS = 3.0  # by which a source's may be less, and it still competes with the tone


def is_carrier(sources: Sources, scores: np.ndarray, mean: np.ndarray, chance: float) -> np.ndarray:
    """(N,): whether the `mean`, (N, M), lies among the sources, but for what `chance` over the
    snapshots allows. Where they fill the array, it must lie among those that may be wanted."""
    is_full = (sources.order == mean.shape[1])[:, None]
    is_rest = np.where(is_full, ~(scores > NEVER).any(1), sources.powers == 0)
    rest = squared(sources.demixing @ mean[..., None])[..., 0] * is_rest
    stray = np.sum(rest * (sources.powers + sources.noise[:, None]), 1)
    return (rest.sum(1) * sources.snapshots < chance) | (stray < SPUR * squared(mean).sum(1))


def waveforms(sources: Sources, tiles: np.ndarray, is_spectral: bool) -> np.ndarray:
    """The outputs in time, (T, N, M, k), of (T, N, M + 1, k) `tiles`, with the mean's 0 Hz."""
    tiles = fft.ifft(tiles) if is_spectral else tiles
    return on_constant(sources.demixing, sources.offset) @ tiles * tiles[:, :, -1:].conj()


def has_sidebands(
    sources: Sources, scores: np.ndarray, mean: np.ndarray, outputs: np.ndarray
) -> np.ndarray:
    """(N,): whether a source that may be wanted shows the `mean`, (N, M), to be its carrier.

    A carrier's sidebands mirror each other, which makes them improper: |E y^2| / E |y|^2 is 1 for
    AM, and the carrier's share of the power for FM.
    """
    impropriety = np.abs(np.sum(outputs**2, (0, 3))) / (squared(outputs).sum((0, 3)) + TINY)
    tone = squared(sources.demixing @ mean[..., None])[..., 0]
    is_signal = (scores > NEVER).any(1) & (tone * sources.snapshots[:, None] > SIGNIFICANT)
    chance = np.sqrt(2 * SIGNIFICANT * OVERSAMPLING / outputs[:, 0, 0].size)
    least = np.minimum(tone / (1 + tone) / 2, chance) * np.maximum(1 - 1 / sources.snrs, 0)
    return (is_signal & (impropriety > least)).any(1)


def is_lone_tone(
    sources: Sources, scores: np.ndarray, mean: np.ndarray, outputs: np.ndarray, sectors: Sectors
) -> np.ndarray:
    """(N,): whether the `mean`, (N, M), is a wave from a sector that holds no more than spurs."""
    powers, power = sources.powers, squared(mean).sum(1, keepdims=True)
    signatures = mean[..., None] * np.eye(1, mean.shape[1])
    odds = sectors.appraise(signatures, power + 0 * powers, 1)[0].max(1)[:, :1]
    # Those of the tone; or if they are well under it, its drift and those of a loud jammer.
    is_drift = (
        squared(mean[:, None].conj() @ sources.signatures)[:, 0] > SAME_EMITTER * power * powers
    )
    spurs = np.where(is_drift, np.inf, SPUR / 3 * powers.max(1, keepdims=True))
    spurs = np.minimum(np.maximum(spurs, SPUR * power), 10 * SPUR * power)
    spurs = np.where(_is_modulated(outputs), SPUR * power, spurs)
    others = scores.max(1) - np.log(powers / sources.floor[:, None] + TINY) / 2
    is_rival = (powers > spurs) & (others > odds - RIVAL_ODDS)
    return (odds[:, 0] > TONE_ODDS) & ~is_rival.any(1)


def _is_modulated(outputs: np.ndarray) -> np.ndarray:
    """(N, M): which change more slowly than noise does, and faster than a tone drifts."""
    total, near, far = (
        np.abs(np.sum(outputs[..., lag:] * outputs[..., : -lag or None].conj(), (0, 3)))
        for lag in (0, 1, DRIFT_LAG)
    )
    return near - 2 * far > total * np.sqrt(SIGNIFICANT / outputs[:, 0, 0].size)
