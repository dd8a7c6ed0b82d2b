"""Titles a picture and saves it, whatever the title holds."""

from __future__ import annotations

import re
import warnings
from typing import Any

from .._base.output import picture_format, whole_file
from .._base.text import PathLike


def legible(text: str) -> str:
    """With escapes for the bytes of a file's name that are not UTF-8, which no report can hold."""
    return re.sub("[\ud800-\udfff]", lambda found: f"\\x{ord(found[0]) & 0xFF:02x}", text)


def save_figure(figure: Any, title: str, path: PathLike, dpi: int) -> None:
    # XML allows no control characters, and $...$ is a formula.
    title = "".join(each if each.isprintable() else "?" for each in legible(title))
    figure.suptitle(title.replace("$", r"\$"), fontsize="medium", wrap=True)
    with whole_file(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a box in a file's name is no fault
        figure.savefig(draft, format=picture_format(path), dpi=dpi)
