"""A recording, whatever its form on disk."""

from __future__ import annotations

import math
import sys
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.checks import MAX_ELEMENTS
from ...arrays.array import Array

Fields = dict[str, Any]
START, COUNT, FREQUENCY = "core:sample_start", "core:sample_count", "core:frequency"
INDEX = "core:global_index"
ENDLESS = sys.maxsize
SAME_FREQUENCY = 0.1  # Hz; the channels of one radio report theirs a rounding error apart
SAME_RATE = 1e-6  # of the rate; a radio's exact one is parts in 10^8 from the typed one


@dataclass(frozen=True, eq=False)
class Recording:
    """Snapshots, and what is known of them under SigMF's names. No file is held open.

    As an array it is (M, N), so `pmpssm.beamform` takes it as it is.
    """

    name: str
    files: tuple[Path, ...]
    """Every file that it is read from."""
    num_channels: int
    length: int
    """In snapshots. A pipe may end sooner."""
    read: Callable[[int, int], Iterator[np.ndarray]]
    """Snapshots `start` to `stop`, as (n, M) complex64 pieces of any bounded size."""
    is_complex: bool = True
    sample_rate: float | None = None
    captures: tuple[Fields, ...] = field(default_factory=lambda: ({START: 0},))
    """In order, the first at snapshot 0."""
    annotations: tuple[Fields, ...] = ()
    details: Fields = field(default_factory=dict)
    """Global fields that stay true of a processed copy, such as the author and the licence."""
    damage: str | None = None
    """Why the files seem to be cut short. The first `length` snapshots are whole."""
    offset: int = 0
    """The first snapshot's index in the receiver's stream, unless a capture gives one."""
    channel_index: int | None = None
    """The first channel's place in the array, where the file states it."""
    positions: np.ndarray | None = None
    """(M, 3) in metres, where the file states them."""
    is_pipe: bool = False

    @property
    def frequency(self) -> float | None:
        """The first centre frequency in Hz, where it is known."""
        return self.captures[0].get(FREQUENCY) or None

    @property
    def array(self) -> Array | None:
        """The array at the first frequency, where the file states both."""
        if self.positions is None or self.frequency is None:
            return None
        return Array(self.positions, self.frequency)

    def tunings(self) -> list[tuple[int, float | None]]:
        """The first snapshot and the frequency of each stretch between retunes."""
        tunings = [(0, self.frequency)]
        for capture in self.captures[1:]:
            if capture.get(FREQUENCY) and not is_same_frequency(capture[FREQUENCY], tunings[-1][1]):
                tunings.append((capture[START], capture[FREQUENCY]))
        return tunings

    def chunks(self) -> Iterator[np.ndarray]:
        """All samples as (M, n) complex64 chunks, in memory that does not grow with the length."""
        return (piece.T for piece in self.read(0, self.length))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if retunes := self.tunings()[1:]:
            warnings.warn(
                f"{self.name} is retuned after {retunes[0][0]} snapshots, which its samples alone "
                "do not show; read one part with start and length, or tag an Engine with tunings()",
                stacklevel=2,
            )
        if self.is_pipe:
            return np.concatenate(list(self.chunks()), axis=1, dtype=dtype)
        samples, done = np.empty((self.length, self.num_channels), dtype or np.complex64), 0
        for piece in self.read(0, self.length):
            samples[done : done + len(piece)] = piece
            done += len(piece)
        return samples.T

    def part(self, start: int, length: int) -> Recording:
        """`length` snapshots from `start` on."""
        return self.parts([(start, length)])

    def parts(self, stretches: Sequence[tuple[int, int]]) -> Recording:
        """The (start, length) `stretches` in a row. Captures and annotations move with them."""
        starts = [capture[START] for capture in self.captures]
        tunings = self.tunings()
        places = np.cumsum([0, *(length for _, length in stretches)]).tolist()
        captures: list[Fields] = []
        for (start, length), place in zip(stretches, places[:-1], strict=True):
            now = bisect_right(starts, start)
            first = dict(self.captures[now - 1])
            if first[START] < start:
                first.pop("core:datetime", None)
                if INDEX in first:
                    first[INDEX] += start - first[START]
            if frequency := tunings[bisect_right(tunings, start, key=lambda t: t[0]) - 1][1]:
                first[FREQUENCY] = frequency
            later = self.captures[now : bisect_left(starts, start + length)]
            captures += [{**first, START: place}, *shifted(later, place - start)]

        def moved(index: int) -> int:
            """Where the first snapshot that is kept, from `index` on, comes to lie."""
            k = max(bisect_right(stretches, index, key=lambda each: each[0]) - 1, 0)
            return int(places[k] + min(max(index - stretches[k][0], 0), stretches[k][1]))

        annotations = []
        for each in self.annotations:
            # One without a count reaches to the end of its capture.
            ending = [*starts[bisect_right(starts, each[START]) :][:1], self.length][0]
            stop = each[START] + each[COUNT] if COUNT in each else ending
            low, high = moved(each[START]), moved(stop)
            if low < max(high, moved(each[START] + 1)):
                annotations.append(
                    {**each, START: low} | ({COUNT: high - low} if COUNT in each else {})
                )

        def read(low: int, high: int) -> Iterator[np.ndarray]:
            for (start, length), place in zip(stretches, places[:-1], strict=True):
                first, last = max(low - place, 0), min(high - place, length)
                if first < last:
                    yield from self.read(start + first, start + last)

        return replace(
            self,
            length=places[-1],
            read=read,
            captures=tuple(captures),
            annotations=tuple(annotations),
            damage=None,
        )


class Pieces:
    """Cuts a stream of arrays anew."""

    def __init__(self, pieces: Iterable[np.ndarray]) -> None:
        self._pieces = iter(pieces)
        self._rest: np.ndarray = np.empty(0)

    def ready(self) -> int | None:
        """How many snapshots are at hand, which may be none while a pipe waits. None at the end."""
        if not len(self._rest):
            if (piece := next(self._pieces, None)) is None:
                return None
            self._rest = piece
        return len(self._rest)

    def take(self, count: int) -> np.ndarray:
        """The next `count` snapshots, or the rest, in C order so that all forms round alike."""
        parts = []
        while count and (ready := self.ready()) is not None:
            if ready:
                parts.append(self._rest[:count])
                self._rest, count = self._rest[count:], count - len(parts[-1])
        if not parts:
            return np.empty(0)
        return np.ascontiguousarray(parts[0] if len(parts) == 1 else np.concatenate(parts))

    def finish(self) -> None:
        """Let the reader run to its end, where it compares the checksum."""
        for _ in self._pieces:
            pass


def is_same_frequency(one: float | None, other: float | None) -> bool:
    return abs((one or 0) - (other or 0)) < SAME_FREQUENCY


def is_same_rate(one: float | None, other: float | None) -> bool:
    return math.isclose(one or 0, other or 0, rel_tol=SAME_RATE)


def shifted(segments: Iterable[Fields], by: int) -> tuple[Fields, ...]:
    """Captures or annotations, moved by so many snapshots."""
    return tuple({**each, START: each[START] + by} for each in segments)


def checked_channels(count: int, name: str) -> int:
    """Refuses a header's channel count before anything is sized by it."""
    if not 1 <= count <= MAX_ELEMENTS:
        raise ValueError(
            f"{name} has {count} channels; keep from 2 to {MAX_ELEMENTS}, or correct its header"
        )
    return count
