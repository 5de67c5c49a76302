"""Reading detections, tracks and truth."""

from __future__ import annotations

import logging
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.errors import InputError
from plmb_tracker.files.csv import columns, mot
from plmb_tracker.files.csv.angles import check_radians, ray_angles
from plmb_tracker.files.csv.grouping import scan_stamps
from plmb_tracker.files.csv.stamps import read_stamps
from plmb_tracker.files.csv.table import Table
from plmb_tracker.inputs.topic_names import natural_order
from plmb_tracker.models.scan import MAX_COORDINATE, Rays, Scan
from plmb_tracker.models.truth import Truth
from plmb_tracker.settings import MAX_DETECTIONS, MAX_SENSORS

_log = logging.getLogger(__name__)
_POSE_TOLERANCE = 0.1  # m and rad; a sensor may move this much during one scan.


class Detections:
    """A detections file, checked and sorted. The order of its rows makes no difference."""

    def __init__(self, path: str | Path, sole_sensor: str = "sensor_1") -> None:
        """Read the file. If it has no sensor column, all its rows are those of `sole_sensor`."""
        table = Table(Path(path), columns.DETECTIONS)
        if not len(table.lines):
            raise InputError(f"{path}: has no rows of data; there is nothing to track")
        self.video = None if table.header.line else mot.video_of([table.path])
        if self.video:
            mot.convert(table, self.video, is_detections=True)
        self.names_sensors = "sensor" in table
        self.sensors, senders = _sensors(table, sole_sensor)
        positions, self.line_without_z = _positions(table)
        stamps = _grouped_stamps(table, self.sensors, senders, positions)
        angles = ray_angles(table, self.sensors, senders, ~np.isnan(positions[:, 0]))
        self.cameras = [self.sensors[i] for i in np.unique(senders[~np.isnan(angles[:, 0])])]
        has_rays_alone = bool(self.cameras) and np.isnan(positions).all()  # They serve in 3-D too.
        self.dimensions = 3 if has_rays_alone else positions.shape[1]
        heights = angles[:, 1] if has_rays_alone else positions[:, 2:]
        self.heights_vary = len(np.unique(heights[~np.isnan(heights)])) > 1
        order = np.lexsort((*angles.T[::-1], *positions.T[::-1], senders, stamps))
        self._stamps, self._senders = stamps[order], senders[order]
        self._positions, self._angles = positions[order], angles[order]
        self._sensor_positions = _vectors(table, columns.SENSOR_POSITION)[order]
        yaws = table.numbers("sensor_yaw")
        self._yaws = yaws[order]
        self._details = {name: values[order] for name, values in _details(table).items()}
        changes = (np.diff(self._stamps) != 0) | (np.diff(self._senders) != 0)
        self._bounds = np.flatnonzero(np.concatenate([[True], changes, [True]]))
        sizes = np.diff(self._bounds)
        if sizes.max() > MAX_DETECTIONS:
            raise table.error(
                order[self._bounds[sizes.argmax()]],
                f"a scan of {sizes.max()} detections, over {MAX_DETECTIONS}; cluster them first",
            )
        check_radians(table, stamps, senders, yaws, angles)
        columns.report_headings(table.header, bool(self.cameras))
        if not self.cameras and np.isnan(positions).all():
            _log.warning("%s: no row has a detection, which needs x and y, or a bearing", path)
        if not self.names_sensors:
            self._warn_of_several_poses(table.path, table.lines[order])

    def _warn_of_several_poses(self, path: Path, lines: Array) -> None:
        steps = np.diff(np.column_stack([self._sensor_positions, self._yaws]), axis=0)
        differs = (np.abs(steps) > _POSE_TOLERANCE).any(axis=1) & (np.diff(self._stamps) == 0)
        for row in np.flatnonzero(differs)[:1]:
            _log.warning(
                "%s:%d: rows of one time differ in the sensor's pose, and only one pose is used;"
                " if there are several sensors, add a sensor column",
                *(path, lines[row + 1]),
            )

    @property
    def unposed_cameras(self) -> list[str]:
        """The sensors that give rays, and never both their place and their yaw."""
        posed = self._senders[~np.isnan(self._sensor_positions[:, 0] + self._yaws)]
        return [name for name in self.cameras if self.sensors.index(name) not in posed]

    def __len__(self) -> int:
        return len(self._bounds) - 1

    def __iter__(self) -> Iterator[Scan]:
        detected = ~np.isnan(self._positions[:, 0])
        for start, end in zip(self._bounds[:-1].tolist(), self._bounds[1:].tolist()):
            rows = slice(start, start + np.count_nonzero(detected[start:end]))  # NaN sorts last
            yaw = _first_given(self._yaws[start:end, None])
            details: dict[str, Any] = {name: v[rows] for name, v in self._details.items()}
            sensor = self.sensors[self._senders[start]]
            yield Scan(
                sensor,
                int(self._stamps[start]),
                self._positions[rows],
                _first_given(self._sensor_positions[start:end]),
                None if yaw is None else float(yaw[0]),
                rays=self._rays(rows.stop, end) if sensor in self.cameras else None,
                **details,
            )

    def _rays(self, start: int, end: int) -> Rays:
        rows = slice(start, start + np.count_nonzero(~np.isnan(self._angles[start:end, 0])))
        bearings, elevations = self._angles[rows].T
        shared = (name for name in ("scores", "categories") if name in self._details)
        return Rays(
            bearings,
            None if np.isnan(elevations).all() else elevations,
            **{name: self._details[name][rows] for name in shared},
        )


