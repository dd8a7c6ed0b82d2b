"""Tells a recording's form, and holds it against the user's options.

Messages name the options as the command line spells them.
"""

from __future__ import annotations

import glob
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..._base import checks
from ..._base.text import PathLike
from .blobs import Blob
from .combine import side_by_side
from .file_meta import detached_pair, is_header, open_file_meta
from .hdf5 import is_hdf5, open_hdf5
from .heimdall import SYNC_WORD, open_heimdall
from .iq_check import check_is_iq
from .matlab import open_mat
from .matrices import Hints, parse_axes
from .numpy_files import open_npy, open_npz
from .pipes import is_pipe, open_pipes
from .raw import open_raw
from .recording import Recording, is_same_rate
from .references import antenna_data_in, reference_in
from .sdriq import is_sdriq, open_sdriq
from .sigmf_files import open_sigmf, sigmf_entry
from .wav import is_wav, open_wav

_MAGIC = {
    b"\x93NUMPY": "npy",
    b"MATLAB 7.3": "hdf5",
    b"MATLAB ": "mat",
    SYNC_WORD: "iqf",
}
_ENDINGS = {f".{form}": form for form in ("npy", "npz", "mat", "hdf5", "iqf", "wav")}
_ENDINGS |= {".h5": "hdf5", ".rf64": "wav"}
_MATRICES = {"npy": open_npy, "npz": open_npz, "mat": open_mat, "hdf5": open_hdf5}
_FORMS_OF_OPTIONS = {
    "variable": ("npz", "mat", "hdf5"),
    "axes": (*_MATRICES, "raw", "pipe"),
    "datatype": ("sigmf", "meta", "sdriq", "raw", "pipe"),
}


def open_recording(
    paths: PathLike | Sequence[PathLike],
    *,
    channels: int | None = None,
    datatype: str | None = None,
    sample_rate: float | None = None,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    start: int = 0,
    length: int | None = None,
    noise_source: bool = False,
    emitter_angle: float | None = None,
    one_channel: bool = False,
) -> Recording:
    """The recording in `paths`, under the options that `read_recording` describes.

    `noise_source`, or an `emitter_angle` in degrees, picks the parts that the files mark as such a
    reference. With `one_channel`, a lone file is read as one channel of several would be.
    """
    if channels is not None:
        channels = checks.whole_number("--channels", channels, 2, checks.MAX_ELEMENTS)
    forms = dict(map(_identified, _listed(paths)))  # `capture.sigmf-*` names one recording twice
    (first, form), *others = forms.items()
    if other := next((file for file, its in others if its != form), None):
        raise ValueError(f"{first} and {other} are in different forms; name one recording")
    for option, value in {"variable": variable, "axes": axes, "datatype": datatype}.items():
        if value is not None and form not in _FORMS_OF_OPTIONS[option]:
            raise ValueError(f"{first} is in a form that needs no --{option}; leave it out")
    if sample_rate is not None:
        sample_rate = checks.positive("--sample-rate", sample_rate)
    roles = None if axes is None else parse_axes(axes)
    hints = Hints(channels, roles, variable, alone=not others and not one_channel)
    parts = _parts(form, list(forms), datatype, hints, noise_source, sample_rate)
    wide = [each for each in parts if each.num_channels > 1 and each.channel_index is None]
    if wide and len(parts) > 1 and wide[0].is_complex:
        raise ValueError(
            f"{wide[0].name} has {wide[0].num_channels} channels of its own; name it alone, or "
            "name one file per channel"
        )
    recording = side_by_side(parts)
    if channels not in (None, recording.num_channels) and recording.is_complex:
        raise ValueError(
            f"--channels is {channels} but {recording.name} has {recording.num_channels}; "
            "make them agree"
        )
    recording = _chosen_part(_with_rate(recording, sample_rate), start, length)
    if form == "wav" and recording.is_complex:
        check_is_iq(recording)
    if noise_source or emitter_angle is not None:
        return reference_in(recording, emitter_angle)
    return antenna_data_in(recording, keep_all=length is not None)


