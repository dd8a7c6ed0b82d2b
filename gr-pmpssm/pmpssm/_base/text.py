"""Decodes users' text files, however their editor or spreadsheet saved them."""

from __future__ import annotations

import json
import os
import re
import warnings
from typing import Any

import numpy as np

PathLike = str | os.PathLike
SMALL_FILE = 1 << 20  # bytes; a table of 64 rows is a thousandth of this

MAX_DEPTH = 64  # of JSON's brackets

# What is left open matches too, as searching on from each later quote would take quadratic time.
_STRING = r'("[^"\\\n]*(?:\\.[^"\\\n]*)*"?)'
_JSON_COMMENT = re.compile(_STRING + r"|(?://|#|```)[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_TRAILING_COMMA = re.compile(_STRING + r"|,(?=\s*[\]}])")


def read_text(path: PathLike) -> str:
    """The text of a file of at most SMALL_FILE bytes."""
    try:
        with open(path, "rb") as file:
            raw = file.read(SMALL_FILE + 1)
    except (FileNotFoundError, IsADirectoryError) as error:
        fault = "is a folder" if isinstance(error, IsADirectoryError) else "does not exist"
        raise ValueError(f"{path} {fault}; check the file's name and folder") from None
    return decode(raw, os.fspath(path))


def decode(raw: bytes, name: str, limit: int = SMALL_FILE) -> str:
    """`raw` as text with plain line ends. `name` is the file's, for messages."""
    if len(raw) > limit:
        raise ValueError(f"{name} is over {limit >> 20} MiB; name the text file, not the samples")
    encoding = json.detect_encoding(raw)  # by byte-order mark, or by where the zero bytes lie
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # Numbers and keys are ASCII in every code page, so only prose can come out wrong.
        text = raw.decode("cp1252", "replace")
        if not _is_binary(text):
            warnings.warn(f"{name} is not UTF-8; it is read as Windows-1252", stacklevel=2)
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    if _is_binary(text):
        raise ValueError(f"{name} is not a text file; save it as plain text in UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_json(text: str, name: str) -> dict[str, Any]:
    """The JSON object in `text`, which may hold comments and trailing commas."""

    def without_clashes(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        for key, value in pairs:
            if merged.setdefault(key, value) is not value and merged[key] != value:
                raise ValueError(f"{name} gives {key!r} twice with different values; remove one")
        return merged

    if not text.strip():
        raise ValueError(f"{name} is empty; copy it again")
    for extra in (_JSON_COMMENT, _TRAILING_COMMA):
        # Line ends stay, so that an error names the line that the user sees.
        text = extra.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)
    if _depth(text) > MAX_DEPTH:
        raise ValueError(f"{name} nests its brackets over {MAX_DEPTH} deep; name the right file")
    try:
        content = json.loads(text, object_pairs_hook=without_clashes, parse_int=_int, strict=False)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"{name}, line {error.lineno}, is not valid JSON ({error.msg}); correct it, or copy "
            "the file again if it is cut short"
        ) from None
    if not isinstance(content, dict):
        raise ValueError(f"{name} must hold one JSON object, {{...}}")
    return content


def _depth(text: str) -> int:
    codes = np.frombuffer(re.sub(_STRING, "", text).encode(errors="replace"), np.uint8) | 0x20
    brackets = codes[(codes == ord("{")) | (codes == ord("}"))]  # and square ones, by that bit
    steps = np.where(brackets == ord("{"), np.int8(1), np.int8(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))


def _int(digits: str) -> float:
    """Python refuses thousands of digits, and would not say in which file."""
    return int(digits) if len(digits) < 100 else float(digits)


def _is_binary(text: str) -> bool:
    return re.search(r"[\x00-\x08\x0e-\x19\x1b-\x1f]", text) is not None
