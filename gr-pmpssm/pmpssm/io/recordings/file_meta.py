"""What GNU Radio's File Meta Sink writes: headers between the samples, or beside them in .hdr.

The sink begins a segment when one is full, and then advances its time by the segment's length
over samp_rate times relative_rate. It also begins one at every tag, and then repeats the old time
unless the tag is an rx_time. Only such a time stamp can show lost samples. The header's rate is
samp_rate alone, until an rx_rate tag brings the radio's exact one times relative_rate.
"""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from ..._base.optional import require
from .blobs import Blob, interleaved
from .datatypes import Datatype
from .recording import (
    FREQUENCY,
    INDEX,
    SAME_RATE,
    START,
    Fields,
    Recording,
    checked_channels,
    is_same_rate,
)
from .references import NOISE_SOURCE, PHASE_STATE

_HEADER_SIZE, _MAX_EXTRAS = 149, 1 << 20  # bytes
# GNU Radio's parser allocates whatever a damaged entry claims, and exits where one is missing.
# So it sees only serialised pairs of a known name and a plain number.
_VALUES = {
    b"version": rb"\x03.{4}",
    b"rx_rate": rb"\x04.{8}",
    b"rx_time": rb"\x0c\0\0\0\x02\x0b.{8}\x04.{8}",
    b"size": rb"\x03.{4}",
    b"type": rb"\x03\0\0\0[\0-\x06]",
    b"cplx": rb"[\0\x01]",
    b"strt": rb"\x0b.{8}",
    b"bytes": rb"\x0b.{8}",
}
_ENTRY = b"|".join(rb"\x%02x%s%s" % (len(key), key, value) for key, value in _VALUES.items())
_HEADER = re.compile(rb"(?:\x09\x07\x02\0(?:%s)){8}\x06" % _ENTRY, re.DOTALL)
_TAGS = {b"rx_freq": FREQUENCY, b"phase_state": PHASE_STATE, b"noise_source": NOISE_SOURCE}
_TAG = re.compile(
    rb"\x07\x02\0[\x07\x0b\x0c](%s)([\0\x01]|\x03.{4}|[\x04\x0b\x0d].{8})" % b"|".join(_TAGS),
    re.DOTALL,
)
_USUAL_SEGMENT = 1_000_000  # snapshots; the sink's default
_COMPONENTS = {"bytes": "i1", "short": "<i2", "int": "<i4", "long": "<i4"}
_COMPONENTS |= {"float": "<f4", "double": "<f8"}


class _Segment(NamedTuple):
    origin: int
    """The byte at which its samples start."""
    length: int
    stream: tuple[Datatype, int]
    """The datatype and the bytes per snapshot."""
    rate: float
    time: Fraction
    """In seconds."""
    tags: Fields


class _CutShort(ValueError):
    """The segments before this point are whole."""


def is_header(head: bytes) -> bool:
    return _HEADER.match(head) is not None


def detached_pair(path: Path) -> tuple[Path, Path] | None:
    """The samples and the headers, if `path` is either of such a pair."""
    data = path.with_suffix("") if path.suffix == ".hdr" else path
    headers = Path(f"{data}.hdr")
    if not headers.is_file() or not (path == headers or is_header(Blob.of_file(headers).peek())):
        return None
    if not data.is_file():
        raise ValueError(f"{headers} needs {data.name} beside it; copy it there")
    return data, headers


def open_file_meta(
    paths: Sequence[Path], datatype: str | None, sample_rate: float | None
) -> list[Recording]:
    """`datatype` can pair the real values of a vector as I and Q, as a USRP's sc16 needs.

    `sample_rate` counts where a file leaves its own in doubt.
    """
    recordings: list[Recording] = []
    for path in paths:
        data, headers = map(Blob.of_file, detached_pair(path) or (path, path))
        segments, damage = _whole_segments(data, headers)
        rate = _true_rate(segments, data.name, sample_rate)
        # Times since 1970 become equal indices only at the very same rate.
        if recordings and is_same_rate(rate, recordings[0].sample_rate):
            rate = recordings[0].sample_rate or rate
        recordings.append(_recording(data, headers, segments, rate, datatype, damage))
    return recordings


