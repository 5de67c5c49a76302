"""The CSV files: detections, tracks and truth."""

from __future__ import annotations

import csv
import logging
import marshal
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from plmb_tracker.core.tracks import Tracks
from plmb_tracker.errors import InputError
from plmb_tracker.io.output import text_output
from plmb_tracker.io.table import FORMULA_STARTS, Table
from plmb_tracker.io.text import natural_order
from plmb_tracker.io.times import seconds_text
from plmb_tracker.io.truth import Truth
from plmb_tracker.models.scan import MAX_COORDINATE, Array, Scan
from plmb_tracker.settings import MAX_DETECTIONS, MAX_SENSORS

_log = logging.getLogger(__name__)
_POSITION = ("x", "y", "z")
_VELOCITY = ("vx", "vy", "vz")
_SENSOR_POSITION = ("sensor_x", "sensor_y", "sensor_z")
_SIZE = ("size_x", "size_y", "size_z")
_SENSOR_POSE = (*_SENSOR_POSITION, "sensor_yaw")
_DETECTION_COLUMNS = ("time", "sensor", *_SENSOR_POSE, *_POSITION, "score", "class", *_SIZE)
_TRACK_COLUMNS = ("time", "label", *_POSITION, *_VELOCITY, "gamma", "tau", "class", *_SIZE)

# The rows of one time: a list for each column, or one value for all rows.
_Block = dict[str, Any]


class Detections:
    """A detections file, checked and sorted. The order of its rows makes no difference."""

    def __init__(self, path: str | Path) -> None:
        table = Table(Path(path), ("time", "sensor", "x", "y"), _DETECTION_COLUMNS)
        if not len(table.lines):
            raise InputError(f"{path}: has a header and no rows; there is nothing to track")
        table.settle_decimal_mark([c for c in _DETECTION_COLUMNS if c not in ("sensor", "class")])
        stamps = table.stamps()
        self.sensors, senders = _sensors(table)
        positions = _vectors(table, _POSITION)
        order = np.lexsort((*positions.T[::-1], senders, stamps))
        self._stamps, self._senders = stamps[order], senders[order]
        self._positions = positions[order]
        self._sensor_positions = _vectors(table, _SENSOR_POSITION)[order]
        self._yaws = table.numbers("sensor_yaw")[order]
        self._details = {name: values[order] for name, values in _details(table).items()}
        changes = (np.diff(self._stamps) != 0) | (np.diff(self._senders) != 0)
        self._bounds = np.flatnonzero(np.concatenate([[True], changes, [True]]))
        sizes = np.diff(self._bounds)
        if sizes.max() > MAX_DETECTIONS:
            raise table.error(
                order[self._bounds[sizes.argmax()]],
                f"a scan of {sizes.max()} detections, over {MAX_DETECTIONS}; cluster them first",
            )

    @property
    def dimensions(self) -> int:
        """Whether the detections have two coordinates or three."""
        return int(self._positions.shape[1])

    @property
    def heights_vary(self) -> bool:
        """Whether there is a z, and it is not the same throughout."""
        heights = self._positions[:, 2:]
        return len(np.unique(heights[~np.isnan(heights)])) > 1

    def __len__(self) -> int:
        return len(self._bounds) - 1

    def __iter__(self) -> Iterator[Scan]:
        detected = ~np.isnan(self._positions[:, 0])
        for start, end in zip(self._bounds[:-1].tolist(), self._bounds[1:].tolist()):
            rows = slice(start, start + np.count_nonzero(detected[start:end]))  # NaN sorts last
            yaw = _first_given(self._yaws[start:end, None])
            yield Scan(
                self.sensors[self._senders[start]],
                int(self._stamps[start]),
                self._positions[rows],
                _first_given(self._sensor_positions[start:end]),
                None if yaw is None else float(yaw[0]),
                **{name: values[rows] for name, values in self._details.items()},
            )


def read_positions(path: str | Path) -> list[Truth]:
    """Return a truth or tracks file in order of time, with ids as text."""
    table = Table(Path(path), ("time", "id|label", "x", "y"), ("z", *_VELOCITY))
    table.settle_decimal_mark(("time", *_POSITION, *_VELOCITY))
    stamps, positions = table.stamps(), _vectors(table, _POSITION)
    names, codes = table.names("id")
    ids = np.array(names, object)[codes]
    present = ~np.isnan(positions[:, 0])
    if (unnamed := present & (ids == "")).any():
        raise table.error(int(unnamed.argmax()), "a position with no id or label; give it one")
    velocities = np.column_stack([table.numbers(name) for name in _VELOCITY[: positions.shape[1]]])
    moving = "vx" in table and not np.isnan(velocities[present]).any()
    order = np.argsort(stamps, kind="stable")
    frames = []
    for rows in np.split(order, np.flatnonzero(np.diff(stamps[order])) + 1) if len(order) else []:
        kept = rows[present[rows]]
        _, first, counts = np.unique(codes[kept], return_index=True, return_counts=True)
        if (counts > 1).any():
            row = kept[first[counts.argmax()]]
            raise table.error(row, f"{ids[row]!r} comes twice at this time; keep one row")
        stamp = int(stamps[rows[0]])
        frames.append(
            Truth(stamp, ids[kept], positions[kept], velocities[kept] if moving else None)
        )
    return frames


def write_detections(path: str | Path, scans: Iterable[Scan]) -> None:
    """Write scans. The file has no columns for covariances."""
    _write(path, _DETECTION_COLUMNS, ("sensor", "x", "y"), map(_scan_block, scans))


def write_tracks(path: str | Path, rounds: Iterable[Tracks]) -> None:
    """Write tracks, with class and size if any track has them."""
    always = ("label", "x", "y", "vx", "vy", "gamma", "tau")
    _write(path, _TRACK_COLUMNS, always, map(_tracks_block, rounds))