def check_array_capture(recording: Recording) -> None:
    """Refuse a whole recording that no array algorithm can use."""
    if not recording.is_complex:
        raise ValueError(
            f"{recording.name} is real-valued, but steering needs each channel's phase; record "
            "complex (I/Q) samples, or say how its values pair up with --axes or --datatype"
        )
    if recording.num_channels < checks.MIN_ELEMENTS:
        raise ValueError(
            f"{recording.name} has one channel; name one file per channel, or a file that holds "
            "them all (in SigMF, core:num_channels says how many)"
        )


def _parts(
    form: str,
    files: list[Path],
    datatype: str | None,
    hints: Hints,
    noise_source: bool,
    sample_rate: float | None,
) -> list[Recording]:
    """What goes side by side."""
    if form == "pipe":
        return [open_pipes(files, datatype, hints)]
    if form == "sigmf":
        return [open_sigmf(file, datatype) for file in files]
    if form == "meta":
        return open_file_meta(files, datatype, sample_rate)
    blobs = [Blob.of_file(file) for file in files]
    if form == "iqf":
        return [open_heimdall(blobs, noise_source)]
    if form == "sdriq":
        return [open_sdriq(blob, datatype) for blob in blobs]
    if form in _MATRICES:
        return [part for blob in blobs for part in _MATRICES[form](blob, hints)]
    return [open_wav(blob) if form == "wav" else open_raw(blob, datatype, hints) for blob in blobs]


def _listed(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    """The files, with patterns expanded, as a block's parameter needs."""
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not isinstance(given, Sequence) or not given:
        given = [""]
    names: list[str] = []
    for each in given:
        if not isinstance(each, str | os.PathLike) or not os.fspath(each):
            raise ValueError(f"path is {paths!r}; it must be a file's name, or a list of them")
        name = os.path.expanduser(each)
        matches = [] if os.path.exists(name) else sorted(glob.glob(name), key=_by_number)
        names += matches or [name]
    in_order = sorted(names, key=_by_number)
    if names == sorted(names) != in_order:  # a shell lists ch10 before ch2
        warnings.warn(
            f"the files are taken by number, {in_order[0]} to {in_order[-1]}", stacklevel=3
        )
        names = in_order
    seen = set()
    for name in names:
        if (real := os.path.realpath(name)) in seen:
            raise ValueError(f"{name} is named twice; name each file once")
        seen.add(real)
    return [Path(name) for name in names]


def _by_number(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _identified(path: Path) -> tuple[Path, str]:
    """The file to open for `path`, and its form: by the first bytes, else by the ending."""
    if is_pipe(path):
        return path, "pipe"
    if entry := sigmf_entry(path, needs_metadata=path.suffix.lower() not in _ENDINGS):
        return entry, "sigmf"
    if not path.exists():
        raise ValueError(f"{path} does not exist; check its name and folder")
    blob = Blob.of_file(path)
    head = blob.peek()
    if not head:
        raise ValueError(f"{path} is empty; record again")
    if (pair := detached_pair(path)) or is_header(head):
        return pair[0] if pair else path, "meta"
    if is_hdf5(blob):
        return path, "hdf5"
    if is_sdriq(head):
        return path, "sdriq"
    by_ending = "wav" if is_wav(head) else _ENDINGS.get(path.suffix.lower(), "raw")
    return path, next((form for magic, form in _MAGIC.items() if head.startswith(magic)), by_ending)


def _with_rate(recording: Recording, sample_rate: float | None) -> Recording:
    if sample_rate is None:
        return recording
    if recording.sample_rate and not is_same_rate(recording.sample_rate, sample_rate):
        raise ValueError(
            f"--sample-rate is {sample_rate:g} but {recording.name} says "
            f"{recording.sample_rate:g}; leave it out"
        )
    return replace(recording, sample_rate=sample_rate)


def _chosen_part(recording: Recording, start: int, length: int | None) -> Recording:
    if not recording.length:
        raise ValueError(f"{recording.damage or f'{recording.name} is empty'}; record again")
    start = checks.whole_number("--start", start, 0, recording.length - 1)
    rest = recording.length - start
    if length is None and recording.damage:
        raise ValueError(f"{recording.damage}; to read what is whole, give --length {rest}")
    if length is None and not start:
        return recording
    return recording.part(
        start, rest if length is None else checks.whole_number("--length", length, 1, rest)
    )
