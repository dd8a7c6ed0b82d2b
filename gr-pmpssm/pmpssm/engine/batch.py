"""Windows in a row, and the models that they leave under.

Shapes: T windows, B bands, J beams, C rows, k snapshots in a tile.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .check import Expectation, Surprise
from .fit.algebra import one, taken
from .fitting import Fit, Statistics
from .wanted import Wanted
from .weights import Beams


class Model(NamedTuple):
    """All that is known of N bands, or of N runs of one band. It is replaced, never changed."""

    fit: Fit
    beams: Beams


class Span(NamedTuple):
    """Windows `start` to `stop` of a batch, and what they leave under."""

    start: int
    stop: int
    models: Model
    which: np.ndarray | None = None
    """(T,): each window's run, where `models` holds several of one band."""

    @property
    def applied(self) -> tuple[np.ndarray, np.ndarray | None]:
        """The filters, (B, J, C) or (T, 1, 1, J, C), and their slopes."""
        filters, slopes = self.models.beams.applied
        return filters if self.which is None else filters[self.which, None, None], slopes

    def last_model(self) -> Model:
        return self.models if self.which is None else one(self.models, self.which[-1])

    def part(self, start: int, stop: int) -> Span:
        which = None if self.which is None else self.which[start - self.start : stop - self.start]
        return Span(start, stop, self.models, which)

    def runs(self) -> list[Span]:
        if self.which is None:
            return [self]
        edges = [self.start, *(self.start + 1 + np.flatnonzero(np.diff(self.which))), self.stop]
        return [self.part(int(a), int(b)) for a, b in pairwise(edges)]


class Ahead(NamedTuple):
    """Quick fits of one band's windows from `start` on, each checked against those behind it."""

    start: int
    wanted: Wanted
    fit: Fit
    expected: Expectation
    surprise: Surprise


@dataclass
class Batch:
    """T windows in a row."""

    tiles: np.ndarray
    """(T, B, C, k)."""
    covariance: np.ndarray
    """(T, B, C, C)."""
    sides: np.ndarray | None = None
    """(T, B, M, M): the covariance beside a wanted channel."""
    background: np.ndarray | None = None
    """(T, B, M, M): that of an earlier time, which lacked what is wanted."""
    ahead: Ahead | None = field(default=None, init=False)
    earlier: np.ndarray | None = field(default=None, init=False)
    """(T + 1, B, L, C, C): the covariances of the L windows before each, and before the next."""

    def follow(self, earlier: np.ndarray) -> np.ndarray:
        """Its `earlier`, given the (B, L, C, C) that came before it."""
        if self.earlier is None:
            joined = np.concatenate((earlier.swapaxes(0, 1), self.covariance))
            shape, strides = (len(self.covariance) + 1, *earlier.shape), joined.strides
            self.earlier = as_strided(joined, shape, (*strides[:2], strides[0], *strides[2:]))
        return self.earlier

    def statistics(self, index: tuple) -> Statistics:
        """Of single tiles."""
        covariance, parts = self.covariance[index], (self.sides, self.background)
        snapshots = np.full(len(covariance), float(self.tiles.shape[3]))
        reference = reference_of(*[taken(each, index) for each in parts])
        return Statistics(covariance, snapshots, reference, taken(self.earlier, index))


def reference_of(sides: np.ndarray | None, background: np.ndarray | None) -> np.ndarray | None:
    if sides is None or background is None:
        return background if sides is None else sides
    return sides + background