def _whole_segments(data: Blob, headers: Blob) -> tuple[list[_Segment], str | None]:
    """Those of one kind from the start on, and what is wrong after them."""
    segments: list[_Segment] = []
    damage = None
    try:
        for each in _segments(data, headers):
            if segments and not _continues(segments, each):
                raise _CutShort(f"the datatype or the sample rate changes within {data.name}")
            segments.append(each)
    except _CutShort as error:
        damage = str(error)
    if not segments:
        raise ValueError(f"{damage or f'{data.name} holds no samples'}; record again")
    return segments, damage


def _continues(segments: list[_Segment], new: _Segment) -> bool:
    """A late rx_rate tag changes the header's rate to the one that the times showed already."""
    last = segments[-1]
    return new.stream == last.stream and (
        is_same_rate(new.rate, last.rate)
        or any(is_same_rate(new.rate, rate) for rate in _rates_by_time([*segments, new]))
    )


def _rates_by_time(segments: list[_Segment]) -> list[float]:
    """What the time's step after each of the longest segments, which may be full, implies."""
    full = max(each.length for each in segments)
    steps = [b.time - a.time for a, b in pairwise(segments) if a.length == full]
    return [float(full / step) for step in steps if step > 1e-12]


def _true_rate(segments: list[_Segment], name: str, given: float | None) -> float:
    """The header's, unless the times show a relative_rate that no rx_rate tag brought into it."""
    first, stated, shown = segments[0], segments[-1].rate, _rates_by_time(segments)
    if any(is_same_rate(rate, stated) for rate in shown):
        return stated
    if given:
        if not any(is_same_rate(given, rate) for rate in (stated, *shown)):
            warnings.warn(
                f"{name} says {stated:.9g} samples a second, which may leave out the sink's "
                f"relative_rate; --sample-rate {given:.9g} is used",
                stacklevel=2,
            )
        return given
    # Bursts have regular time stamps too, but from a radio that tags its rate and its frequency.
    is_stamped = first.time != 0
    if not shown or (is_stamped and FREQUENCY in first.tags):
        return stated
    rate, factor = float(f"{shown[0]:.10g}"), max(stated / shown[0], shown[0] / stated)
    if len(shown) > 1:
        is_relative = all(is_same_rate(each, rate) for each in shown)
    else:  # one step may be a gap
        is_whole = factor < 101 and is_same_rate(factor, round(factor))
        is_relative = is_whole or max(each.length for each in segments) == _USUAL_SEGMENT
    if is_relative and (is_stamped or len(shown) == 1):
        warnings.warn(
            f"{name} is read at the {rate:.9g} samples a second that its times show, as behind a "
            f"decimator; if they show gaps instead, give --sample-rate {stated:.9g}",
            stacklevel=2,
        )
    return rate if is_relative else stated


def _captures(segments: list[_Segment], rate: float) -> tuple[Fields, ...]:
    """One at the start, at each gap in time and wherever a tag of the receiver's changes."""
    captures: list[Fields] = []
    place = stamped_at = shift = 0
    for last, each in zip([None, *segments], segments, strict=False):
        index, gap = round(each.time * Fraction(rate)), {}
        step = float(each.time - last.time) * rate if last else 0.0
        if not last or (step and abs(step - last.length) > 0.01 + SAME_RATE * last.length):
            # A rate that is not quite exact lets the stamps drift.
            if not last or abs(index - place - shift) > 1 + 1e-7 * (place - stamped_at):
                gap = {INDEX: index}
            stamped_at, shift = place, index - place
        if not last or gap or each.tags != last.tags:
            captures.append({START: place, **each.tags, **gap})
        place += each.length
    return tuple(captures)


