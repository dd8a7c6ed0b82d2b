"""Smooths a beam's weights over frequency, as a short FIR filter on each channel would be.

Weights that are flat in each band have two errors. Each band fits its own chance correlations; and
a loud source whose signature turns within a band leaks at its edges. A filter as long as the echoes
can follow neither. So the beam is replaced by the least-squares fit of such a filter to it, which
is applied as a value and a slope in each band.

Shapes: B bands, J beams, M channels, T frames, k snapshots in a tile, L taps.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from ..tiling import covariances
from .algebra import TINY, hermitian, output_powers, solved, squared
from .sources import Sources

BANDS_PER_TAP = 8  # in 256 bands the taps reach 13 samples to either side
MOST_UNKNOWNS = 512  # taps times channels; the cost grows with their cube
PERIOD = 1.25  # of the response, over the bands' span; at 1 its two ends would have to meet
MOST_CHANGE = 2.0  # over the errors that it is to remove; beyond that the filter is too short


@cache
def offsets(count: int) -> np.ndarray:
    """Of each of a band's bins from its centre, in band widths."""
    return ((np.arange(count) + 0.5) / count - 0.5).astype(np.float32)


def smoothed(
    filters: np.ndarray, passed: np.ndarray, sources: Sources, tiles: np.ndarray, bands: np.ndarray
) -> np.ndarray:
    """The values and then the slopes, (B, J, 2 M), for (B, J, M) `filters` in these rising `bands`.

    `passed`, (B, J, M), tells each beam's signals among the `sources` of the (T, B, M + 1, k)
    `tiles`. A beam that no short filter can make keeps its `filters`.
    """
    size, moments = filters.shape[2], _moments(sources, tiles)
    flat = np.concatenate((filters, 0 * filters), 2)
    smooth = _nearest_filter(flat, moments, bands)

    # The two errors, as shares of the beam's power. The second correlates with the others' ramps.
    powers, demixing = output_powers(flat, moments) + TINY, sources.demixing
    heard = squared(filters @ moments[:, :size, size:] @ hermitian(demixing))
    heard /= output_powers(demixing, moments[:, size:, size:])[:, None] + TINY
    turning = np.sum((heard / powers[..., None] - 1 / tiles[:, 0, 0].size) * ~passed, 2)
    chance, has_signal = (sources.order / sources.snapshots)[:, None], passed.any(2)
    errors = np.sum(chance * has_signal, 0) + np.maximum(np.sum(turning * has_signal, 0), 0)
    change = np.sum(output_powers(smooth - flat, moments) / powers * has_signal, 0)
    return np.where((change < MOST_CHANGE * errors)[:, None], smooth, flat)


def _moments(sources: Sources, tiles: np.ndarray) -> np.ndarray:
    """(B, 2 M, 2 M): the covariance of the snapshots x less their offset, and of `offsets` x."""
    size = sources.offset.shape[1]
    bins = tiles[:, :, :-1] - sources.offset[..., None].astype(np.complex64) * tiles[:, :, -1:]
    bins = bins.transpose(1, 2, 0, 3)
    both = np.concatenate((bins, bins * offsets(bins.shape[3])), 1)
    moments = covariances(both.reshape(len(both), 2 * size, -1), True)
    # A source that is silent in these frames keeps its null. The offsets' variance is 1 / 12.
    silence = np.maximum(1 - 2 * output_powers(sources.demixing, moments[:, :size, :size]), 0)
    silent = sources.signatures * silence[:, None] @ hermitian(sources.signatures)
    return moments + np.kron(np.diag((1, 1 / 12)), silent)


def _nearest_filter(rows: np.ndarray, moments: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """Wiener and Hopf: the taps c_l whose output is nearest to that of the (B, J, 2 M) `rows`.

    With s_l = j theta l, band b has the value sum_l c_l exp(s_l b), and its derivative as a slope.
    """
    size, span = rows.shape[2] // 2, bands[-1] - bands[0] + 1
    reach = min(span // BANDS_PER_TAP, MOST_UNKNOWNS // size) // 2
    lags, turn = np.arange(-reach, reach + 1), 2j * np.pi / (PERIOD * span)
    rates = turn * lags[:, None, None]
    phasors = np.exp(turn * np.outer(np.arange(-2 * reach, 2 * reach + 1), bands))

    lagged = (phasors @ moments.reshape(len(bands), -1)).reshape(-1, 2, size, 2, size)
    plain, mixed, sloped = (
        lagged[:, row, :, column][lags[:, None] - lags + 2 * reach]
        for row, column in ((0, 0), (1, 0), (1, 1))
    )
    gram = plain + (rates[:, None] - rates) * mixed - rates[:, None] * rates * sloped
    gram = gram.transpose(1, 3, 0, 2).reshape(len(lags) * size, -1)
    phasors = phasors[lags + 2 * reach]
    target = phasors.conj() @ (rows @ moments).reshape(len(bands), -1)
    target = target.reshape(len(lags), -1, 2, size)
    target = (target[:, :, 0] - rates * target[:, :, 1]).swapaxes(1, 2)
    taps = solved(gram, target.reshape(len(gram), -1)).reshape(target.shape).swapaxes(1, 2)
    return np.tensordot(phasors, np.concatenate((taps, rates * taps), 2), (0, 0))