def write_truth(path: str | Path, steps: Iterable[Truth]) -> None:
    """Write the true targets."""
    blocks = (
        {"time": seconds_text(truth.stamp), "id": [_guarded(str(name)) for name in truth.ids]}
        | _coordinates(_POSITION, truth.positions)
        | _coordinates(_VELOCITY, truth.velocities)
        for truth in steps
    )
    _write(path, ("time", "id", *_POSITION, *_VELOCITY), ("id", "x", "y"), blocks)


def _sensors(table: Table) -> tuple[list[str], Array]:
    """Return the sensors' names in natural order, and each row's index among them."""
    names, rows = table.names("sensor")
    if "" in names:
        raise table.error(
            int(np.argmax(rows == names.index(""))), "no sensor; name one in each row"
        )
    if len(names) > MAX_SENSORS:
        raise table.error(
            int(np.argmax(rows == MAX_SENSORS)),
            f"{len(names)} sensors, over {MAX_SENSORS}; does this column name the sensor?",
        )
    if len({name.casefold() for name in names}) < len(names):
        _log.warning("%s: names that differ only in letter case count as two sensors", table.path)
    ordered = sorted(names, key=lambda name: (natural_order(name), name))
    return ordered, np.array([ordered.index(name) for name in names])[rows]


def _vectors(table: Table, columns: tuple[str, ...]) -> Array:
    """Return x, y and any z. Each row is whole or all NaN."""
    values = np.column_stack([table.numbers(name) for name in columns])
    if np.isnan(values[:, 2]).all():
        values = values[:, :2]
    empty = np.isnan(values)
    for row, axis in np.argwhere(empty & ~empty.all(axis=1, keepdims=True))[:1]:
        group = ", ".join(columns[: values.shape[1]])
        raise table.error(row, f"no {columns[axis]}; give all of {group}, or leave all empty")
    for row, axis in np.argwhere(np.abs(values) >= MAX_COORDINATE)[:1]:
        raise table.error(row, f"{columns[axis]} is beyond {MAX_COORDINATE:g} m; use metres")
    return values


def _details(table: Table) -> dict[str, Array]:
    details = {}
    if "score" in table:
        scores = table.numbers("score")
        if (odd := (scores < 0) | (scores > 1)).any():
            _log.warning("%s", table.error(odd.argmax(), "a score beyond 0 to 1; all are ignored"))
        else:
            details["scores"] = scores
    if "class" in table:
        names, rows = table.names("class")
        details["categories"] = np.array(names, object)[rows]
    if any(name in table for name in _SIZE):
        details["sizes"] = np.nan_to_num(np.column_stack([table.numbers(name) for name in _SIZE]))
    return details


def _first_given(rows: Array) -> Array | None:
    first: Array = rows[np.isnan(rows[:, 0]).argmin()]
    return None if np.isnan(first[0]) else first


def _scan_block(scan: Scan) -> _Block:
    block: _Block = {"time": seconds_text(scan.stamp), "sensor": _guarded(scan.sensor)}
    if scan.sensor_position is not None:
        block.update(zip(_SENSOR_POSITION, _rounded(scan.sensor_position)))
    if scan.sensor_yaw is not None:
        block["sensor_yaw"] = round(float(scan.sensor_yaw), 9)
    if scan.scores is not None:
        block["score"] = ["" if np.isnan(score) else score for score in _rounded(scan.scores)]
    return block | _coordinates(_POSITION, scan.positions) | _class_and_size(scan)


def _tracks_block(tracks: Tracks) -> _Block:
    return {
        "time": seconds_text(tracks.stamp),
        "label": tracks.labels,
        "gamma": [f"{value:.6g}" for value in tracks.presence.tolist()],
        "tau": [f"{value:.6g}" for value in tracks.absence.tolist()],
        **_coordinates(_POSITION, tracks.positions),
        **_coordinates(_VELOCITY, tracks.velocities),
        **_class_and_size(tracks),
    }


def _class_and_size(items: Scan | Tracks) -> _Block:
    block = _coordinates(_SIZE, items.sizes) if np.any(items.sizes) else {}
    if items.categories is not None and any(items.categories):
        block["class"] = [_guarded(str(name)) for name in items.categories]
    return block


def _coordinates(columns: tuple[str, ...], vectors: Array | None) -> _Block:
    return {} if vectors is None else dict(zip(columns, _rounded(np.transpose(vectors))))


def _rounded(values: Array) -> Any:
    return (np.round(np.asarray(values, float), 6) + 0.0).tolist()  # adding 0 clears -0.0


def _guarded(name: str) -> str:
    """Return a name that no spreadsheet runs as a formula, and that stays on one line."""
    name = re.sub("[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", name).strip()
    return "'" + name if name.startswith(FORMULA_STARTS) else name


def _write(
    path: str | Path, columns: tuple[str, ...], always: tuple[str, ...], blocks: Iterable[_Block]
) -> None:
    """Write the columns that some block has. The rows wait on disk until those are known."""
    with text_output(path) as file, tempfile.TemporaryFile() as spool:
        used, count = {"time", *always}, 0
        for block in blocks:
            used.update(block)
            marshal.dump(marshal.dumps(block), spool)  # as bytes, which load in one read
            count += 1
        header = [name for name in columns if name in used]
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        spool.seek(0)
        for _ in range(count):
            block = marshal.loads(marshal.load(spool))
            rows = max(len(block.get("x", ())), 1)
            cells = (block.get(name, "") for name in header)
            writer.writerows(
                zip(
                    *((cell or [""]) if isinstance(cell, list) else [cell] * rows for cell in cells)
                )
            )