def read_positions(path: str | Path) -> list[Truth]:
    """Return a truth or tracks file in order of time, with ids as text."""
    return read_targets(Path(path))[0]


def read_targets(
    path: Path, is_truth: bool = False, of_one_video: Sequence[Path] = ()
) -> tuple[list[Truth], mot.Video | None]:
    """Return the same, and the video if the file is MOTChallenge's. Its truth may flag rows."""
    table = Table(path, columns.TARGETS)
    video = None if table.header.line else mot.video_of(of_one_video or [path])
    if video:
        mot.convert(table, video, is_detections=False)
    if "label" in table:
        raise InputError(f"{path}:{table.header.line}: two columns mean id; rename or remove one")
    stamps, (positions, line_without_z) = read_stamps(table), _positions(table)
    if line_without_z:
        _log.warning("%s:%d: no z, so that of the other rows is ignored", path, line_without_z)
    names, codes = _identities(table, "id", "targets")
    ids = np.array(names, object)[codes]
    present = ~np.isnan(positions[:, 0])
    if (unnamed := present & (ids == "")).any():
        raise table.error(unnamed.argmax(), "a position with no id or label; give it one")
    velocities = np.column_stack(
        [table.numbers(name) for name in columns.VELOCITY[: positions.shape[1]]]
    )
    moving = "vx" in table and not np.isnan(velocities[present]).any()
    sizes, classes = _target_sizes(table), table.numbers("mot_class")
    is_ignored = (table.numbers("mot_flag") == 0) & is_truth
    order = np.argsort(stamps, kind="stable")
    frames = []
    for rows in np.split(order, np.flatnonzero(np.diff(stamps[order])) + 1) if len(order) else []:
        kept, others = rows[present[rows] & ~is_ignored[rows]], rows[is_ignored[rows]]
        _, first, counts = np.unique(codes[kept], return_index=True, return_counts=True)
        if (counts > 1).any():
            row = kept[first[counts.argmax()]]
            raise table.error(row, f"{ids[row]!r} comes twice at this time; keep one row")
        stamp = int(stamps[rows[0]])
        frame = Truth(stamp, ids[kept], positions[kept], velocities[kept] if moving else None)
        if sizes is not None:
            ignored = Truth(stamp, classes[others], positions[others], sizes=sizes[others])
            frame = replace(frame, sizes=sizes[kept], ignored=ignored if len(others) else None)
        frames.append(frame)
    return frames, video


def _target_sizes(table: Table) -> Array | None:
    try:
        if "size_x" in table and "size_y" in table:
            return np.fmax(np.column_stack([table.numbers(name) for name in columns.SIZE]), 0.0)
    except InputError as error:  # Files that were scored before sizes were read must still be.
        _log.warning("%s; the sizes are not used", error)
    return None


