"""Text files of element positions. Every column and every unit is understood, or refused."""

from __future__ import annotations

import os
import re
import warnings

import numpy as np

from .._base.table import Table, parse_table, quantity
from .._base.text import PathLike, read_text
from .._base.units import KNOWN, METRES, WAVELENGTHS, length_unit

_AXES = (("x", "east"), ("y", "north"), ("z", "up", "height"))
_FILLERS = {
    *("pos", "position", "positions", "coord", "coordinate", "axis", "offset", "location", "loc"),
    *("element", "antenna", "ant", "rel", "relative", "local", "unit", "units"),
}
_UNIT_IN_PROSE = re.compile(
    r"(?:\bin\s|\bunits?\W+(?:are |is |in )*|[(\[])\s*([^\W\d]+)\b(?![ -]?\d)", re.I
)


def read_positions(path: PathLike) -> tuple[np.ndarray, str | None]:
    """(M, 2) or (M, 3) from a text file, and their unit: "m", WAVELENGTHS, or None if unstated."""
    text = read_text(path)
    table = parse_table(text, os.fspath(path))
    table, columns = _coordinate_columns(table)
    values, units = np.column_stack([table.numbers(k, with_units=True) for k in columns]), []
    for column in columns:
        in_cells = [quantity(cell)[1] for cell in table.columns[column]]
        for in_row in zip(in_cells, _units_column(table), strict=True):
            units.append(_one_unit({*in_row, _title_unit(table, column)}, table))
    stated = {unit for unit in units if unit}
    if not stated:
        _warn_of_unit_in_prose(text, table.name)
        return values, None
    if len(stated) > 1 and (None in units or WAVELENGTHS in stated):
        raise ValueError(
            f"{table.name} mixes {' and '.join(sorted(stated))}; give every length the same unit"
        )
    if stated == {WAVELENGTHS}:
        return values, WAVELENGTHS
    # A unit that is stated once, as in "x, y (cm)", holds for all.
    metres = [METRES[unit or min(stated)] for unit in units]
    return values * np.reshape(metres, (len(columns), -1)).T, "m"


def _coordinate_columns(table: Table) -> tuple[Table, list[int]]:
    """The table in channel order, and its columns x, y and perhaps z."""
    x, y, z = (table.find(*names) for names in _AXES)
    if x is not None and y is not None and len({x, y, z}) == 3:
        return table, [x, y] if z is None else [x, y, z]
    first, width = table.columns[0], len(table.columns)
    if table.header or width < 2:
        columns = []
    elif width == 2:
        columns = [0, 1]
    elif table.is_numbered() and any(len(set(cells)) > 1 for cells in table.columns[1:]):
        table, columns = table.in_order_of(0), list(range(1, width))
    elif not any(re.match(r"[-+.]*\d", cell) for cell in first):  # names
        columns = list(range(1, width))
    else:  # x, y and z; unless the first may be numbers with one missing
        may_be_numbers = all(map(str.isdecimal, first)) and len(set(first)) == len(first)
        columns = [] if may_be_numbers and not table.is_numbered() else list(range(width))
    if len(columns) not in (2, 3):
        raise ValueError(
            f"{table.name} does not show which columns are x and y; give those two alone, or "
            "name the columns x and y in a header row"
        )
    return table, columns


def _title_unit(table: Table, column: int) -> str | None:
    """Besides the axis, a title may hold one unit and words such as "position"."""
    words = table.words(column) - _FILLERS - {name for names in _AXES for name in names}
    if len(words) > 1:
        words.discard("in")  # "x in cm"
    if unknown := sorted(word for word in words if not length_unit(word)):
        raise ValueError(
            f"{table.name} has {unknown[0]!r} in the title {table.header[column]!r}; it must be "
            f"a unit: {KNOWN}"
        )
    if (
        table.header
        and not words
        and re.search(r"""['"\u2032]|[(\[]\W+[)\]]""", table.header[column])
    ):
        raise ValueError(
            f"{table.name} has the title {table.header[column]!r}; its unit must be {KNOWN}"
        )
    return _one_unit(set(map(length_unit, words)), table)


def _units_column(table: Table) -> list[str | None]:
    """Each row's unit, where a column holds nothing else."""
    for column in range(len(table.header)):
        units = list(map(length_unit, table.columns[column]))
        if all(units):
            return units
        if table.words(column) in ({"unit"}, {"units"}):
            raise ValueError(f"{table.name} has an unknown unit in its column; use {KNOWN}")
    return [None] * len(table.lines)


def _one_unit(units: set[str | None], table: Table) -> str | None:
    stated = sorted(unit for unit in units if unit)
    if len(stated) > 1:
        raise ValueError(f"{table.name} gives a length in {' and in '.join(stated)}; keep one unit")
    return stated[0] if stated else None


def _warn_of_unit_in_prose(text: str, name: str) -> None:
    units = [length_unit(match[1]) for match in _UNIT_IN_PROSE.finditer(text[:4096])]
    if unit := next((each for each in units if each not in (None, "m", WAVELENGTHS)), None):
        warnings.warn(
            f"{name} mentions {unit}, but only in a comment, which is not read; if that is its "
            f"unit, add the header row: x ({unit}), y ({unit})",
            stacklevel=2,
        )
