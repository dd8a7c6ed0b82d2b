"""Raw samples from standard input or from FIFOs, handed on as they come."""

from __future__ import annotations

import os
import select
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from .blobs import HEAD
from .datatypes import Datatype
from .headers import check_is_samples
from .matrices import CHANNELS, SAMPLES, Hints
from .raw import raw_layout
from .recording import ENDLESS, Recording, checked_channels

STANDARD_INPUT = Path("-")
MAX_LEAD = 1 << 26  # bytes that one pipe of several may be ahead of another
_GULP = 1 << 21  # bytes gathered at most before they are handed on
_PATIENCE = 0.1  # seconds


def is_pipe(path: Path) -> bool:
    return path == STANDARD_INPUT or path.is_fifo()


def open_pipes(paths: Sequence[Path], datatype: str | None, hints: Hints) -> Recording:
    """One pipe of interleaved channels, or one pipe for each. It can be read only once.

    While nothing comes, reading gives an empty piece now and then, so that the reader may stop.
    """
    names = ["standard input" if path == STANDARD_INPUT else str(path) for path in paths]
    name = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
    if hints.axes not in (None, (SAMPLES, CHANNELS)):
        raise ValueError(f"{name} is a pipe, whose channels must be interleaved; leave out --axes")
    if STANDARD_INPUT in paths and sys.stdin.isatty():
        raise ValueError("standard input is a terminal; pipe the samples in, or name a file")
    kind, each = raw_layout(names[0], datatype, hints)
    channels, size = checked_channels(each * len(paths), name), each * kind.size

    unread = True

    def read(start: int, stop: int) -> Iterator[np.ndarray]:
        nonlocal unread
        if not unread:
            raise ValueError(f"{name} is a pipe and can be read only once; save it to a file")
        unread, position, checked = False, 0, 0
        for chunks in _gathered(paths, names, size):
            if checked < HEAD:
                _check(chunks, names, kind, is_first=not checked)
                checked += len(chunks[0])
            parts = [kind.decode(chunk).reshape(-1, each) for chunk in chunks]
            piece = parts[0] if len(parts) == 1 else np.hstack(parts)
            yield piece[max(start - position, 0) : stop - position]
            position += len(piece)
            if position >= stop:
                return
        if position <= start:
            raise ValueError(f"{name} ended after {position} snapshots; check what writes to it")

    files = tuple(Path("/dev/stdin") if path == STANDARD_INPUT else path for path in paths)
    return Recording(name, files, channels, ENDLESS, read, kind.is_complex, is_pipe=True)


def _check(chunks: list[bytes], names: list[str], kind: Datatype, is_first: bool) -> None:
    for chunk, name in zip(chunks, names, strict=True):
        if is_first:
            check_is_samples(name, chunk[:HEAD])
        kind.check_plausible(chunk[:HEAD], name, "give the right --datatype")


def _gathered(paths: Sequence[Path], names: list[str], size: int) -> Iterator[list[bytes]]:
    """Equally many items of `size` bytes from each pipe, until one of them ends."""
    with ExitStack() as stack:
        # A writer may open its FIFOs in any order, and waits at each until it has a reader.
        held: dict[int, bytearray] = {}
        for path in paths:
            is_standard = path == STANDARD_INPUT
            pipe = os.dup(0) if is_standard else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
            stack.callback(os.close, pipe)
            held[pipe] = bytearray()
        flowing = set(held)
        while all(pipe in flowing or len(held[pipe]) >= size for pipe in held):
            _receive(held, flowing, size)
            sizes = [len(each) for each in held.values()]
            count = min(sizes) // size * size
            if max(sizes) - count > MAX_LEAD:
                raise ValueError(
                    f"{names[np.argmax(sizes)]} is over {MAX_LEAD >> 20} MiB ahead of "
                    f"{names[np.argmin(sizes)]}; write to all the pipes in turn"
                )
            chunks = [bytes(memoryview(each)[:count]) for each in held.values()]
            for each in held.values():
                del each[:count]
            yield chunks
    for name, rest in zip(names, held.values(), strict=True):
        if rest:
            warnings.warn(
                f"the last {len(rest)} bytes of {name} fill no snapshot and are left out; check "
                "--channels and --datatype",
                stacklevel=2,
            )
            break


def _receive(held: dict[int, bytearray], flowing: set[int], size: int) -> None:
    """Add to `held` what has come, waiting a little while there is no whole snapshot."""
    gathered = 0
    while flowing and gathered < _GULP:
        has_enough = all(len(each) >= size for each in held.values())
        ready = select.select(flowing, [], [], 0 if has_enough else _PATIENCE)[0]
        if not ready:
            return
        for pipe in ready:
            chunk = os.read(pipe, 1 << 18)
            held[pipe] += chunk
            gathered += len(chunk)
            if not chunk:
                flowing.remove(pipe)
