"""Finding the header of a CSV file, and the column that each of its headings means."""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from plmb_tracker.errors import InputError

# MOTChallenge's files have no header. What the last three mean depends on the file.
MOT_BOX = ("left", "top", "width", "height")
MOT_COLUMNS = ("frame", "id", *MOT_BOX, "confidence", "column_8", "column_9", "column_10")
_DELIMITERS = ",;\t| "
_UNITS = {"", "s", "sec", "seconds", "utc", "m", "m/s", "rad"}
# These take another name only if their leader does, so that a stored 2-D file stays in 2-D.
_FOLLOWS = {"z": "x", "elevation": "bearing"}
_HEADING = re.compile(r"[#%'\s]*(.*?)\s*(?:[(\[](.*)[)\]])?[\s:*']*", re.DOTALL)


class Layout(NamedTuple):
    """The columns of one kind of file."""

    required: Sequence[str]
    numeric: Sequence[str]  # These have one decimal mark.
    others: Sequence[str]
    # A missing column is the first of these that is there.
    other_names: Mapping[str, Sequence[str]]


class Header:
    """A line of a file, read as headings."""

    def __init__(self, path: Path, line: int, text: str, delimiter: str, layout: Layout) -> None:
        self.path, self.line, self.delimiter = path, line, delimiter
        self.cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        known = {plain_name(name): name for name in (*layout.numeric, *layout.others)}
        plain = [plain_name(cell) for cell in self.cells]
        self._meanings = [known.get(name) for name in plain]
        self.renamed = {}  # the heading of each column that was found under another name
        skipped = [column for column, leader in _FOLLOWS.items() if leader in self._meanings]
        for column, others in layout.other_names.items():
            places = [plain.index(name) for name in map(plain_name, others) if name in plain]
            if places and column not in (*self._meanings, *skipped):
                self._meanings[places[0]] = column
                self.renamed[column] = self.cells[places[0]].strip()
        self.places = {name: place for place, name in enumerate(self._meanings) if name}
        unknown = (cell.strip() for cell, name in zip(self.cells, self._meanings) if not name)
        self.ignored = [cell for cell in unknown if cell]
        self.missing = [name for name in layout.required if name not in self.places]
        if "bearing" in self.places and self.missing == ["x", "y"]:
            self.missing = []  # A file of rays alone needs no position.

    @classmethod
    def given(cls, path: Path, columns: Sequence[str], delimiter: str = ",") -> Header:
        """Return headings that the file does not have. They are on line 0."""
        text = delimiter.join(columns)
        return cls(path, 0, text, delimiter, Layout((), columns, (), {}))

    def called(self, column: str) -> str:
        """Return the name by which the file's author knows a column."""
        return self.renamed.get(column, column)

    def check(self, column: str) -> None:
        """Raise InputError if a column is there twice, or in another unit."""
        place = f"{self.path}:{self.line}"
        if self._meanings.count(column) > 1:
            raise InputError(f"{place}: two columns mean {column}; rename or remove one")
        unit = _name_and_unit(self.cells[self.places[column]])[1].strip()
        if unit not in _UNITS:
            raise InputError(f"{place}: {column} is in {unit}; convert to s, m and rad")


def find_header(path: Path, lines: Sequence[str], layout: Layout) -> Header:
    """Return the header among a file's first lines.

    A title or remark such as `# time x y in s and m` may look like a header. It is taken only if no
    line that names as many columns follows before the data.
    """
    best = Header(path, 1, "", ",", layout)
    for number, line in enumerate(lines, 1):
        readings = (Header(path, number, line[:100_000], mark, layout) for mark in _DELIMITERS)
        header = min(readings, key=lambda reading: len(reading.missing))
        is_remark = line.lstrip().startswith("#")
        if not header.missing and not is_remark and header.delimiter != " ":
            return header
        if header.missing and not best.missing and not is_remark and re.search(r"\d", line):
            break
        is_rival = not header.missing and len(header.places) >= len(best.places)
        if is_rival or len(header.missing) < len(best.missing):
            best = header
    if best.missing and (delimiter := _delimiter_of_boxes(path, lines)):
        return Header.given(path, MOT_COLUMNS, delimiter)
    if best.missing:
        rays = " or time,bearing" if "bearing" in layout.others else ""
        raise InputError(
            f"{path}:{best.line}: no column named {', '.join(best.missing)};"
            f" the file needs a header row with {','.join(layout.required)}{rays}"
        )
    if best.cells[0] in ("#", "%") and best.delimiter == " ":
        # The mark of a remark, as NumPy writes it, is no heading unless it has a column under it.
        rows = [line for line in lines[best.line :] if not line.lstrip().startswith("#")]
        if all(len(row.split()) < len(lines[best.line - 1].split()) for row in rows):
            return Header(path, best.line, lines[best.line - 1].lstrip("#% "), " ", layout)
    return best


def _delimiter_of_boxes(path: Path, lines: Sequence[str]) -> str | None:
    """Return the delimiter, if the rows begin at once and are wide enough for MOTChallenge's."""
    rows = [line.strip() for line in lines if line.strip()[:1] not in ("", "#")]
    if not rows:  # Results with no track are an empty file.
        return "," if path.suffix.lower() == ".txt" else None
    wide = (mark for mark in ";,\t " if max(row.count(mark) for row in rows) >= 5)
    return next(wide, None) if rows[0][0].isdigit() else None


def plain_name(heading: str) -> str:
    """Return a heading without its unit in brackets, its capitals and its separators."""
    return re.sub(r"[\s_.-]", "", _name_and_unit(heading)[0])


def _name_and_unit(heading: str) -> Sequence[str]:
    return _HEADING.fullmatch(heading[:100].lower()).groups("")  # type: ignore[union-attr]
