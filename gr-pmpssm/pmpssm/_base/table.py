"""Small tables of numbers in text: any of the usual separators, comments and a header row.

The csv module splits the lines. Its Sniffer is not used: it takes a decimal comma for a separator.
"""

from __future__ import annotations

import csv
import math
import re
import unicodedata
from dataclasses import dataclass, replace
from itertools import zip_longest
from statistics import mode

import numpy as np

from .units import length_unit

Cells = tuple[str, ...]

_CHANNEL_TITLES = {"channel", "chan", "ch", "port", "rx"}
_VALUE_TITLES = {"x", "y", "z", "east", "north", "up", "height"}
_VALUE_TITLES |= {"gain", "amplitude", "magnitude", "phase"}
_TITLES = {*_VALUE_TITLES, *_CHANNEL_TITLES, "element", "antenna", "index"}
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|//|^\s*(?:%|```)")  # not a spreadsheet's #DIV/0!
# Text that a spreadsheet wrapped within its cell. With a digit it may be a row behind a ditto mark.
_WRAPPED_CELL = r'(?<![^,;\t\n])"[^"\n]+(?:\n[^"\n\d]*){1,3}"(?![^,;\t\n])'
# Alone in its row, such a cell is a caption, or a title above its unit, and keeps its lines.
_ROW = re.compile(rf'^(?="[^"]*"$).+|(?:{_WRAPPED_CELL}|.)+', re.MULTILINE)
_QUANTITY = re.compile(
    r"([+-]?(?:(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:e[+-]?\d+)?|nan$|inf$))(?: ?([^\W\d_]+\.?))?", re.I
)
_LABEL = re.compile(r"([^\W\d]*[ #]?)(\d{1,9})(?:\.0*|[:)])?")  # 3, 3.0, 3: or ch3
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u200b": None})
_MAX_ROWS = 1000
_MAX_LINE = 10_000  # characters; the csv module refuses very long cells


@dataclass(frozen=True)
class Table:
    """The cells of a file. They become numbers by column, so other columns may hold labels."""

    name: str
    header: Cells
    """The columns' titles; empty without a header row."""
    columns: list[Cells]
    lines: list[int]
    """Where each row stands in the file. The rows are in the order of the channels."""

    def words(self, column: int) -> set[str]:
        """The words in a column's title, in lower case."""
        return _words(self.header[column]) if self.header else set()

    def titled(self, words: set[str]) -> list[int]:
        """The columns whose title holds one of `words`, such as "x" in "pos_x (m)"."""
        return [column for column in range(len(self.header)) if self.words(column) & words]

    def find(self, *words: str) -> int | None:
        """The one column that is so `titled`."""
        if len(matches := self.titled({*words})) > 1:
            raise ValueError(f"{self.name} has {len(matches)} columns named {words[0]}; keep one")
        return matches[0] if matches else None

    def numbers(self, column: int, with_units: bool = False) -> np.ndarray:
        values = []
        for line, cell in zip(self.lines, self.columns[column], strict=True):
            value, unit = quantity(cell)
            if value is None or not math.isfinite(value) or (unit and not with_units):
                raise ValueError(
                    f"{self.name}, line {line}: {cell[:40]!r} is not a finite number; write it "
                    "like -0.25, or put # before the line"
                )
            values.append(value)
        return np.array(values)

    def is_numbered(self) -> bool:
        """Whether the first column counts the rows from 0 or 1, in any order."""
        labels = _labels(self.columns[0])
        is_whole = self.header or not any(re.search(r"\.\d", cell) for cell in self.columns[0])
        return _is_count(labels) and min(labels) < 2 and bool(is_whole)

    def in_order_of(self, column: int) -> Table:
        """Sorted by a column of whole numbers, or of labels such as ch3."""
        order = np.argsort(_labels(self.columns[column]))
        columns = [tuple(cells[k] for k in order) for cells in self.columns]
        return replace(self, columns=columns, lines=[self.lines[k] for k in order])


