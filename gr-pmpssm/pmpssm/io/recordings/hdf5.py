"""HDF5, and MATLAB's version 7.3, which is HDF5 with its axes reversed."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..._base.optional import require
from .blobs import Blob
from .datatypes import holds_complex
from .matrices import (
    MAX_DEFLATE_RATIO,
    Box,
    Hints,
    Matrix,
    as_recording,
    check_claim,
    pick_variables,
)
from .recording import Recording

MAX_DATASETS = 10_000
MAX_CHUNK = 1 << 28  # bytes; HDF5 unpacks a chunk whole
_CACHE = 1 << 25  # bytes of unpacked chunks


def open_hdf5(blob: Blob, hints: Hints) -> list[Recording]:
    from_matlab = blob.peek(6) == b"MATLAB"
    found: dict[str, Matrix] = {}
    largest_chunk: dict[str, int] = {}

    def note(name: str, item: Any) -> bool | None:
        # A file from a stranger must not read ours, so samples kept elsewhere do not count.
        if getattr(item, "shape", None) and not item.external and not item.is_virtual:
            is_numeric = item.dtype.kind in "fiu" or holds_complex(item.dtype)
            if (
                is_numeric
                and not (from_matlab and _is_other_class(item.attrs))
                and not str(name).startswith("#")
            ):
                found[str(name)] = _matrix(blob, name, item, from_matlab)
                largest_chunk[str(name)] = math.prod(item.chunks or ()) * item.dtype.itemsize
        return len(found) > MAX_DATASETS or None

    with _opened(blob) as file:
        too_many = file.visititems(note)
    if too_many:
        raise ValueError(f"{blob.name} has over {MAX_DATASETS} datasets; save the samples as one")
    shapes = {name: each.shape for name, each in found.items()}
    chosen = pick_variables(shapes, lambda name: holds_complex(found[name].dtype), hints, blob.name)
    for name in chosen:
        check_claim(shapes[name], MAX_DEFLATE_RATIO * blob.size, found[name].name)
        if largest_chunk[name] > MAX_CHUNK:
            raise ValueError(
                f"{found[name].name} has chunks of over {MAX_CHUNK >> 20} MiB; save it with "
                "smaller ones"
            )
    return [as_recording(found[name], blob, hints) for name in chosen]


def is_hdf5(blob: Blob) -> bool:
    """Its signature may follow a block of the writer's own, such as MATLAB's header."""
    return any(blob.peek(8, offset) == b"\x89HDF\r\n\x1a\n" for offset in (0, 512, 1024, 2048))


def _is_other_class(attributes: Any) -> bool:
    """MATLAB keeps text, truths, objects such as a datetime, and empty arrays as integers too."""
    name = attributes.get("MATLAB_class", "double")
    name = name.decode(errors="replace") if isinstance(name, bytes) else str(name)
    return not re.fullmatch(r"single|double|u?int\d+", name) or "MATLAB_empty" in attributes


def _matrix(blob: Blob, name: str, dataset: Any, from_matlab: bool) -> Matrix:
    @contextmanager
    def opened() -> Iterator[Callable[[Box], np.ndarray]]:
        with _opened(blob) as file:
            values = file[name]
            yield (lambda box: values[box[::-1]].T) if from_matlab else values.__getitem__

    shape = dataset.shape[::-1] if from_matlab else dataset.shape
    return Matrix(f"{name} in {blob.name}", shape, dataset.dtype, opened, from_matlab, from_matlab)


@contextmanager
def _opened(blob: Blob) -> Iterator[Any]:
    h5py = require("h5py", "reading HDF5 or MATLAB 7.3")
    try:
        with h5py.File(blob.path, "r", rdcc_nbytes=_CACHE) as file:
            yield file
    except (OSError, RuntimeError, KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"{blob.name} is cut short, damaged or still being written ({error}); copy it again"
        ) from None
