"""Point clouds: of detections, of a radar's returns, or raw."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array, Floats, PointRows
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.decoding.cloud_geometry import (
    beam_step,
    fills_beams,
    is_dense,
    shows_surfaces,
)
from plmb_tracker.inputs.decoding.reading import (
    LONGEST_SWEEP,
    RawPoints,
    Reading,
    limit,
    limited,
    reading_of,
    unless_zero,
)
from plmb_tracker.models.poses import directions_of, vectors_of
from plmb_tracker.models.scan import MAX_COORDINATE
from plmb_tracker.settings import MAX_DETECTIONS
from plmb_tracker.times import SECOND, stamp_of

_POINT_FIELD_TYPES = dict(
    enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"), 1)
)
_SCORE_FIELDS, _CLASS_FIELDS = ("score", "confidence"), ("class", "class_id", "label")
# Drivers agree on no name. The plainest comes last, since it may stand beside a better one.
_DOPPLER_FIELDS = (
    "range_rate",
    "doppler",
    "doppler_velocity",
    "radial_velocity",
    "radial_speed",
    "radar_relative_radial_velocity",
    "v_doppler_mps",
    "v_r",
    "velocity",
)
_TIME_FIELDS = ("t", "time", "times", "offset_time", "time_stamp", "timestamp", "stamps")


def point_cloud2(message: Any) -> Reading:
    """Read a PointCloud2 in which each point is a detection."""
    columns = _columns(message, *_SCORE_FIELDS, *_CLASS_FIELDS, *_DOPPLER_FIELDS)
    valid = ~(np.isnan(columns["x"]) | np.isnan(columns["y"]))  # NaN is a beam with no return
    limit(int(np.count_nonzero(valid)))
    return _cloud(message.header, {name: values[valid] for name, values in columns.items()})


def point_cloud(message: Any) -> Reading:
    """Read a PointCloud."""
    limit(len(message.points))
    return _cloud(message.header, _columns(message))


def radar_scan(message: Any) -> Reading:
    """Read a RadarScan. Doppler is passed on as published: the filter applies its sign."""
    returns = [
        (item.range, item.azimuth, item.elevation, item.doppler_velocity)
        for item in limited(message.returns)
    ]
    distance, azimuth, elevation, doppler = np.array(returns, float).reshape(-1, 4).T
    positions = distance[:, None] * directions_of(azimuth, elevation)
    return reading_of(message.header, positions, range_rates=unless_zero(doppler))


def raw_cloud(message: Any) -> Reading:
    """Read a PointCloud2 or a PointCloud of a laser, a lidar or a depth camera."""
    points, times = _returns(message, *_TIME_FIELDS)
    delays = None if times is None else _delays(times, stamp_of(message.header.stamp) / SECOND)
    return reading_of(message.header, raw=RawPoints(points, beam_step(points), times=delays))


def is_raw(message: Any) -> bool | None:
    """Return whether a cloud shows surfaces, or None if it has too few points to tell."""
    points, _ = _returns(message)
    if len(points) > MAX_DETECTIONS:
        return True
    names = {
        field.name.lower()
        for field in getattr(message, "channels", None) or getattr(message, "fields", ())
    }
    # A lidar's points may have speeds or labels too, and a depth camera's a confidence. A radar's
    # lie along walls, so here that is not enough.
    if not names.isdisjoint((*_DOPPLER_FIELDS, *_SCORE_FIELDS, *_CLASS_FIELDS)):
        return is_dense(points) or fills_beams(points) if len(points) else None
    return shows_surfaces(points)


def _returns(message: Any, *further: str) -> tuple[PointRows, Array | None]:
    """Return the points that are not NaN or zero, and the first there is of the further fields."""
    columns = _columns(message, *further)
    # One long row for each axis, in the cloud's own precision, is several times faster.
    rows = [columns[axis] for axis in "xyz"]
    axes = np.array(rows, np.result_type("f4", *rows))
    values, squares = _first(columns, further), np.einsum("ij,ij->j", axes, axes)
    is_hit = (squares > 0) & (squares < MAX_COORDINATE**2)
    if is_hit.all():
        return axes.T, values
    hits = np.flatnonzero(is_hit)
    return axes.take(hits, axis=1).T, None if values is None else values.take(hits)


def _delays(times: Array, stamp: float) -> Floats | None:
    """Return the seconds after the stamp, from times in any unit and on any clock."""
    delays = times.astype(float)
    first, last = (delays.min(), delays.max()) if len(delays) else (0, 0)
    unit = next((u for u in (1, 1e-3, 1e-6, 1e-9) if (last - first) * u < LONGEST_SWEEP), 0)
    # Single precision rounds a date to minutes, which a smaller unit would make look like a sweep.
    if not unit or last - first <= 2 * np.spacing(times.dtype.type(last)):
        return None
    delays *= unit
    zero = min(0, stamp, key=lambda zero: abs(first * unit - zero))
    delays -= zero if abs(first * unit - zero) < LONGEST_SWEEP else first * unit
    return delays


def _first(columns: Mapping[str, Array], names: Sequence[str]) -> Array | None:
    return next((columns[name] for name in names if name in columns), None)


def _columns(message: Any, *further: str) -> dict[str, Array]:
    """Return x, y, z, and at least those further fields that a cloud of either type has."""
    if hasattr(message, "points"):
        whole = (each for each in message.channels if len(each.values) == len(message.points))
        channels = {channel.name.lower(): np.asarray(channel.values) for channel in whole}
        return channels | dict(zip("xyz", vectors_of(message.points).T))
    if not message.height * message.width:
        return dict.fromkeys("xyz", np.empty(0))
    fields = {field.name.lower(): field for field in message.fields}
    if "x" not in fields or "y" not in fields:
        raise InputError(f"a cloud with no x and y among its fields {', '.join(fields)}")
    wanted = ("x", "y", "z", *further)
    columns = {name: _column(message, fields[name]) for name in wanted if name in fields}
    if "z" not in columns:
        columns["z"] = np.zeros(len(columns["x"]))
    return columns


def _column(message: Any, field: Any) -> Array:
    step, data = message.point_step, memoryview(message.data)
    row_step = max(message.row_step, message.width * step)  # many publishers leave it unset
    if field.datatype not in _POINT_FIELD_TYPES:
        raise InputError(f"the cloud's field {field.name} has the unknown type {field.datatype}")
    kind = np.dtype("<>"[bool(message.is_bigendian)] + _POINT_FIELD_TYPES[field.datatype])
    needed = (message.height - 1) * row_step + message.width * step
    if field.offset + kind.itemsize > step or needed > len(data):
        raise InputError("a cloud whose data do not fit its width, height, steps and offsets")
    shape = (message.height, message.width)
    return np.ndarray(shape, kind, data, field.offset, (row_step, step)).reshape(-1)


def _cloud(header: Any, columns: Mapping[str, Array]) -> Reading:
    positions = np.column_stack([columns[axis] for axis in "xyz"])
    scores, classes, doppler = (
        _first(columns, names) for names in (_SCORE_FIELDS, _CLASS_FIELDS, _DOPPLER_FIELDS)
    )
    if classes is not None:
        names = ["" if math.isnan(number) else f"{number:.10g}" for number in classes.tolist()]
        classes = np.array(names, object)
    rates = None if doppler is None else unless_zero(doppler)
    return reading_of(header, positions, scores, categories=classes, range_rates=rates)
