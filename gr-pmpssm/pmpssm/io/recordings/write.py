"""Writes samples as a raw file or stream, a SigMF pair or a SigMF archive."""

from __future__ import annotations

import hashlib
import io
import os
import tarfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..._base.optional import require
from ..._base.output import is_stream, output_stream, whole_file
from ..._base.text import PathLike
from .datatypes import Datatype
from .recording import FREQUENCY, START, Fields
from .sigmf_files import DATA, META, open_sigmf

RAW_ENDINGS = (".cf32", ".fc32", ".cfile", ".bin", ".dat", ".raw", ".iq", "")
ARCHIVE = ".sigmf"
_SIZE_FIELD = "0" * 19  # a header must not grow when the size goes into it

Write = Callable[[np.ndarray], None]


def written_files(path: PathLike) -> list[Path]:
    """The files that a recording named `path` consists of; none for a stream."""
    path = Path(path)
    if is_stream(path):
        return []
    if path.suffix in (META, DATA):
        return [path.with_suffix(META), path.with_suffix(DATA)]
    if path.suffix != ARCHIVE and path.suffix.lower() not in RAW_ENDINGS:
        raise ValueError(
            f"the output is named {path}; it must end in .cf32 for raw samples, or in "
            ".sigmf-meta or .sigmf"
        )
    return [path]


def recorder_of(path: Path) -> str:
    """The program that the SigMF recording at `path` says it was written by, if any."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            entry = path.with_suffix(META) if path.suffix == DATA else path
            return str(open_sigmf(entry, None).details.get("core:recorder", ""))
    except (OSError, ValueError):
        return ""


@contextmanager
def recording_writer(
    path: PathLike, fields: Fields, captures: Sequence[Fields], annotations: Sequence[Fields] = ()
) -> Iterator[Write]:
    """A function that appends samples to `path`, in the form that its ending names.

    `fields` are SigMF's global ones, "core:datatype" among them. Raw output keeps no metadata. A
    file appears when the block ends; a stream gets each piece at once.
    """
    datatype = Datatype.parse(fields["core:datatype"], os.fspath(path))
    files = written_files(path)
    if not files or files[0].suffix.lower() in RAW_ENDINGS:
        with output_stream(path) as write_bytes:
            yield lambda samples: write_bytes(datatype.encode(samples))
        return
    sigmf, checksum = require("sigmf", "writing SigMF"), hashlib.sha512()

    def writing_to(write_bytes: Callable[[memoryview], object]) -> Write:
        def write(samples: np.ndarray) -> None:
            checksum.update(raw := datatype.encode(samples))
            write_bytes(raw)

        return write

    def metadata() -> bytes:
        known = {**fields, "core:sha512": checksum.hexdigest()}
        content = {"global": known, "captures": list(captures), "annotations": list(annotations)}
        return f"{sigmf.SigMFFile(content).dumps()}\n".encode()

    if len(files) == 1:
        with (
            whole_file(path) as temporary,
            open(temporary, "wb") as file,
            _archived(file, Path(path).stem, metadata),
        ):
            yield writing_to(file.write)
        return
    # The metadata appears last: whoever sees it finds the data whole.
    with whole_file(files[0]) as meta, output_stream(files[1]) as write_bytes:
        yield writing_to(write_bytes)
        meta.write_bytes(metadata())


def write_recording(
    path: PathLike, pieces: Iterable[np.ndarray], fields: Fields, captures: Sequence[Fields]
) -> None:
    """Write all `pieces` with a `recording_writer`."""
    with recording_writer(path, fields, captures) as write:
        for piece in pieces:
            write(piece)


def write_sigmf(
    path: PathLike,
    samples: np.ndarray,
    *,
    sample_rate: float | None = None,
    frequency: float | None = None,
    description: str | None = None,
    datatype: str = "cf32_le",
) -> None:
    """Write (N, M) `samples` to a .sigmf-meta `path`. Integer datatypes hold -1 to 1."""
    fields = {
        "core:datatype": datatype,
        "core:num_channels": samples.shape[1],
        "core:sample_rate": sample_rate,
        "core:description": description,
    }
    capture = {START: 0} if frequency is None else {START: 0, FREQUENCY: frequency}
    known = {key: value for key, value in fields.items() if value is not None}
    write_recording(path, [samples], known, [capture])


@contextmanager
def _archived(file: BinaryIO, stem: str, metadata: Callable[[], bytes]) -> Iterator[None]:
    """Makes a POSIX.1-2001 tar of what the block writes to `file`, and of the `metadata`."""
    data, meta = (tarfile.TarInfo(f"{stem}/{stem}{ending}") for ending in (DATA, META))
    data.mtime = meta.mtime = int(time.time())
    # The header holds the size, so it is written last, into the room kept for it.
    data.pax_headers = {"size": _SIZE_FIELD}
    start = file.seek(len(data.tobuf(tarfile.PAX_FORMAT)))
    yield
    data.size = file.tell() - start
    data.pax_headers = {"size": str(data.size).zfill(len(_SIZE_FIELD))}
    file.write(bytes(-data.size % tarfile.BLOCKSIZE))
    meta.size = len(text := metadata())
    with tarfile.open(fileobj=file, mode="w", format=tarfile.PAX_FORMAT) as archive:
        archive.addfile(meta, io.BytesIO(text))
    file.seek(0)
    file.write(data.tobuf(tarfile.PAX_FORMAT))