def _recording(
    data: Blob,
    headers: Blob,
    segments: list[_Segment],
    rate: float,
    datatype: str | None,
    damage: str | None,
) -> Recording:
    stored, size = segments[0].stream
    kind = Datatype.parse(datatype, data.name) if datatype else stored
    if kind.component != stored.component:
        raise ValueError(f"--datatype is {datatype} but {data.name} says {stored}; leave it out")
    if size % kind.size:
        raise ValueError(
            f"{data.name} has items of {size} bytes, which {kind} does not divide; record again"
        )
    channels = checked_channels(size // kind.size, data.name)

    def read(start: int, stop: int) -> Iterator[np.ndarray]:
        with data.open() as file:
            for segment in segments:
                low, high = max(start, 0), min(stop, segment.length)
                file.seek(segment.origin + min(low, high) * size)
                yield from interleaved(file, data.name, kind, channels, high - low)
                start, stop = start - segment.length, stop - segment.length
                if stop <= 0:
                    return

    files = tuple({data.path: None, headers.path: None})
    return Recording(
        data.name,
        files,
        channels,
        sum(each.length for each in segments),
        read,
        kind.is_complex,
        rate,
        _captures(segments, rate),
        damage=damage,
    )


def _segments(data: Blob, headers: Blob) -> Iterator[_Segment]:
    """Each that holds samples."""
    inline, end = data.path == headers.path, 0
    with headers.open() as file:
        while file.tell() < headers.size:
            segment, claimed = _read_header(file, headers.name)
            origin = file.tell() if inline else end
            end = origin + claimed
            # The sink writes a segment's size when it ends, which a killed flowgraph never does.
            is_last = not claimed and not is_header(headers.peek(_HEADER_SIZE, file.tell()))
            unfinished = is_last and origin < data.size
            held = data.size - origin if unfinished or end > data.size else claimed
            if length := held // segment.stream[1]:
                yield segment._replace(origin=origin, length=length)
            if held != claimed:
                fault = "was not closed by its flowgraph" if unfinished else "is cut short"
                raise _CutShort(f"{data.name} {fault}")
            if inline:
                file.seek(end)
    if end < data.size:
        raise _CutShort(f"{headers.name} is cut short")


def _read_header(file: IO[bytes], name: str) -> tuple[_Segment, int]:
    """The segment but for its place, and the bytes of samples that it claims."""
    parser = require("gnuradio.blocks.parse_file_metadata", "reading a File Meta Sink's file")
    pmt = parser.pmt
    fault = _CutShort(f"the header at byte {file.tell()} of {name} is cut short or damaged")
    raw = file.read(_HEADER_SIZE)
    if not is_header(raw) or not all(key in raw for key in _VALUES):
        raise fault
    info = parser.parse_header(pmt.deserialize_str(raw)) if b"size\x03\0\0\0\0" not in raw else {}
    if not (
        info.get("type") in _COMPONENTS
        and info["size"] > 0
        and 0 < info["rx_rate"] < 1e12
        and math.isfinite(info["rx_time"])
        and 0 <= info["extra_len"] <= _MAX_EXTRAS
    ):
        raise fault
    extras = file.read(info["extra_len"])
    if len(extras) < info["extra_len"]:
        raise fault
    values = {
        _TAGS[key]: pmt.to_python(pmt.deserialize_str(raw)) for key, raw in _TAG.findall(extras)
    }
    frequency = float(values.pop(FREQUENCY, 0))
    tags = values | ({FREQUENCY: frequency} if 0 < frequency < 1e15 else {})
    seconds = info["rx_time_secs"] + Fraction(info["rx_time_fracs"])
    stream = Datatype(np.dtype(_COMPONENTS[info["type"]]), info["cplx"]), info["size"]
    return _Segment(0, 0, stream, info["rx_rate"], seconds, tags), info["nbytes"]
