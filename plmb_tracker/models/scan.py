"""What one sensor saw at one time."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices, Mask, Point, PointRows
from plmb_tracker.models.foreground import Foreground
from plmb_tracker.models.rigid import Rigid

# Squares of larger values lose all precision, and no frame on Earth comes near.
MAX_COORDINATE = 1e9
MAX_STAMP = 2**62


@dataclass(frozen=True)
class Rays:
    """Detections that have a direction from the sensor, and no range."""

    bearings: Floats  # rad in the world's x-y plane, counter-clockwise from the sensor's yaw
    elevations: Floats | None = None  # rad above that plane; NaN where unknown
    deviations: Array | None = None  # (n, 2), rad: of bearing and elevation, beyond the sensor's
    scores: Floats | None = None
    categories: Array | None = None
    # (n, 4), m, if each stood on the ground: its level distance, that deviation, width and height.
    grounds: Array | None = None
    serials: Floats | None = None  # as in a Scan


class Carrier(NamedTuple):
    """The robot or the rig by which tf has a sensor."""

    name: str  # the same for all of its sensors
    # That of its odometry's frame in the world. None: tf does not connect it to the world, and the
    # scan is in the root frame of its own tree.
    pose: Rigid | None


@dataclass(frozen=True)
class Scan:
    """Detections in the world frame. No detection is evidence too: the sensor looked.

    A z that a 2-D tracker is given is ignored, and one that a 3-D tracker lacks is an error.
    """

    sensor: str
    stamp: int  # ns
    positions: PointRows  # in 2-D or 3-D
    sensor_position: Point | None = None  # None: the configured pose, or else the origin
    sensor_yaw: float | None = None  # rad; None: the configured pose, or else 0
    covariances: Array | None = None  # (n, d, d); an all-zero one means the configured noise
    scores: Floats | None = None  # on any scale, the higher the surer; NaN where unknown
    categories: Array | None = None  # (n,) of str; "" where unknown
    sizes: Array | None = None  # (n, 3), m; zero, negative or NaN where unknown
    yaws: Floats | None = None  # rad, of each detection's box; NaN where unknown
    range_rates: Floats | None = None  # m/s away from the sensor; NaN where unknown
    velocities: Array | None = None  # (n, d), m/s along the world's axes; NaN where unknown
    velocity_covariances: Array | None = None  # (n, d, d); all zero: the configured noise
    # What those rates and velocities are relative to. None: the sensor, as its poses show it move.
    sensor_velocity: Point | None = None
    rays: Rays | None = None  # further detections. A camera that saw nothing has empty ones.
    # Only the built-in detector gives this. The filter then reads it in place of the positions.
    foreground: Foreground | None = None
    # Only a camera has this: its whole opening about its yaw, rad, or 0 if that is unknown.
    view_angle: float | None = None
    carrier: Carrier | None = None  # Only tf gives this.
    # Only `Tracker` gives these: numbers by which it knows each detection again in the tracks.
    serials: Floats | None = None


# The arrays with a row for each detection, and the shape of a row; "d" stands for the dimensions.
ROW_SHAPES: dict[type, dict[str, tuple[int | str, ...]]] = {
    Scan: {
        "positions": ("d",),
        "covariances": ("d", "d"),
        "scores": (),
        "categories": (),
        "sizes": (3,),
        "yaws": (),
        "range_rates": (),
        "velocities": ("d",),
        "velocity_covariances": ("d", "d"),
        "serials": (),
    },
    Rays: {
        "bearings": (),
        "elevations": (),
        "deviations": (2,),
        "scores": (),
        "categories": (),
        "grounds": (4,),
        "serials": (),
    },
}
Detected = TypeVar("Detected", Scan, Rays)


def arrays_of(detected: Scan | Rays) -> dict[str, Any]:
    """Return the per-detection arrays that are given. They may be the very same objects."""
    return {
        name: np.asarray(values, object if name == "categories" else float)
        for name in ROW_SHAPES[type(detected)]
        if (values := getattr(detected, name)) is not None
    }


def detection_count(scan: Scan) -> int:
    """Return the number of positions and rays."""
    return len(scan.positions) + (0 if scan.rays is None else len(scan.rays.bearings))


def copied(scan: Scan) -> Scan:
    """Return a scan that shares no array with this one."""
    fields = {name: values.copy() for name, values in arrays_of(scan).items()}
    for name in ("sensor_position", "sensor_velocity"):
        if (vector := getattr(scan, name)) is not None:
            fields[name] = np.array(vector, float)
    if scan.rays is not None:
        fields["rays"] = Rays(**{name: v.copy() for name, v in arrays_of(scan.rays).items()})
    yaw = None if scan.sensor_yaw is None else float(scan.sensor_yaw)
    return replace(scan, sensor_yaw=yaw, foreground=deepcopy(scan.foreground), **fields)


def selected(detected: Detected, keep: Mask | Indices) -> Detected:
    """Return a clean scan with only some of its positions, or only some of the rays."""
    return replace(detected, **{name: v[keep] for name, v in arrays_of(detected).items()})
