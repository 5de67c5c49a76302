"""Reading the columns of a CSV file as people and spreadsheets save it."""

from __future__ import annotations

import csv
import io
import itertools
import logging
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, SupportsIndex

import numpy as np

from plmb_tracker import times
from plmb_tracker.arrays import Array, Mask
from plmb_tracker.errors import InputError
from plmb_tracker.files.text import read_text
from plmb_tracker.models.scan import MAX_STAMP

MAX_BYTES = 1 << 30
FORMULA_STARTS = ("=", "+", "-", "@", "'")

_log = logging.getLogger(__name__)
_DELIMITERS = ",;\t| "
_TITLE_LINES = 50
_BLOCK_ROWS = 250  # few enough to stay in the cache
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
_UNITS = {"s", "sec", "seconds", "utc", "m", "m/s", "rad"}
# These take another name only if their leader does, so that a stored 2-D file stays in 2-D.
_FOLLOWS = {"z": "x", "elevation": "bearing"}
_HEADING = re.compile(r"[#%'\s]*(.*?)\s*(?:[(\[](.*)[)\]])?[\s:*']*", re.DOTALL)
# A mark that can only be the decimal one: not followed by exactly three digits, or led by
# something that is no group of thousands.
_DECIMAL = r"{0}(?!\d{{3}}(?![\deE]))|(?<!\d)0?{0}|\d{{4}}{0}|[{1} ']\d{{3}}{0}"


