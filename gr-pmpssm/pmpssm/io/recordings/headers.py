"""Notices a header before what is to be read as bare samples. Misread, it shifts the channels."""

from __future__ import annotations

import re
import warnings

import numpy as np

from .datatypes import Datatype
from .file_meta import is_header
from .heimdall import SYNC_WORD
from .sdriq import is_sdriq
from .wav import is_wav

_DESCRIBE = "cut the header off, or give core:dataset and core:header_bytes in a .sigmf-meta"
HEADER_REMEDY = f"That is for bare samples only: if it has a header, {_DESCRIBE}"

_PACKED = (b"PK\x03\x04", b"\x1f\x8b\x08", b"\xfd7zXZ", b"BZh9", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf")
_OPENED_AS_FILES = (b"\x93NUMPY", b"MATLAB ", b"\x89HDF", SYNC_WORD)
_FOREIGN = {
    b"BLUE": "a Midas BLUE file",
    b"TDSm": "a TDMS file",
    b"ZIQ": "a SatDump file",
    b"SIMPLE  =": "a FITS file",
    **dict.fromkeys((b"\xd4\xc3\xb2\xa1", b"\x4d\x3c\xb2\xa1", b"\n\r\r\n"), "a packet capture"),
    **dict.fromkeys(
        (b"RIFF", b"riff", b"BW64", b"FORM", b"caff", b"fLaC", b"OggS", b".snd"),
        "a sound file, but no WAV or RF64",
    ),
}
_TEXT = re.compile(rb"[ -~\t\r\n]*")
_START, _SETTLED = 256, 4096  # bytes: where a header shows, and from where on it is taken as over


def check_is_samples(name: str, head: bytes) -> None:
    """Refuse what begins like a file of another form."""
    if head.startswith(_PACKED) or head[257:262] == b"ustar":
        raise ValueError(f"{name} is a packed file; unpack it")
    if head.startswith(_OPENED_AS_FILES) or is_wav(head) or is_header(head) or is_sdriq(head):
        raise ValueError(f"{name} begins with a header; save it to a file, as a pipe must be raw")
    if b"rx_rate" in head[:256] or b"strt" in head[:256]:
        raise ValueError(f"{name} has a File Meta Sink's header, but a damaged one; copy it again")
    if len(head) >= 64 and head.isascii() and b"".join(head.split()).decode().isprintable():
        raise ValueError(f"{name} is text, not samples; save the numbers as .npy or .mat")
    for signature, form in _FOREIGN.items():
        if head.startswith(signature):
            raise ValueError(f"{name} is {form}; convert it to SigMF, WAV or bare samples")
    if name.lower().endswith(".sdriq") or _begins_with_text(head) or _begins_with_no_floats(head):
        raise ValueError(f"{name} begins with a header that is not known here; {_DESCRIBE}")


def warn_of_header(name: str, head: bytes, kind: Datatype) -> None:
    """Values far beyond all others show one, though so may a receiver's start."""
    if len(head) < 2 * _SETTLED:
        return
    sizes = np.abs(kind.scaled(np.frombuffer(head[: len(head) // 8 * 8], kind.component)))
    first, rest = np.split(sizes, [_START // kind.component.itemsize])
    if rest.any() and np.count_nonzero(first > 3 * rest.max()) > 1:
        warnings.warn(
            f"{name} begins unlike the samples that follow; if that is a header, {_DESCRIBE}",
            stacklevel=2,
        )


def _begins_with_text(head: bytes) -> bool:
    """Bytes near 127 are printable too, so the text must be far longer than any later run."""
    text, *later = _TEXT.findall(head)
    longest = max(map(len, _TEXT.findall(head[max(len(text), len(head) // 2) :])))
    is_varied = len(set(text)) >= 10 and re.search(rb"[A-Za-z]{3}", text) is not None
    return is_varied and len(text) >= 16 and len(text) > 2 * longest and len(later) > 64


def _begins_with_no_floats(head: bytes) -> bool:
    """Whether sane floats follow what, as floats, are denormal (small integers) or huge (text)."""
    for dtype in (np.dtype("<f4"), np.dtype("<f8")) if len(head) >= 2 * _SETTLED else ():
        with np.errstate(all="ignore"):
            sizes = np.abs(np.frombuffer(head[: len(head) // 8 * 8], dtype))
            first, rest = sizes[: _START // dtype.itemsize], sizes[_SETTLED // dtype.itemsize :]
            rest = rest[rest != 0]
            if len(rest) > 256 and rest.min() > 1e-20 and rest.max() < 1e10:
                is_denormal = (first > 0) & (first < np.finfo(dtype).tiny)
                is_huge = np.isfinite(first) & (first > 1e6 * rest.max())
                return bool(is_denormal.any() or is_huge.sum() > 1 or is_huge[0])
    return False
