"""Samples to the tiles and covariances of a batch of windows.

Shapes: T windows, B bands, M channels, C rows, k snapshots in a tile.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from . import health
from .batch import Batch, Span
from .combine import weighed
from .history import History
from .layout import Layout
from .tiling import Tiling, covariances


class Windows(NamedTuple):
    start: int
    """The first one's first sample."""
    length: int
    """Of each, in samples."""
    layout: Layout
    tiling: Tiling
    frames: np.ndarray
    """(T, n, B, C, k) on the rows in use: each window's n frames, of which the beams are made."""
    batch: Batch
    """What is learnt from: every n-th snapshot of those."""
    whole: np.ndarray
    """(T, M, M): the covariances over all bands and channels."""
    is_repaired: bool = False
    """Whether it is one window that has lost snapshots."""

    def beams(self, span: Span) -> np.ndarray:
        """Of the `span`'s frames, (J, T n, samples)."""
        frames = weighed(*span.applied, self.frames[span.start : span.stop])
        return self.tiling.join(frames.reshape(-1, *frames.shape[2:]))


def measure(
    history: History,
    layout: Layout,
    tiling: Tiling,
    start: int,
    length: int,
    thinning: int,
    is_precise: bool,
) -> Windows:
    """The windows of `thinning` frames in `length` samples from `start` on, or those before the
    first with bad samples; or one short window."""
    count = -(-length // tiling.window)
    samples = history.span(start - tiling.margin, start + count * tiling.window + tiling.margin)
    if length < tiling.window:  # what follows a short window may not have come
        samples = samples * (np.arange(samples.shape[1]) < tiling.margin + length)
    windows = _measured(samples, layout, tiling, start, length, thinning, is_precise)
    is_finite = np.isfinite(windows.whole.trace(0, 1, 2))
    if is_finite.all():
        return windows
    if count := int(is_finite.argmin()):
        return measure(history, layout, tiling, start, count * windows.length, thinning, is_precise)
    samples, is_lost = health.repaired(samples[:, : tiling.window * thinning + 2 * tiling.margin])
    history.write(start, samples[:, tiling.margin :][:, : windows.length])
    windows = _measured(samples, layout, tiling, start, windows.length, thinning, is_precise)
    return windows._replace(is_repaired=is_lost)


def _measured(
    samples: np.ndarray,
    layout: Layout,
    tiling: Tiling,
    start: int,
    length: int,
    thinning: int,
    is_precise: bool,
) -> Windows:
    count = max(length // (tiling.window * thinning), 1)
    tiles, beside = tiling.split(samples, count * thinning)
    frames, tiles = tiles.reshape(count, thinning, *tiles.shape[1:]), _thinned(tiles, thinning)
    covariance = covariances(tiles, is_precise)
    sides = None if beside is None else covariances(_thinned(beside, thinning), is_precise)
    if layout.is_exact:
        covariance[..., -1, :] = covariance[..., :, -1] = 0
    whole = (covariance[:, 0] if tiling.bands == 1 else covariance.mean(1))[:, :-1, :-1]
    if not isinstance(rows := layout.rows, slice):
        frames, tiles = frames[..., rows, :], tiles[..., rows, :]
        covariance = covariance[..., rows[:, None], rows]
        sides = None if sides is None else sides[..., rows[:-1, None], rows[:-1]]
    length = min(length, tiling.window * thinning)
    return Windows(start, length, layout, tiling, frames, Batch(tiles, covariance, sides), whole)


def _thinned(tiles: np.ndarray, thinning: int) -> np.ndarray:
    """(T n, B, C, k) as (T, B, C, k), with every n-th snapshot."""
    if thinning == 1:
        return tiles
    length = tiles.shape[3] // thinning
    some = tiles[..., : length * thinning : thinning].reshape(
        -1, thinning, *tiles.shape[1:3], length
    )
    some = np.ascontiguousarray(some.transpose(0, 2, 3, 1, 4))
    return some.reshape(len(some), *tiles.shape[1:3], -1)
