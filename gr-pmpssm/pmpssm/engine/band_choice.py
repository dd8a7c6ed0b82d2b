"""Whether bands help. M elements null M - 1 interferers in each."""

from __future__ import annotations

import numpy as np

from .fit.algebra import TINY, output_powers, squared
from .fitting import centred
from .runs import Model
from .tiling import LONGEST_FRAME, Bands

LEAST_SNAPSHOTS = 6  # per channel, in a band and window
MORE_NULLS = 0.2  # that one band must need, before several are tried
ENOUGH_SINR = 300.0  # no decoder gains from more
WORTH_BANDS = 1.12  # the SINR that bands must promise, over one band's


def finest_bands(size: int, most: int) -> Bands:
    """As many as one window can fit on `size` channels."""
    return Bands.of(min(most, 1 << (LONGEST_FRAME // (LEAST_SNAPSHOTS * size)).bit_length() - 1))


def extra_nulls(covariance: np.ndarray, snapshots: int) -> float:
    """How many more nulls one band needs than the fullest of (B, M + 1, M + 1) `covariance`.

    Emitters on other frequencies take up nulls, as does one whose signature turns with frequency,
    by delays or echoes. An eigenvalue counts by the share of it that is not noise.
    """
    covariance = centred(covariance, covariance[:, :-1, -1] / (covariance[:, -1:, -1] + TINY))
    values = np.linalg.eigvalsh(np.concatenate((covariance, covariance.mean(0, keepdims=True))))
    spread = np.sqrt(covariance.shape[1] / snapshots)
    noise = max(np.quantile(values[:-1, 0], 0.75) / (1 - spread) ** 2, values[-1, -1] * 1e-6)
    nulls = np.sum(1 - noise / np.maximum(values, noise + TINY), axis=1)
    return float(nulls[-1] - np.quantile(nulls[:-1], 0.9))


def bands_gain(banded: Model, covariance: np.ndarray, single: Model) -> float:
    """The best beam's SINR in bands over that in a `single` band, both on the `banded` fit of the
    (B, C, C) `covariance`. It is a mean in decibels over the bands that hold a signal.
    """
    sources, beams = banded.fit.sources, banded.beams
    snrs = np.sum(beams.passed * sources.powers[:, None], axis=2) / sources.noise[:, None]
    has_signal = beams.passed.any((0, 2))
    shares = np.where(has_signal, snrs / (snrs + 10), 1.0)
    sinrs = []
    for filters in beams.filters, single.beams.filters:
        heard = squared(filters[..., :-1] @ sources.signatures)
        signal = np.sum(heard * beams.passed, axis=2)
        rest = np.sum(heard * ~beams.passed, axis=2)
        rest += sources.noise[:, None] * squared(filters[..., :-1]).sum(2)
        # Without a signal, the beams have unit gain in the look direction.
        signal = np.where(has_signal, signal, 1.0)
        rest = np.where(has_signal, rest, output_powers(filters, covariance))
        if filters is beams.filters:
            rest += signal * np.sum(sources.crosstalk[:, None] * beams.passed, axis=2)
            # Bands gather a signal's echoes too, which to a decoder is no gain.
            rest /= np.where(beams.passed, banded.fit.appraisal.likeness[:, None], 1).min(2)
        rest += signal / ENOUGH_SINR
        sinrs.append(np.log((signal + TINY) / (rest + TINY)))
    return float(np.exp(np.average(sinrs[0] - sinrs[1], 0, shares).max()))