def parse_table(text: str, name: str, lone_column: int | None = None) -> Table:
    """The table in `text`. `name` is the file's, for messages.

    Rows such as 1,5 are two values, unless there are `lone_column` rows: then they are 1.5.
    """
    source = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).split("\n")
    bare = "\n".join(_COMMENT.split(line[:_MAX_LINE])[0].strip() for line in source)
    found = [row for row in _ROW.finditer(bare) if row[0].strip(',;|" \t\n')]
    if len(found) > _MAX_ROWS:
        raise ValueError(f"{name} has {len(found)} rows; it needs one row per channel")
    lines = {1 + bare.count("\n", 0, row.start()): row[0].replace("\n", " ") for row in found}
    separator = _separator(list(lines.values()), lone_column)
    rows = {number: _cells(line, separator) for number, line in lines.items()}
    numeric = {number: cells for number, cells in rows.items() if _has_number(cells)}
    if not numeric:
        raise ValueError(f"{name} holds no rows of numbers; it needs one row per channel")
    width = mode(map(len, numeric.values()))
    first = next(n for n, cells in numeric.items() if len(cells) == width or _is_number(cells[0]))
    above = [_titles(line, separator, width) for n, line in lines.items() if n < first]
    comment = source[first - 2][:_MAX_LINE].lstrip("#%/ \t") if first > 1 else ""
    header = _header(above[-2:]) or _commented_header(_titles(comment, separator, width), width)
    rows = {number: cells for number, cells in rows.items() if number >= first}
    return _in_channel_order(_tidied(Table(name, header, _columns(rows, width, name), [*rows])))


def quantity(cell: str) -> tuple[float | None, str | None]:
    """The number in a cell such as "12,5 cm", if any, and its unit of length, if any."""
    match = _QUANTITY.fullmatch(cell)
    unit = length_unit(match[2]) if match and match[2] else None
    if not match or (match[2] and not unit):
        return None, None
    return float(match[1].replace(",", ".")), unit


def _separator(lines: list[str], lone_column: int | None) -> str | None:
    """What separates the columns; None for blanks. A comma may be a decimal sign instead."""
    numeric = [line for line in lines if re.search(r"\d", line)]
    alone = [line.strip('"') for line in numeric if _has_number(_cells(line, None)[:1])]
    if len(alone) == lone_column and all(map(_is_number, alone)):
        return None
    for separator in ";\t|,":
        rows = [_cells(line, separator) for line in numeric]
        fitting = sum(len(cells) > 1 and _has_number(cells) for cells in rows)
        split = (_cells(cell, None) for cells in rows for cell in cells)
        blanks_inside = any(len(parts) > 1 and all(map(_is_number, parts)) for parts in split)
        if fitting and 2 * fitting >= len(numeric) and not blanks_inside:
            return None if separator == "\t" and any("\t\t" in x for x in lines) else separator
    return None


def _cells(line: str, separator: str | None) -> Cells:
    if re.match(r"[(\[][^)\]]*\d[, ]", line):  # a row of a Python list, but not (2.5) for -2.5
        line = line.strip("()[], ")
    cells: list[str] = []
    if separator:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    else:
        for word in (word.rstrip(",;") for word in line.split()):
            is_unit = cells and length_unit(word) and _is_number(f"{cells[-1]} {word}")
            cells.append(f"{cells.pop()} {word}" if is_unit else word)
    return tuple(cell.strip(" \t\"'") for cell in cells)


def _columns(rows: dict[int, Cells], width: int, name: str) -> list[Cells]:
    """Rows may differ by separators at their ends, but not in their decimal sign."""
    columns = list(zip_longest(*rows.values(), fillvalue=""))[:width]
    numbers = [cell for cells in columns for cell in cells if _is_number(cell)]
    has_points = any(re.match(r"[+-]?\d*\.", cell) for cell in numbers)
    for line, cells in rows.items():
        if any(cells[width:]) or any(map(any, columns[len(cells) :])):
            raise ValueError(
                f"{name}, line {line}, has {len(cells)} values where other lines have {width}; "
                "give every row the same columns, or put # before the line"
            )
        if has_points and (commas := [each for each in cells if "," in each and _is_number(each)]):
            raise ValueError(  # one of 1,250 and 1.250 may mean a thousand
                f"{name}, line {line}: {commas[0]!r} has a comma where other numbers have a "
                "point; use one decimal sign, and no thousands separator"
            )
    return columns


