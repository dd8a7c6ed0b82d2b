"""Files of bare samples: one per channel, or all channels in one."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from .blobs import Blob, interleaved, planar
from .datatypes import Datatype
from .headers import HEADER_REMEDY, check_is_samples, warn_of_header
from .matrices import CHANNELS, SAMPLES, Hints
from .recording import Recording

_PROBE = 4096  # snapshots that the order of the samples is judged by


def open_raw(blob: Blob, datatype: str | None, hints: Hints) -> Recording:
    check_is_samples(blob.name, blob.peek())
    kind, count = raw_layout(blob.name, datatype, hints)
    is_planar = hints.axes == (CHANNELS, SAMPLES)
    if hints.axes and not is_planar and hints.axes != (SAMPLES, CHANNELS):
        raise ValueError(
            f"{blob.name} is a raw file; --axes must be samples,channels if it is interleaved, or "
            "channels,samples if one channel follows another"
        )
    for probe in blob.probes():
        kind.check_plausible(probe, blob.name, f"give the right --datatype. {HEADER_REMEDY}")
    warn_of_header(blob.name, blob.peek(), kind)
    length, damage = whole_snapshots(blob.name, blob.size, kind, count)
    if damage and is_planar:
        raise ValueError(f"{damage}; check --channels and --datatype. {HEADER_REMEDY}")
    if damage:
        damage += f" (first check {'--channels, and ' * hints.alone}that it has no header)"

    def read(start: int, stop: int, by_channel: bool = is_planar) -> Iterator[np.ndarray]:
        with blob.open() as file:
            if by_channel:
                yield from planar(file, blob.name, kind, (count, length), start, stop)
            else:
                file.seek(start * count * kind.size)
                yield from interleaved(file, blob.name, kind, count, stop - start)

    if count > 1 and length >= 256 and not hints.axes and not damage:
        readings = (next(read(0, min(length, _PROBE), order)) for order in (False, True))
        if _looks_planar(*readings):
            warnings.warn(
                f"{blob.name} is read as interleaved, but looks like one whole channel after "
                "another; if it is, give --axes channels,samples",
                stacklevel=2,
            )
    return Recording(blob.name, (blob.path,), count, length, read, kind.is_complex, damage=damage)


def raw_layout(name: str, datatype: str | None, hints: Hints) -> tuple[Datatype, int]:
    """The datatype and the channel count, from the user's options and the name's ending."""
    named = None
    with suppress(ValueError):
        named = Datatype.parse(Path(name).suffix[1:], name)
    if hints.alone:
        missing = ["--channels"] * (hints.channels is None)
        missing += ["--datatype (cf32, ci16, ci8 or cu8)"] * (not datatype and not named)
        if missing:
            raise ValueError(
                f"{name} does not say how its samples are stored; give {' and '.join(missing)}, "
                f"or name one file per channel. {HEADER_REMEDY}"
            )
    kind = Datatype.parse(datatype or named or "cf32", name)  # cf32: GNU Radio's File Sink
    if named and (stem := str(named).partition("_")[0]) != str(kind).partition("_")[0]:
        raise ValueError(
            f"--datatype is {datatype} but the ending of {name} says {stem}; leave it out, or "
            "rename the file"
        )
    return replace(kind, from_rtl=True), hints.channels if hints.alone and hints.channels else 1


def whole_snapshots(name: str, size: int, kind: Datatype, channels: int) -> tuple[int, str | None]:
    """How many snapshots `size` bytes hold, and what is wrong if bytes are left over."""
    length, rest = divmod(size, channels * kind.size)
    damage = f"{name} ends inside a snapshot, so it is cut short or is not {channels} x {kind}"
    return length, damage if rest else None


def _looks_planar(as_interleaved: np.ndarray, as_planar: np.ndarray) -> bool:
    """Whether the channels have something in common when read one after another, and when read
    as interleaved are mere neighbours in time, whose covariance is the same from any start.
    """
    shifted = as_interleaved.ravel()[1 : 1 - as_planar.shape[1]].reshape(-1, as_planar.shape[1])
    with np.errstate(all="ignore"):
        first, second, across = map(_coherences, (as_interleaved, shifted, as_planar))
        chance = 4 / np.sqrt(len(as_planar))
        change = np.abs(first - second).mean()
        return bool(np.abs(across).mean() > 0.1 + chance and change < chance)


def _coherences(samples: np.ndarray) -> np.ndarray:
    """Of each pair of channels, without their DC."""
    return np.corrcoef(samples.T)[np.triu_indices(samples.shape[1], 1)]