def _sensors(table: Table, sole_sensor: str) -> tuple[list[str], Array]:
    """Return the sensors' names in natural order, and each row's index among them."""
    if "sensor" not in table:
        return [sole_sensor], np.zeros(len(table.lines), np.intp)
    names, rows = _identities(table, "sensor", "sensors")
    if "" in names:
        raise table.error(np.argmax(rows == names.index("")), "no sensor; name one in each row")
    if len(names) > MAX_SENSORS:
        raise table.error(
            np.argmax(rows == MAX_SENSORS),
            f"{len(names)} sensors, over {MAX_SENSORS}; does this column name the sensor?",
        )
    ordered = sorted(names, key=lambda name: (natural_order(name), name))
    return ordered, np.array([ordered.index(name) for name in names])[rows]


def _identities(table: Table, column: str, things: str) -> tuple[list[str], Array]:
    """Return a column's names and each row's index, and warn of two that may mean one thing."""
    names, rows = table.names(column)
    spellings: dict[str, str] = {}
    for index, name in enumerate(names):
        key = unicodedata.normalize("NFKC", name).casefold().removesuffix(".0").rstrip(".")
        if (first := spellings.setdefault(key, name)) != name:
            _log.warning(
                "%s:%d: %r and %r differ only in letter case or form, and count as two %s;"
                " if they are one, write them alike",
                *(table.path, table.lines[np.argmax(rows == index)], first, name, things),
            )
            break
    return names, rows


def _vectors(table: Table, names: tuple[str, ...]) -> Array:
    """Return x, y and any z. A row has x and y or is all NaN; its z may be NaN."""
    values = np.column_stack([table.numbers(name) for name in names])
    if np.isnan(values[:, 2]).all():
        values = values[:, :2]
    empty = np.isnan(values)
    for row, axis in np.argwhere(empty[:, :2] & ~empty.all(axis=1, keepdims=True))[:1]:
        group = ", ".join(names[:2])
        raise table.error(row, f"no {names[axis]}; give all of {group}, or leave all empty")
    for row, axis in np.argwhere(np.abs(values) >= MAX_COORDINATE)[:1]:
        raise table.error(row, f"{names[axis]} is beyond {MAX_COORDINATE:g} m; use metres")
    return values


def _positions(table: Table) -> tuple[Array, int | None]:
    """Return the positions. If only some have z, return x and y, and the first line without it."""
    values = _vectors(table, columns.POSITION)
    flat = np.isnan(values[:, -1]) & ~np.isnan(values[:, 0])
    return (values[:, :2], int(table.lines[flat.argmax()])) if flat.any() else (values, None)


def _grouped_stamps(table: Table, sensors: list[str], senders: Array, positions: Array) -> Array:
    """Return each row's stamp, or that of its scan if the detections have one each."""
    stamps = read_stamps(table)
    order = np.lexsort((*positions.T[::-1], stamps, senders))
    regrouped = []
    for name, rows in zip(sensors, np.split(order, np.flatnonzero(np.diff(senders[order])) + 1)):
        grouped = scan_stamps(stamps[rows], positions[rows])
        if (grouped != stamps[rows]).any():
            regrouped.append(name)
            stamps[rows] = grouped
    if regrouped:
        _log.warning(
            "%s: the detections of %s have their own times, so each burst of rows is read as one"
            " scan, at its first time",
            *(table.path, ", ".join(regrouped)),
        )
    return stamps


def _details(table: Table) -> dict[str, Array]:
    details = {}
    if "score" in table:
        details["scores"] = table.numbers("score")
    if "class" in table:
        names, rows = table.names("class")
        details["categories"] = np.array(names, object)[rows]
    if any(name in table for name in columns.SIZE):
        details["sizes"] = np.nan_to_num(
            np.column_stack([table.numbers(name) for name in columns.SIZE])
        )
    for column in ("yaw", "range_rate"):
        try:
            if not np.isnan(values := table.numbers(column)).all():
                details[f"{column}s"] = values
        except InputError as error:  # Files are in use that give these names to something else.
            _log.warning("%s; the column is not used", error)
    return details


def _first_given(rows: Array) -> Array | None:
    first: Array = rows[np.isnan(rows[:, 0]).argmin()]
    return None if np.isnan(first[0]) else np.nan_to_num(first)  # with no z, it is at 0