def _titles(line: str, separator: str | None, width: int) -> Cells:
    line = re.sub(r" +([(\[])", r"\1", line)  # "x (m) y (m)" is two titles
    line = re.sub(r"(?<=\w) in (?=\w)", "_", line) if separator is None else line
    for titles in (_cells(line, separator), _cells(line.replace(",", " "), None)):
        if len(titles) >= width and not any(titles[width:]):
            return titles[:width]
        if len(titles) > 1 and (separator or _words(line) & _VALUE_TITLES):
            return titles[:width] if separator else titles
    return ()


def _header(rows: list[Cells]) -> Cells:
    """The last of up to two `rows`; both if it holds their units; none if it is a caption."""
    last = rows[-1] if rows else ()
    if not last or (words := _words(" ".join(last))) & _TITLES:
        return last
    if len(last) > 1 and not any(last[1:]) and not any(map(length_unit, words)):
        return ()
    return tuple(map(" ".join, zip(*rows, strict=True))) if len(rows[0]) == len(last) else last


def _commented_header(titles: Cells, width: int) -> Cells:
    """As numpy.savetxt writes one. Any other comment is prose."""
    known = [bool(_words(title) & _TITLES) for title in titles]
    fits = len(titles) <= width and all(known[1:]) and (all(known) or len(known) == width > 2)
    return titles if fits else ()


def _tidied(table: Table) -> Table:
    """One title for each column, and none of the empty columns that spreadsheets pad with.

    Only row numbers, or remarks at the end, may go without a title.
    """
    header, columns = table.header, table.columns
    if header and (missing := len(columns) - len(header)):
        extra = [cell for cells in columns[len(header) :] for cell in cells]
        if missing > 0 and not any(map(_is_number, extra)) and not all(map(length_unit, extra)):
            header = (*header, *[""] * missing)
        elif missing == 1 and table.is_numbered():
            header = ("", *header)
        else:
            raise ValueError(
                f"{table.name} has {len(header)} titles over {len(columns)} columns; give each "
                "column one title"
            )
    needed = replace(table, header=header).titled(_TITLES)
    kept = [k for k, cells in enumerate(columns) if any(cells) or k in needed]
    header = tuple(header[k] for k in kept if header)
    return replace(table, header=header, columns=[columns[k] for k in kept])


def _in_channel_order(table: Table) -> Table:
    """Sorted by the column that numbers the rows, whatever its title."""
    if not (values := table.titled(_VALUE_TITLES)):
        return table
    labels = {k: _labels(cells) for k, cells in enumerate(table.columns) if k not in values}
    # The first column is where a count stands; in a later one it may be a cable's length.
    likely = {0, *table.titled(_TITLES), *(k for k in labels if _is_count(labels[k]))}
    named = [k for k in table.titled(_CHANNEL_TITLES) if labels.get(k)]
    candidates = named or [k for k in sorted(likely) if labels.get(k)]
    for column in candidates:
        if not _is_count(labels[column]):
            raise ValueError(
                f"{table.name} skips or repeats a number under {table.header[column]!r}; list "
                "each channel once, or remove that column"
            )
    if len({tuple(np.argsort(labels[k])) for k in candidates}) > 1:
        raise ValueError(
            f"{table.name} numbers its rows in two ways; give the right column the title channel"
        )
    return table.in_order_of(candidates[0]) if candidates else table


def _labels(cells: Cells) -> list[int]:
    """The number in each cell, if they are all alike but for it; else none."""
    matches = [match for cell in cells if (match := _LABEL.fullmatch(cell))]
    alike = len(matches) == len(cells) and len({match[1] for match in matches}) == 1
    return [int(match[2]) for match in matches] if alike else []


def _is_count(labels: list[int]) -> bool:
    return bool(labels and (np.diff(sorted(labels)) == 1).all())


def _has_number(cells: Cells) -> bool:
    """A flawed one counts, so that its row is refused and not skipped as a title."""
    return any(re.match(r"[-+(.]*\d", cell) or _is_number(cell) for cell in cells)


def _is_number(cell: str) -> bool:
    return quantity(cell)[0] is not None


def _words(title: str) -> set[str]:
    return set(re.findall(r"[^\W_]+|°", title.lower()))
