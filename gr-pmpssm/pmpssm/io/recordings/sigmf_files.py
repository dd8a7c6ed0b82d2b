"""Finds the files of a SigMF recording, collection or archive from any of their names."""

from __future__ import annotations

import os
import posixpath
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..._base.optional import require
from ..._base.text import decode, parse_json
from .blobs import Blob, archive_members
from .combine import side_by_side
from .recording import Fields, Recording, checked_channels
from .sigmf_dataset import open_dataset
from .spatial import GEOMETRY, with_spatial

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".sigmf.tar", ".sigmf.tar.gz")
MAX_METADATA = 64 << 20  # bytes; it is held in memory

Folder = Callable[[str], Blob | None]


def sigmf_entry(path: Path, needs_metadata: bool = True) -> Path | None:
    """The metadata, collection or archive that `path` stands for; None if it is not SigMF.

    Broken metadata beside a file counts only if the file `needs_metadata`, and it seems to name it.
    """
    name = path.name.lower()
    if name.endswith((META, COLLECTION, *ARCHIVES)) and path.exists():
        return path
    if name.endswith(DATA):
        if path.exists() and not path.with_suffix(META).exists():
            raise ValueError(f"{path} needs {path.with_suffix(META).name} beside it; copy it there")
        return path.with_suffix(META)
    if path.is_file():  # a dataset in another format, which its metadata names
        metas = (Path(f"{path}{META}"), path.with_suffix(META))
        return next((meta for meta in metas if _describes(meta, path, needs_metadata)), None)
    base = str(path).removesuffix(".sigmf").rstrip(".")
    found = [each for end in (META, COLLECTION, *ARCHIVES) if (each := Path(base + end)).is_file()]
    if len(found) > 1:
        raise ValueError(f"{path} could be {found[0]} or {found[1]}; give the whole name")
    return found[0] if found else None


def open_sigmf(entry: Path, datatype: str | None) -> Recording:
    """The recording at what `sigmf_entry` gave. A `datatype` must agree with the metadata."""
    require("sigmf", "reading SigMF")
    if not entry.name.lower().endswith(ARCHIVES):
        return _open(Blob.of_file(entry), entry.as_posix(), _on_disk, datatype)
    members = archive_members(entry)
    names = [name for name in members if name.endswith(COLLECTION)]
    names = names or [name for name in members if name.endswith(META)]
    if len(names) != 1:
        raise ValueError(
            f"{entry} holds {len(names)} SigMF recordings and no one collection of them; unpack it "
            "and name the .sigmf-meta files in channel order"
        )

    def in_archive(name: str) -> Blob | None:
        # An archive may give each recording of a collection a folder of its own.
        ending = f"/{posixpath.basename(name)}"
        alike = [blob for key, blob in members.items() if f"/{key}".endswith(ending)]
        return members.get(name) or (alike[0] if len(alike) == 1 else None)

    return replace(_open(members[names[0]], names[0], in_archive, datatype), name=str(entry))


def _open(
    blob: Blob, place: str, folder: Folder, datatype: str | None, geometry: object = None
) -> Recording:
    """The metadata or collection in `blob`, which `folder` holds under the name `place`.

    `geometry` is that of the collection to which it belongs.
    """
    content = _read_json(blob)

    def beside(name: object, ending: str = "") -> tuple[Blob, str]:
        # SigMF allows no folder here; a file from a stranger must not read ours.
        if not isinstance(name, str) or not name.isprintable() or set(name) & set("/\\"):
            raise ValueError(f"{blob.name} names the file {name!r}; it must be a bare file name")
        other = posixpath.join(posixpath.dirname(place), name.removesuffix(ending) + ending)
        if (found := folder(other)) is None:
            raise ValueError(
                f"{blob.name} needs {posixpath.basename(other)} beside it; copy it there"
            )
        return found, other

    if place.lower().endswith(COLLECTION):
        streams = [beside(name, META) for name in _stream_names(content, blob.name)]
        geometry = content["collection"].get(GEOMETRY)
        recording = side_by_side([_open(*stream, folder, datatype, geometry) for stream in streams])
    else:
        fields = content.get("global")
        if not isinstance(fields, dict):
            raise ValueError(f'{blob.name} has no "global" object; SigMF metadata needs one')
        dataset = fields.get("core:dataset") or posixpath.basename(place)[: -len(META)] + DATA
        recording = open_dataset(content, blob.name, beside(dataset)[0], datatype)
        recording = with_spatial(recording, geometry)
    return replace(recording, name=blob.name, files=(blob.path, *recording.files))


def _stream_names(content: Fields, name: str) -> list[object]:
    try:
        streams = content["collection"]["core:streams"]
        # Before version 1.2 a stream was a pair of name and hash.
        names = [each[0] if isinstance(each, list) else each["name"] for each in streams]
    except (KeyError, IndexError, TypeError):
        raise ValueError(f'{name} must list its recordings by name in "core:streams"') from None
    checked_channels(len(names), name)
    return names


def _describes(meta: Path, dataset: Path, even_if_broken: bool) -> bool:
    if not meta.is_file():
        return False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fields = _read_json(Blob.of_file(meta)).get("global")
    except OSError:
        return False
    except ValueError:
        naming = rb'"core:dataset"\s*:\s*"' + re.escape(os.fsencode(dataset.name))
        return even_if_broken and bool(re.search(naming, Blob.of_file(meta).peek()))
    return isinstance(fields, dict) and fields.get("core:dataset") == dataset.name


def _read_json(blob: Blob) -> Fields:
    return parse_json(decode(blob.peek(MAX_METADATA + 1), blob.name, MAX_METADATA), blob.name)


def _on_disk(name: str) -> Blob | None:
    return Blob.of_file(Path(name)) if Path(name).exists() else None
