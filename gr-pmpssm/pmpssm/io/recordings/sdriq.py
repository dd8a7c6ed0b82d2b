"""SDRangel's .sdriq: one channel behind a header of 32 bytes."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator

import numpy as np

from .blobs import Blob, interleaved
from .datatypes import Datatype
from .recording import FREQUENCY, START, Recording

_HEADER = struct.Struct("<IQ8xI4xI")  # rate, frequency, bits, and the CRC-32 of all before it


def is_sdriq(head: bytes) -> bool:
    if len(head) < _HEADER.size:
        return False
    _, _, bits, checksum = _HEADER.unpack_from(head)
    return bits in (16, 24) and checksum == zlib.crc32(head[: _HEADER.size - 4])


def open_sdriq(blob: Blob, datatype: str | None) -> Recording:
    rate, frequency, bits, _ = _HEADER.unpack(blob.peek(_HEADER.size))
    kind, gain = (Datatype(np.dtype("<i2")), 1) if bits == 16 else (Datatype(np.dtype("<i4")), 256)
    if datatype and Datatype.parse(datatype, blob.name) != kind:
        raise ValueError(f"--datatype is {datatype} but {blob.name} says {kind}; leave it out")
    length, rest = divmod(blob.size - _HEADER.size, kind.size)

    def read(start: int, stop: int) -> Iterator[np.ndarray]:
        with blob.open() as file:
            file.seek(_HEADER.size + start * kind.size)
            yield from (gain * each for each in interleaved(file, blob.name, kind, 1, stop - start))

    return Recording(
        blob.name,
        (blob.path,),
        1,
        length,
        read,
        sample_rate=float(rate) or None,
        captures=({START: 0, FREQUENCY: float(frequency)} if frequency else {START: 0},),
        damage=f"{blob.name} is cut short" if rest else None,
    )
