"""The matrices of a version 5 .mat file (MATLAB's -v6 and -v7), to be read in parts.

SciPy reads each variable's header. It would load the values only whole, so they are found here.
After 128 bytes, each variable is an element: a type, a size in bytes, and the data. That of a
matrix is elements too, padded to 8 bytes: flags, shape, name, real parts, and imaginary parts.
"""

from __future__ import annotations

import io
import math
import struct
import tempfile
import warnings
import weakref
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np

from .blobs import Blob, ReadAt
from .matrices import Box, Matrix, read_box

COMPRESSED, COMPLEX_FLAG, NUMERIC_CLASSES = 15, 0x800, range(6, 16)
STORED = dict(zip((1, 2, 3, 4, 5, 6, 7, 9, 12, 13), "bBhHiIfdqQ", strict=True))
"""NumPy's code for each type of element. MATLAB stores whole doubles in the smallest that fits."""
_START, _MOST_HEADER, _STEP = 128, 1 << 12, 1 << 20  # bytes


class Variable(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype
    """Of MATLAB's class. A complex one is a record of the two parts, as in version 7.3."""
    start: int
    """The byte at which its element begins."""


def variables(blob: Blob) -> dict[str, Variable]:
    """The numeric ones. SciPy never sees the others: it fails on a string, datetime or table."""
    from scipy.io import whosmat

    found, start, order = {}, _START, _order(blob)
    with as_damage(blob):
        while start < blob.size:
            form, size = struct.unpack(f"{order}2I", blob.peek(8, start))
            is_packed = form == COMPRESSED
            head = next(_unpacked(blob, start)) if is_packed else blob.peek(_MOST_HEADER, start)
            (flags,) = struct.unpack_from(f"{order}I", head, 16)
            if flags & 0xFF in NUMERIC_CLASSES:
                alone = blob.peek(_START) + head[:4] + struct.pack(f"{order}I", len(head) - 8)
                [(name, shape, kind)] = whosmat(io.BytesIO(alone + head[8:]))
                if kind != "logical" and name != "__function_workspace__":  # the objects' bytes
                    parts = [("real", kind), ("imag", kind)] if flags & COMPLEX_FLAG else kind
                    found[name] = Variable(shape, np.dtype(parts), start)
            start += 8 + size
    return found


def matrix(blob: Blob, variable: Variable, label: str) -> Matrix:
    """A compressed one is unpacked to a temporary file, as its channels may lie far apart."""
    (shape, dtype, start), order, source = variable, _order(blob), blob
    with as_damage(blob):
        if blob.peek(4, start) == struct.pack(f"{order}I", COMPRESSED):
            source, start = _spooled(blob, variable), 0
        parts = _parts(source, start, order, math.prod(shape), 2 if dtype.names else 1)

    def cut(read_at: ReadAt, box: Box) -> np.ndarray:
        values = [read_box(read_at, at, shape[::-1], kind, box[::-1]).T for at, kind in parts]
        with np.errstate(all="ignore"):
            return np.rec.fromarrays(values, dtype) if dtype.names else values[0].astype(dtype)

    @contextmanager
    def opened() -> Iterator[Callable[[Box], np.ndarray]]:
        with source.random_access() as read_at:
            yield lambda box: cut(read_at, box)

    return Matrix(label, shape, dtype, opened, from_matlab=True, is_column_major=True)


@contextmanager
def as_damage(blob: Blob) -> Iterator[None]:
    """A damaged file raises a dozen kinds of error, and SciPy only warns of some damage."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        try:
            yield
        except Exception as error:
            if blob.name in str(error):
                raise
            raise ValueError(
                f"{blob.name} is cut short or no valid .mat file ({error}); save it again with -v7"
            ) from None


def _order(blob: Blob) -> str:
    return "<" if blob.peek(2, 126) == b"IM" else ">"


def _parts(source: Blob, start: int, order: str, values: int, count: int) -> list[tuple[int, Any]]:
    """The first byte and the type of the real parts, and of any imaginary ones."""
    end = start + 8 + struct.unpack(f"{order}2I", source.peek(8, start))[1]
    place, parts = start + 8, []
    for number in range(3 + count):
        form, size = struct.unpack(f"{order}2I", source.peek(8, place))
        origin, place = place + 8, place + 8 + size + -size % 8
        if form >> 16:  # up to four bytes of data share the eight with their type and size
            size, form, place, origin = form >> 16, form & 0xFFFF, origin, origin - 4
        if number >= 3:
            parts.append((origin, stored := np.dtype(order + STORED[form])))
            if size != values * stored.itemsize or not origin + size <= end <= source.size:
                raise ValueError("the values do not fit the shape")
    return parts


def _unpacked(blob: Blob, start: int) -> Iterator[bytes]:
    unpacker = zlib.decompressobj()
    with blob.open() as file:
        file.seek(start + 8)
        while not unpacker.eof:
            packed = unpacker.unconsumed_tail or file.read(_STEP)
            if not (raw := unpacker.decompress(packed, _STEP)) and not packed:
                raise ValueError("it ends inside a matrix")
            yield raw


def _spooled(blob: Blob, variable: Variable) -> Blob:
    """A nameless file of the unpacked element. It lasts as long as what is returned."""
    size, most = 0, 16 * math.prod(variable.shape) + _MOST_HEADER
    try:
        spool = tempfile.TemporaryFile()  # noqa: SIM115
        for raw in _unpacked(blob, variable.start):
            if (size := size + spool.write(raw)) > most:
                raise ValueError("the values do not fit the shape")
        spool.flush()
    except OSError as error:
        raise ValueError(
            f"{blob.name} cannot be unpacked in {tempfile.gettempdir()} ({error.strerror}); set "
            "TMPDIR to a folder with room, or save it with -v7.3"
        ) from None
    spooled = Blob(blob.name, blob.path, size, lambda: nullcontext(spool))
    weakref.finalize(spooled, spool.close)
    return spooled
