"""A sensor's field of view."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from plmb_tracker.arrays import Floats, Point, PointColumns, PointRows
from plmb_tracker.models.poses import wrapped
from plmb_tracker.models.rigid import Rigid
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import SensorSettings

# d_f is 0 at the middle of a perfect sensor's view, where one miss would end any track.
_MISS_FLOOR = 0.02
# A sector's edge is uncertain: visibility fades over this part of its angle and range.
EDGE = 0.1
SILENT_ROUNDS = 30  # after which a sensor no longer counts


class Look(NamedTuple):
    """A scan without its detections: enough to say how possible a miss was at any place."""

    sensor: int  # index into sensor_names
    stamp: int
    position: Point
    yaw: float
    detection: float  # the lower bound in full view
    power: float = 1.0  # at which a density holds this scan
    has_range: bool = True  # false for a camera that gives only bearings

    @property
    def scan(self) -> tuple[int, int]:
        """What tells its scan from all others, at whatever power."""
        return self.sensor, self.stamp

    def in_own_frame(self, points: PointRows) -> PointRows:
        """Return points of the plane with x ahead of the sensor and y to its left."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return (points - self.position[:2]) @ np.array([[cos, -sin], [sin, cos]])


def pose_of(scan: Scan, sensor: SensorSettings) -> tuple[Point, float]:
    """Return the sensor's position and yaw: the scan's, else the configured, else zero."""
    pose = sensor.pose or (0.0, 0.0, 0.0)
    position = scan.sensor_position
    if position is None:
        position = np.array((*pose[:2], pose[2] if len(pose) == 6 else 0.0))
    yaw = pose[-1] if scan.sensor_yaw is None else scan.sensor_yaw
    return position[: scan.positions.shape[1]], float(yaw)


def is_posed(scan: Scan, sensor: SensorSettings) -> bool:
    """Is it known where the sensor was?"""
    return scan.sensor_position is not None or bool(sensor.pose)


def moved_scan(scan: Scan, sensor: SensorSettings, by: Rigid) -> Scan:
    """Return a scan after a rigid motion of its sensor, with all that it saw."""
    fields: dict[str, Any] = {"positions": by.apply(scan.positions)}
    if is_posed(scan, sensor) or scan.rays is not None:
        position, yaw = pose_of(scan, sensor)
        fields.update(sensor_position=by.apply(position), sensor_yaw=yaw + by.yaw)
    for name in ("velocities", "sensor_velocity", "covariances", "velocity_covariances"):
        if (values := getattr(scan, name)) is not None:
            turn = by.rotation(values.shape[-1])
            fields[name] = (turn @ values if values.ndim == 3 else values) @ turn.T
    if scan.yaws is not None:
        fields["yaws"] = wrapped(scan.yaws + by.yaw)
    if found := scan.foreground:
        fields["foreground"] = replace(found, points=by.apply(found.points))
    return replace(scan, **fields)


def visibility(sensor: SensorSettings, look: Look, points: PointColumns) -> Floats:
    """Return how well the sensor sees each point, from 0 to 1."""
    if sensor.view == "unlimited":
        return np.ones(points.shape[1])
    if sensor.view == "sector":
        return in_sector(look, points, sensor.view_angle, sensor.view_range)
    offset = points - look.position[:, None]
    return np.exp(np.add.reduce(offset * offset) * (-0.5 / sensor.view_sigma**2))


def in_sector(
    look: Look, points: PointColumns, angle: float, ranges: tuple[float, float] | None
) -> Floats:
    """Return the visibility in a sector of this opening, between these ranges or at any."""
    offset, inside = points - look.position[:, None], np.ones(points.shape[1])
    if ranges:
        distance, (near, far) = np.sqrt(np.add.reduce(offset * offset)), ranges
        inside = (far - distance) / (EDGE * far)
        if near > 0:
            inside = np.minimum(inside, (distance - near) / (EDGE * near))
    if angle < math.tau:
        bearing = wrapped(np.arctan2(offset[1], offset[0]) - look.yaw)
        inside = np.minimum(inside, (angle / 2 - np.abs(bearing)) / (EDGE * (angle / 2)))
    return np.minimum(np.maximum(inside, 0.0), 1.0)


def miss(detection: Floats | float) -> Floats:
    """Return d_f, given the lower bound on the probability of detection."""
    return np.maximum(1.0 - detection, _MISS_FLOOR)


def view_volume(sensor: SensorSettings, dimensions: int) -> float | None:
    """Return the integral of the visibility (V), or None if the view is unlimited."""
    if sensor.view == "gaussian":
        return float((math.tau * sensor.view_sigma**2) ** (dimensions / 2))
    if sensor.view == "sector":
        near, far = sensor.view_range
        radial = far**dimensions - near**dimensions
        return sensor.view_angle * radial * (1 / 2 if dimensions == 2 else 2 / 3)
    return None


def view_outline(sensor: SensorSettings, position: Point, yaw: float) -> PointRows:
    """Return the view's edge in the plane: a Gaussian's at σ_s, none if unlimited."""
    if sensor.view == "unlimited":
        return np.empty((0, 2))
    gaussian = sensor.view == "gaussian"
    near, far = (0.0, sensor.view_sigma) if gaussian else sensor.view_range
    opening = math.tau if gaussian else sensor.view_angle
    angles = yaw + np.linspace(-opening / 2, opening / 2, 49)
    arc = np.column_stack((np.cos(angles), np.sin(angles)))
    points = far * arc
    if opening < math.tau or near > 0:
        points = np.vstack((points, near * arc[::-1], points[:1]))
    return points + np.asarray(position)[:2]