class Table:
    """The wanted columns of a file. Each is kept as one string, which is small and quick."""

    def __init__(
        self,
        path: Path,
        required: Sequence[str],
        optional: Sequence[str],
        tolerated: Sequence[str] = (),
        other_names: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        """Read the file. `a|b` in `required` asks for either column, under the first name.

        A fault in the heading of a `tolerated` column is raised only if its numbers are asked for.
        A column that the file lacks is taken from the first of its `other_names` that is there.
        """
        self.path = path
        self._required, self._tolerated = required, tolerated
        self._faults: dict[str, InputError] = {}
        self._names = {
            plain_name(spelling): name.partition("|")[0]
            for name in (*required, *optional, *tolerated)
            for spelling in name.split("|")
        }
        self._other_names = other_names or {}
        text = read_text(path, MAX_BYTES)
        self._header_line, self._delimiter, self._header = self._find_header(text)
        self._meanings = self._meanings_of(self._header)
        headings = [(name, cell.strip()) for name, cell in zip(self._meanings, self._header)]
        self.ignored = [cell for name, cell in headings if cell and not name]
        # This holds the file's heading of each column that was found under another name.
        self.renamed = {
            name: cell for name, cell in headings if name and plain_name(cell) not in self._names
        }
        self._columns, self.lines = self._read_columns(text)
        self._decimal_mark = "."

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    def called(self, column: str) -> str:
        """Return the name by which the file's author knows a column."""
        return self.renamed.get(column, column)

    def error(self, row: SupportsIndex, problem: str) -> InputError:
        """Return an error that names the line of a row."""
        return InputError(f"{self.path}:{self.lines[row]}: {problem}")

    def names(self, column: str) -> tuple[list[str], Array]:
        """Return a text column's distinct values, and each row's index among them."""
        cells, rows = _distinct(self._cells(column))
        names, merged = _distinct([_unguarded(cell.strip()) for cell in cells])
        return names, merged[rows]

    def settle_decimal_mark(self, columns: Sequence[str]) -> None:
        """Tell from these columns together whether 1,234 is about one or about a thousand."""
        texts = [self._columns[name] for name in columns if name in self]
        texts = [text for text in texts if ":" not in text]  # clock times follow their own rules
        if not any("," in text for text in texts):
            return
        comma, point = (
            any(re.search(_DECIMAL.format(*marks), text) for text in texts)
            for marks in ((",", "."), (r"\.", ","))
        )
        if (comma and not point) or (self._delimiter == ";" and not point):
            self._decimal_mark = ","
        elif comma or not point:
            name = next(name for name in columns if name in self and "," in self._columns[name])
            row, cell = next((i, c) for i, c in enumerate(self._cells(name)) if "," in c)
            cause = (
                "other numbers have a decimal point" if point else "the comma may mark thousands"
            )
            raise self.error(row, f"{name} is {cell!r}, but {cause}; use decimal points throughout")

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
        if column in self._faults:
            raise self._faults[column]
        cells = self._cells(column)
        if rows is not None:
            cells = [cell if wanted else "" for cell, wanted in zip(cells, rows.tolist())]
        if self._decimal_mark == "." and "_" not in self._columns[column]:
            try:
                values = np.array([float(cell or "nan") for cell in cells])
                if not np.isinf(values).any():
                    return values
            except ValueError:
                pass
        return np.array([self._number(cell, column, row) for row, cell in enumerate(cells)])

    def stamps(self) -> Array:
        """Return the time column in ns, from seconds, epoch counts or ISO 8601."""
        cells, rows = _distinct(self._cells("time"))
        stamps, kinds = [], []
        for index, cell in enumerate(cells):
            stamp, kind = self._stamp(cell.strip())
            kinds.append(kind)
            if stamp is None or kind != kinds[0]:
                problem = (
                    "expected seconds such as 12.5, or a date such as 2024-05-31T12:00:00.5Z"
                    if stamp is None
                    else f"that is {kind}, and the first row has {kinds[0]}; use one form"
                )
                raise self.error(int(np.argmax(rows == index)), f"time is {cell!r}: {problem}")
            stamps.append(stamp)
        if kinds and kinds[0].endswith("since 1970"):
            _log.warning("%s: times are read as %s, and written as seconds", self.path, kinds[0])
        if _look_like_days(np.unique(stamps)):
            _log.warning(
                "%s: times are read as seconds, but look like a spreadsheet's day numbers;"
                " if so, format them as dates such as 2024-05-31 12:00:00.5",
                self.path,
            )
        return np.array(stamps, np.int64)[rows]

    def _stamp(self, cell: str) -> tuple[int | None, str]:
        stamp = times.parse_number(self._plain(cell))
        if stamp is None:
            stamp, zoned = times.parse_iso(cell) or (MAX_STAMP, False)
            kind = "a date with a zone" if zoned else "a date with no zone"
            return (stamp if abs(stamp) < MAX_STAMP else None), kind
        if abs(stamp) < MAX_STAMP:
            return stamp, "seconds"
        # No clock has counted so many seconds, and only one unit gives a date after 1973.
        for power, unit in enumerate(("milliseconds", "microseconds", "nanoseconds"), 1):
            if 10**17 <= stamp // 1000**power < MAX_STAMP:
                return stamp // 1000**power, f"{unit} since 1970"
        return None, ""

    def _cells(self, column: str) -> list[str]:
        return self._columns[column].split("\0") if len(self.lines) else []

    def _plain(self, cell: str) -> str:
        """Return a number's text as Python reads it; any other text stays unreadable."""
        cell = unicodedata.normalize("NFKC", cell).strip().lstrip("'")
        cell = cell.replace("\N{MINUS SIGN}", "-").replace("_", "?")
        whole, mark, fraction = cell.partition(self._decimal_mark)
        if re.fullmatch(r"[+-]?[1-9]\d{0,2}([., '’]\d{3})+", whole):
            whole = re.sub(r"[., '’]", "", whole)
        return f"{whole}.{fraction}" if mark else whole

    def _number(self, cell: str, column: str, row: int) -> float:
        if cell.strip().lower() in _MISSING:
            return np.nan
        try:
            value = float(self._plain(cell))
        except ValueError:
            value = np.inf
        if np.isinf(value):
            problem = f"{self.called(column)} is {cell[:40]!r}; expected a number such as 1.5"
            raise self.error(row, problem)
        return value

    def _meanings_of(self, headings: Sequence[str]) -> list[str | None]:
        """Return the column that each heading means, if any."""
        plain = [plain_name(heading) for heading in headings]
        meanings = [self._names.get(name) for name in plain]
        skipped = [column for column, leader in _FOLLOWS.items() if leader in meanings]
        for column, others in self._other_names.items():
            places = [plain.index(name) for name in map(plain_name, others) if name in plain]
            if places and column not in (*meanings, *skipped):
                meanings[places[0]] = column
        return meanings

    def _find_header(self, text: str) -> tuple[int, str, list[str]]:
        """Return the header's line number, the delimiter and the headings.

        A title or remark such as `# time x y in s and m` may look like a header. It is taken only
        if no line that names as many columns follows before the data.
        """
        wanted = [name.partition("|")[0] for name in self._required]
        fewest, place, header, most = wanted, 1, None, 0
        for number, line in enumerate(itertools.islice(_lines(text), _TITLE_LINES), 1):
            for delimiter in _DELIMITERS:
                cells = next(csv.reader([line[:100_000]], **_dialect(delimiter)), [])
                found = self._meanings_of(cells)
                if "bearing" in found and "x" not in found and "y" not in found:
                    found += ["x", "y"]  # a file of rays alone needs no position
                missing = [name for name in wanted if name not in found]
                if not missing:
                    if not _is_remark(line) and delimiter != " ":
                        return number, delimiter, cells
                    if header is None or len(set(found) - {None}) >= most:
                        header, most = (number, delimiter, cells), len(set(found) - {None})
                    break
                if len(missing) < len(fewest):
                    fewest, place = missing, number
            else:
                if header and re.search(r"\d", line) and not _is_remark(line):
                    break
        if header:
            return header
        rays = " or time,bearing" if "bearing" in self._names else ""
        raise InputError(
            f"{self.path}:{place}: no column named {', '.join(fewest)};"
            f" the file needs a header row with {','.join(wanted)}{rays}"
        )

    def _read_columns(self, text: str) -> tuple[dict[str, str], Array]:
        places: dict[str, int] = {}
        where = f"{self.path}:{self._header_line}"
        for place, (name, heading) in enumerate(zip(self._meanings, self._header)):
            if not name:
                continue
            if name in places:
                self._fault(name, f"{where}: two columns mean {name}; rename or remove one")
            if (unit := _name_and_unit(heading)[1]) and unit.strip() not in _UNITS:
                self._fault(name, f"{where}: {name} is in {unit}; convert to s, m and rad")
            places[name] = place
        parts: dict[str, list[str]] = {name: [] for name in places}
        lines = [np.empty(0, int)]
        rows = self._rows(text)
        while block := list(itertools.islice(rows, _BLOCK_ROWS)):
            lines.append(np.array([line for line, _ in block]))
            columns = list(zip(*(row for _, row in block)))
            for name, place in places.items():
                parts[name].append("\0".join(columns[place]))
        return {name: "\0".join(part) for name, part in parts.items()}, np.concatenate(lines)

    def _fault(self, column: str, text: str) -> None:
        self._faults[column] = InputError(text)
        if column not in self._tolerated:
            raise self._faults[column]

    def _rows(self, text: str) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and the cells of each row of data."""
        body = itertools.islice(_lines(text), self._header_line, None)
        reader = csv.reader(body, **_dialect(self._delimiter))
        width, line = len(self._header), self._header_line + 1
        try:
            for row in reader:
                content = "".join(row).strip()
                remark = content[:1] == "#" and len(row) != width
                if content and not remark and row != self._header:
                    if len(row) != width:
                        row = self._fitted(row, line)
                    if "\n" in content and content.count(self._delimiter) >= width - 1:
                        raise csv.Error("a quote swallows the next rows")
                    yield line, row
                line = self._header_line + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{self.path}:{line}: {error}; close or remove the quote") from error

    def _fitted(self, row: list[str], line: int) -> list[str]:
        width = len(self._header)
        if "".join(row[width:]).strip():
            raise InputError(
                f"{self.path}:{line}: {len(row)} cells under {width} headings;"
                f" put any value that holds {self._delimiter!r} in quotes"
            )
        return row + [""] * (width - len(row))


def plain_name(heading: str) -> str:
    """Return a heading without its unit in brackets, its capitals and its separators."""
    return re.sub(r"[\s_.-]", "", _name_and_unit(heading)[0])


def _name_and_unit(heading: str) -> tuple[str, str | None]:
    name, unit = _HEADING.fullmatch(heading[:100].lower()).groups()  # type: ignore[union-attr]
    return name, unit


def _is_remark(line: str) -> bool:
    return line.lstrip().startswith("#")


def _look_like_days(stamps: Array) -> bool:
    """Return whether sorted times would be days of this century, and as seconds over 1 kHz."""
    seconds = stamps / times.SECOND
    if len(seconds) < 2 or not 36_526 < seconds[0] < seconds[-1] < 73_050:
        return False
    return bool(np.mean(np.diff(seconds) < 1e-3) >= 0.5)


def _dialect(delimiter: str) -> dict[str, Any]:
    return {"delimiter": delimiter, "skipinitialspace": True}


def _lines(text: str) -> Iterator[str]:
    """Yield the lines a piece at a time: a StringIO takes four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + (1 << 16)) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _distinct(cells: list[str]) -> tuple[list[str], Array]:
    index = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
    return list(index), np.fromiter(map(index.__getitem__, cells), np.intp, len(cells))


def _unguarded(name: str) -> str:
    """Undo the apostrophe that keeps a name from being a formula."""
    return name[1:] if name[:1] == "'" and name[1:].startswith(FORMULA_STARTS) else name
