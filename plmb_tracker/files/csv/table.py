"""Reading the columns of a CSV file as people and spreadsheets save it."""

from __future__ import annotations

import csv
import itertools
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import SupportsIndex

import numpy as np

from plmb_tracker.arrays import Array, Mask
from plmb_tracker.errors import InputError
from plmb_tracker.files.csv.header import Header, Layout, find_header
from plmb_tracker.files.text import read_lines

FORMULA_STARTS = ("=", "+", "-", "@", "'")

_MAX_BYTES = 1 << 30
_TOO_LONG = "over the limit of 1 GiB for a CSV file; use a bag"
_NOT_TEXT = 'not UTF-8 text, or damaged; save it as "CSV UTF-8"'
_TITLE_LINES = 50
_BLOCK_ROWS = 250  # few enough to stay in the cache
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
# A mark that can only be the decimal one: not followed by exactly three digits, or led by
# something that is no group of thousands.
_DECIMAL = r"{0}(?!\d{{3}}(?![\deE]))|(?<!\d)0?{0}|\d{{4}}{0}|[{1} ']\d{{3}}{0}"
_IN_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([., '’]\d{3})+")


class Table:
    """The columns of a file that its layout has. Each is one string, which is small and quick."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path = path
        lines = read_lines(path, _MAX_BYTES, too_long=_TOO_LONG, not_text=_NOT_TEXT)
        top = list(itertools.islice(lines, _TITLE_LINES))
        self.header = find_header(path, top, layout)
        body = itertools.chain(top[self.header.line :], lines)
        self._columns, self.lines = self._read_columns(self._rows(body))
        self._numeric = layout.numeric if self.header.line else self.header.cells
        self.decimal_mark = self._decimal_mark_of(*self._numeric)

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    def rewrite(self, columns: dict[str, Array], lines: Array) -> None:
        """Hold these numbers in place of the file's own, as if those lines had them."""
        self.header, self.lines = Header.given(self.path, list(columns)), lines
        self._columns = {
            name: "\0".join(f"{value:.15g}" for value in values.tolist())
            for name, values in columns.items()
        }
        self.decimal_mark = "."

    def error(self, row: SupportsIndex, problem: str) -> InputError:
        """Return an error that names the line of a row."""
        return InputError(f"{self.path}:{self.lines[row]}: {problem}")

    def distinct(self, column: str) -> tuple[list[str], Array]:
        """Return a column's distinct cells, and each row's index among them."""
        self.header.check(column)
        return _distinct(self._cells(column))

    def names(self, column: str) -> tuple[list[str], Array]:
        """Return a text column's distinct values, and each row's index among them."""
        cells, rows = self.distinct(column)
        names, merged = _distinct([_unguarded(cell.strip()) for cell in cells])
        return names, merged[rows]

    def filled(self, column: str) -> Mask:
        """Mark the rows that have a value in a column."""
        if column not in self:
            return np.zeros(len(self.lines), bool)
        return np.array([cell.strip().lower() not in _MISSING for cell in self._cells(column)])

    def numbers(self, column: str, rows: Mask | None = None) -> Array:
        """Return a column of finite numbers, with NaN for an empty cell or an absent column.

        If `rows` is given, the other cells count as empty.
        """
        if column not in self or (rows is not None and not rows.any()):
            return np.full(len(self.lines), np.nan)
        self.header.check(column)
        mark = self.decimal_mark
        if column not in self._numeric:
            mark = self._decimal_mark_of(column, *self._numeric)
        cells = self._cells(column)
        if rows is not None:
            cells = [cell if wanted else "" for cell, wanted in zip(cells, rows.tolist())]
        values = np.fromiter(_floats(cells, mark), float, len(cells))
        for row in np.flatnonzero(np.isinf(values))[:1]:
            name, cell = self.header.called(column), cells[row][:40]
            raise self.error(row, f"{name} is {cell!r}; expected a number such as 1.5")
        return values

    def _cells(self, column: str) -> list[str]:
        return self._columns[column].split("\0") if len(self.lines) else []

    def _decimal_mark_of(self, *columns: str) -> str:
        """Tell from these columns together whether 1,234 is about one or about a thousand."""
        # Clock times follow their own rules.
        texts = {c: self._columns[c] for c in columns if c in self and ":" not in self._columns[c]}
        name = next((name for name, text in texts.items() if "," in text), None)
        if name is None:
            return "."
        comma, point = (
            any(re.search(_DECIMAL.format(*marks), text) for text in texts.values())
            for marks in ((",", "."), (r"\.", ","))
        )
        if point and not comma:
            return "."
        if not point and (comma or self.header.delimiter == ";"):
            return ","
        row, cell = next((i, c) for i, c in enumerate(self._cells(name)) if "," in c)
        cause = "other numbers have a decimal point" if point else "the comma may mark thousands"
        raise self.error(row, f"{name} is {cell!r}, but {cause}; use decimal points throughout")

    def _read_columns(self, rows: Iterator[tuple[int, list[str]]]) -> tuple[dict[str, str], Array]:
        parts: dict[str, list[str]] = {name: [] for name in self.header.places}
        lines = [np.empty(0, int)]
        while block := list(itertools.islice(rows, _BLOCK_ROWS)):
            lines.append(np.array([line for line, _ in block]))
            columns = list(zip(*(row for _, row in block)))
            for name, place in self.header.places.items():
                parts[name].append("\0".join(columns[place]))
        return {name: "\0".join(part) for name, part in parts.items()}, np.concatenate(lines)

    def _rows(self, body: Iterator[str]) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and the cells of each row of data."""
        header = self.header
        reader = csv.reader(body, delimiter=header.delimiter, skipinitialspace=True)
        width, line = len(header.cells), header.line + 1
        try:
            for row in reader:
                content = "".join(row).strip()
                is_remark = content[:1] == "#" and len(row) != width
                if content and not is_remark and row != header.cells:
                    if "\n" in content and content.count(header.delimiter) >= width - 1:
                        raise csv.Error("a quote swallows the next rows")
                    yield line, row if len(row) == width else self._fitted(row, line)
                line = header.line + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{self.path}:{line}: {error}; close or remove the quote") from error

    def _fitted(self, row: list[str], line: int) -> list[str]:
        width, mark = len(self.header.cells), self.header.delimiter
        if "".join(row[width:]).strip():
            cause = f"under {width} headings; put any value that holds {mark!r} in quotes"
            if not self.header.line:
                cause = f"and no header; add one, or keep to MOTChallenge's {width} columns"
            raise InputError(f"{self.path}:{line}: {len(row)} cells {cause}")
        return row + [""] * (width - len(row))


def plain_number(cell: str, decimal_mark: str) -> str:
    """Return a number's text as Python reads it; any other text stays unreadable."""
    cell = unicodedata.normalize("NFKC", cell).strip().lstrip("'")
    cell = cell.replace("\N{MINUS SIGN}", "-").replace("_", "?")
    whole, mark, fraction = cell.partition(decimal_mark)
    if _IN_THOUSANDS.fullmatch(whole):
        whole = re.sub(r"[., '’]", "", whole)
    return f"{whole}.{fraction}" if mark else whole


def _floats(cells: list[str], decimal_mark: str) -> Iterator[float]:
    """Yield the numbers, with NaN for an empty cell and infinity for one that is no number."""
    for cell in cells:
        if decimal_mark == "." and "_" not in cell:
            try:
                yield float(cell or "nan")
                continue
            except ValueError:
                pass  # Most cells are plain, and tidying them all would be slow.
        try:
            yield float(plain_number(cell, decimal_mark))
        except ValueError:
            yield np.nan if cell.strip().lower() in _MISSING else np.inf


def _distinct(cells: list[str]) -> tuple[list[str], Array]:
    index = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
    return list(index), np.fromiter(map(index.__getitem__, cells), np.intp, len(cells))


def _unguarded(name: str) -> str:
    """Undo the apostrophe that keeps a name from being a formula."""
    return name[1:] if name[:1] == "'" and name[1:].startswith(FORMULA_STARTS) else name
