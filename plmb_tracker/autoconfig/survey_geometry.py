"""What a recording's scans show before any tracking: the period, scales and the view."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from plmb_tracker.models.poses import wrapped
from plmb_tracker.models.scan import MAX_COORDINATE, Scan
from plmb_tracker.sensor.recurrence import CHECKS, Recurrence
from plmb_tracker.settings import SCHEMA

_ENOUGH = 30  # detections, below which nothing is estimated
_OVER_RAW = 2.0  # The raw scans show neither errors that persist nor how sensors disagree.
_AGILITY = 0.1  # of its speed, by which a target is first taken to change it in a round
_RAW_SCANS = 100  # of each sensor, which show its noise and its targets' speed
_STEADY = 5  # intervals; fewer may be those of stray rows
_NEARBY = 0.1  # of the usual range: a sensor that is shifted by less sees much the same
_FAR_TAIL = 2.2  # the 99th percentile of range over its median: 2.6 if Gaussian, 1.4 in a disc


def by_sensor(scans: Sequence[Scan]) -> dict[str, list[Scan]]:
    """Return each sensor's scans in time order."""
    streams = defaultdict(list)
    for scan in sorted(scans, key=lambda scan: scan.stamp):
        streams[scan.sensor].append(scan)
    return streams


def period_from(stamps: Iterable[set[int]]) -> float | None:
    """Return the usual interval of the fastest sensor, s, given each one's stamps."""
    gaps = [np.diff(sorted(own)) for own in stamps]
    steady = [gap for gap in gaps if len(gap) >= _STEADY] or gaps
    usual = [np.median(gap) / 1e9 for gap in steady if len(gap)]
    return min(max(float(f"{min(usual):.2g}"), 1e-3), 86400.0) if usual else None


def scales_of(scans: Sequence[Scan], period: float) -> dict[str, Any]:
    """Return starts for noise and motion that are in the recording's own unit of length.

    There are none if no sensor's detections recur, and then the defaults are the start.
    """
    found = []
    for stream in by_sensor(scans).values():
        raw, history = Recurrence(), []
        for scan in stream[:_RAW_SCANS]:
            raw.add(scan.stamp, scan.positions[:, :2])
            if raw.refit():
                history.append((raw.noise, raw.speed))
        # Dense clutter recurs now and then by chance, and that is remembered for CHECKS scans.
        if len(history) > CHECKS:
            found.append(np.median(history, axis=0))
    if not found:
        return {}
    noise, speed = np.max(found, axis=0).tolist()
    return {
        "sensor.noise": _OVER_RAW * noise,
        "birth.speed": speed,
        "motion.acceleration": _AGILITY * speed / math.sqrt(period),
    }


def laser_view(message: Any) -> dict[str, Any]:
    """Return the sector that holds all beams of a LaserScan, as sensor parameters.

    A sector is centred on the x axis, so that of a lopsided scan is wider than the scan.
    """
    near, far = float(message.range_min), float(message.range_max)
    step = float(message.angle_increment)
    angles = float(message.angle_min) + step * np.arange(len(message.ranges))
    if not (0 < far < MAX_COORDINATE and len(angles) and np.isfinite(angles).all()):
        return {}
    opening = 2 * np.abs(wrapped(angles)).max() + abs(step)
    is_whole = opening > math.tau - 2 * abs(step)
    return {
        "view": "sector",
        "view_angle": SCHEMA["sensor.view_angle"].high if is_whole else round(float(opening), 3),
        "view_range": (round(near, 3) if 0 < near < 0.99 * far else 0.0, round(far, 3)),
    }


def view_of(stream: Sequence[Scan]) -> dict[str, Any]:
    """Return the view that holds one sensor's detections, as sensor parameters."""
    posed = [scan for scan in stream if scan.sensor_position is not None and len(scan.positions)]
    if sum(len(scan.positions) for scan in posed) < _ENOUGH:
        return {}
    rays = np.concatenate([scan.positions - scan.sensor_position for scan in posed])
    ranges = np.linalg.norm(rays, axis=1)
    near, middle, most, far = np.quantile(ranges, [0.002, 0.5, 0.99, 0.998])
    # A fixed sensor shows only where its targets went. The tracker learns that as it goes.
    if np.ptp(np.array([scan.sensor_position for scan in posed]), axis=0).max() <= _NEARBY * middle:
        return {}
    far = max(far, near + 1e-2)
    yaws = np.concatenate([np.full(len(scan.positions), scan.sensor_yaw or 0.0) for scan in posed])
    bearings = wrapped(np.arctan2(rays[:, 1], rays[:, 0]) - yaws)
    half = 1.05 * np.quantile(np.abs(bearings), 0.98)
    if half < 0.9 * math.pi:
        return {"view": "sector", "view_angle": max(2 * half, 0.01), "view_range": (near, far)}
    if most > _FAR_TAIL * middle:
        return {"view": "gaussian", "view_sigma": math.sqrt((ranges**2).mean() / rays.shape[1])}
    return {"view": "sector", "view_range": (0.0, 1.05 * far)}
