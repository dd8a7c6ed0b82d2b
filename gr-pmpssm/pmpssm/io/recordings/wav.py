"""WAV and RF64, in which each pair of channels is one antenna's I and Q."""

from __future__ import annotations

import io
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np

from ..._base.optional import require
from .blobs import PIECE, Blob, became_shorter, read_exactly
from .recording import FREQUENCY, START, Recording, checked_channels

_TRAILER = 1 << 16  # bytes that a tagging program may have added
_MOST_CHUNKS = 100
_UNKNOWN = 0xFFFFFFFF  # as a size: RF64 keeps it elsewhere, and a writer to a pipe never knew it
_WIDTHS = {"PCM_U8": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}  # bytes


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE"


def open_wav(blob: Blob) -> Recording:
    with _opened(blob) as sound:
        tracks, length, rate = sound.channels, sound.frames, sound.samplerate
        raw_form = {"format": "RAW", "subtype": sound.subtype, "endian": _order(blob).upper()}
    is_complex = tracks % 2 == 0
    count = checked_channels(tracks // 2 if is_complex else tracks, blob.name)
    chunks, frame = _chunks(blob), tracks * _WIDTHS.get(raw_form["subtype"], 0)
    origin, size = chunks.get(b"data", (blob.size, 0))
    is_unfinished = bool(frame) and _is_unfinished(blob, origin, size)
    if is_unfinished:
        length = (blob.size - origin) // frame
        warnings.warn(
            f"the header of {blob.name} does not give its true size, as when the recorder was "
            f"killed; all {length} snapshots up to its end are read",
            stacklevel=2,
        )

    def frames(first: int, wanted: int) -> np.ndarray:
        if is_unfinished:  # libsndfile would stop where the header says
            with blob.open() as file:
                file.seek(origin + first * frame)
                raw = io.BytesIO(read_exactly(file, wanted * frame, blob.name))
            options = {"channels": tracks, "samplerate": rate, "always_2d": True, **raw_form}
            return require("soundfile", "reading WAV").read(raw, dtype="float32", **options)[0]
        with _opened(blob) as sound:
            sound.seek(first)
            return sound.read(wanted, "float32", always_2d=True)

    def read(start: int, stop: int) -> Iterator[np.ndarray]:
        for first in range(start, stop, PIECE):
            values = frames(first, min(PIECE, stop - first))
            if len(values) < min(PIECE, stop - first):
                raise became_shorter(blob.name)
            yield values.view(np.complex64) if is_complex else values.astype(np.complex64)

    damage = None
    if not is_unfinished and origin + size > blob.size + 8 and size != _UNKNOWN:
        damage = f"{blob.name} is cut short"
    place, extent = chunks.get(b"auxi", (0, 0))
    frequency = _centre_frequency(blob.peek(min(extent, _TRAILER), place))
    captures = ({START: 0, FREQUENCY: frequency} if frequency else {START: 0},)
    files = (blob.path,)
    return Recording(
        blob.name, files, count, length, read, is_complex, float(rate), captures, damage=damage
    )


def _order(blob: Blob) -> Literal["big", "little"]:
    return "big" if blob.peek(4) == b"RIFX" else "little"


def _size(blob: Blob, place: int) -> int:
    return int.from_bytes(blob.peek(4, place), _order(blob))


def _chunks(blob: Blob) -> dict[bytes, tuple[int, int]]:
    """The first byte of each chunk's content, and the size that it claims."""
    chunks: dict[bytes, tuple[int, int]] = {}
    place = 12
    for _ in range(_MOST_CHUNKS):
        if place + 8 > blob.size:
            break
        name, size = blob.peek(4, place), _size(blob, place + 4)
        if name == b"data" and b"ds64" in chunks and blob.peek(4) == b"RF64":
            size = int.from_bytes(blob.peek(8, chunks[b"ds64"][0] + 8), "little")
        chunks.setdefault(name, (place + 8, size))
        place += 8 + size + size % 2
    return chunks


def _is_unfinished(blob: Blob, origin: int, size: int) -> bool:
    """Whether samples follow the `size` bytes at `origin`, and not another chunk or a tag.

    A killed recorder leaves the size 0, unknown or stale. Past 4 GiB it wraps round.
    """
    end = origin + size + size % 2
    if end >= blob.size:
        return size == _UNKNOWN
    name, claimed = blob.peek(4, end), _size(blob, end + 4)
    is_chunk = re.fullmatch(rb"[\w ]{4}", name) and end + 8 + claimed <= blob.size
    if is_chunk or name.startswith(b"ID3"):
        return False
    # A few stray bytes behind a file whose two sizes agree are not samples.
    return not size or blob.size - end > _TRAILER or 8 + _size(blob, 4) < origin


def _centre_frequency(auxi: bytes) -> float:
    """Hz, or 0. It follows two times of 16 bytes; SDR Console writes XML instead."""
    text = auxi.replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf")
    if text.startswith((b"<?xml", b"<SDR")):
        found = re.search(rb'RadioCenterFreq="(\d{1,15})', text)
        return float(found[1]) if found else 0.0
    return float(int.from_bytes(auxi[32:36], "little")) if len(auxi) >= 36 else 0.0


@contextmanager
def _opened(blob: Blob) -> Iterator[Any]:
    soundfile = require("soundfile", "reading WAV")
    try:
        flags = os.O_RDONLY | getattr(os, "O_BINARY", 0)
        with soundfile.SoundFile(os.open(blob.path, flags)) as sound:
            yield sound
    except RuntimeError as error:
        cause = str(getattr(error, "error_string", error)).rstrip(".")
        raise ValueError(
            f"{blob.name} is cut short or no valid WAV file ({cause}); copy it again"
        ) from None
