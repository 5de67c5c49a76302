"""This package's own inputs: Scan, and the types that hold one."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.decoding.reading import (
    Reading,
    covariances_of,
    limit,
    limited,
    pose_of,
    reading_of,
    scores_of,
)
from plmb_tracker.models.cleaning import checked_foreground
from plmb_tracker.models.poses import directions_of, xyz, xyzw
from plmb_tracker.models.rigid import Rigid
from plmb_tracker.models.scan import MAX_COORDINATE, Carrier, Rays
from plmb_tracker.times import stamp_of


def scan(message: Any) -> Reading:
    """Read a Scan."""
    count, rest = divmod(len(message.positions), 3)
    limit(count)
    if rest:
        raise InputError(f"positions has {len(message.positions)} values; give x, y, z of each")
    pose = message.sensor_pose
    return reading_of(
        message.header,
        message.positions,
        _rows(message, "scores", count),
        covariances=_matrices(message, "covariances", count),
        categories=_rows(message, "classes", count, kind=object),
        sizes=_rows(message, "sizes", count, 3),
        sensor_pose=pose_of(pose) if message.has_sensor_pose else None,
        has_heading=any(xyzw(pose.orientation)),
        complete_until=stamp_of(message.complete_until) if message.has_promise else None,
        is_scan=not message.promise_only,
    )


def extended_scan(message: Any) -> Reading:
    """Read an ExtendedScan."""
    reading = scan(message.scan)
    count, rays = len(reading.positions), len(limited(message.bearings))
    own_velocity = np.array(xyz(message.sensor_velocity), float)
    return dataclasses.replace(
        reading,
        range_rates=_rows(message, "range_rates", count),
        velocities=_rows(message, "velocities", count, 3),
        velocity_covariances=_matrices(message, "velocity_covariances", count),
        sensor_velocity=own_velocity if message.has_sensor_velocity else None,
        rays=_rays(message, rays) if message.has_rays or rays else None,
    )


def oriented_scan(message: Any) -> Reading:
    """Read an OrientedScan."""
    reading = extended_scan(message.extended)
    yaws = _rows(message, "yaws", len(reading.positions))
    axes = None if yaws is None else directions_of(yaws, np.zeros(len(yaws)))
    return dataclasses.replace(reading, axes=axes)


def full_scan(message: Any) -> Reading:
    """Read a FullScan."""
    found = checked_foreground(message, "foreground") if message.has_foreground else None
    reading = oriented_scan(message.oriented)
    if rays := reading.rays:
        rays = dataclasses.replace(rays, grounds=_rows(message, "grounds", len(rays.bearings), 4))
    view_angle = message.view_angle if message.is_camera else None
    pose = list(message.carrier_pose)
    if len(pose) not in (0, 3) or not all(abs(value) < MAX_COORDINATE for value in pose):
        raise InputError("carrier_pose is not finite x, y and yaw; give those, or none")
    carrier = (
        Carrier(message.carrier, Rigid.of(pose) if pose else None) if message.carrier else None
    )
    return dataclasses.replace(
        reading, foreground=found, rays=rays, view_angle=view_angle, carrier=carrier
    )


def _rays(message: Any, count: int) -> Rays:
    return Rays(
        np.array(message.bearings, float),
        _rows(message, "elevations", count),
        _rows(message, "ray_deviations", count, 2),
        scores_of(_rows(message, "ray_scores", count)),
        _rows(message, "ray_classes", count, kind=object),
    )


def _matrices(message: Any, name: str, count: int) -> Array | None:
    rows = _rows(message, name, count, 9)
    if rows is None:
        return None
    filled = covariances_of(rows)
    return rows.reshape(-1, 3, 3) if filled is None else filled


def _rows(message: Any, name: str, count: int, width: int = 1, kind: type = float) -> Array | None:
    """Return a flat field with a row for each detection, or None if it is empty."""
    values = getattr(message, name)
    if not len(values):
        return None
    if len(values) != count * width:
        raise InputError(f"{name} has {len(values)} values; give {count * width} or none")
    flat: Array = np.array(values, kind)
    return flat.reshape(count, width) if width > 1 else flat
