"""What one sensor saw at one time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array, Floats, Mask, Point, PointRows
from plmb_tracker.errors import InputError
from plmb_tracker.settings import MAX_DETECTIONS

# Squares of larger values lose all precision, and no frame on Earth comes near.
MAX_COORDINATE = 1e9
MAX_STAMP = 2**62
_ROUNDING = 1e-12  # relative error of a float time that was summed over thousands of steps
_PER_DETECTION = ("positions", "covariances", "scores", "categories", "sizes", "yaws")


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


def cleaned(scan: Scan, dimensions: int) -> tuple[Scan, int]:
    """Return the scan in the tracker's dimensions without its bad detections, and their number.

    Raise InputError if the scan as a whole cannot be used.
    """
    fields = _shaped(scan, dimensions)
    good = (np.abs(fields["positions"]) < MAX_COORDINATE).all(axis=1)
    if "covariances" in fields:
        fields["covariances"], usable = _symmetric(fields["covariances"])
        good &= usable
    if "sizes" in fields:
        sizes = fields["sizes"]  # detectors say "unknown" with -1, NaN or infinity
        fields["sizes"] = np.where((sizes >= 0) & (sizes < MAX_COORDINATE), sizes, 0.0)
    rejected = len(good) - np.count_nonzero(good)
    if rejected:
        fields = {name: values[good] for name, values in fields.items()}
    if scan.sensor_position is not None:
        given = np.asarray(scan.sensor_position, float).ravel()
        if len(given) not in (2, 3) or not np.abs(given).max() < MAX_COORDINATE:
            raise InputError(f"scan of {scan.sensor}: the sensor position must be finite x, y[, z]")
        fields["sensor_position"] = np.append(given, 0.0)[:dimensions]
    if scan.sensor_yaw is not None and not abs(scan.sensor_yaw) < MAX_COORDINATE:
        raise InputError(f"scan of {scan.sensor}: the sensor yaw must be finite")
    stamp = _whole_stamp(scan)
    return Scan(scan.sensor, stamp, sensor_yaw=scan.sensor_yaw, **fields), int(rejected)


def copied(scan: Scan) -> Scan:
    """Return a scan that shares no array with this one."""
    given = {name: getattr(scan, name) for name in (*_PER_DETECTION, "sensor_position")}
    arrays = {
        name: np.array(values, object if name == "categories" else float)
        for name, values in given.items()
        if values is not None
    }
    yaw = None if scan.sensor_yaw is None else float(scan.sensor_yaw)
    return Scan(scan.sensor, scan.stamp, sensor_yaw=yaw, **arrays)


def selected(scan: Scan, keep: Mask) -> Scan:
    """Return a clean scan with only some of its detections."""
    given = {name: getattr(scan, name) for name in _PER_DETECTION}
    return replace(scan, **{name: v[keep] for name, v in given.items() if v is not None})


def _whole_stamp(scan: Scan) -> int:
    """Return the stamp as an integer. One with a fraction, beyond rounding, is in seconds."""
    where = f"scan of {scan.sensor}: the stamp {scan.stamp}"
    try:
        stamp = float(abs(scan.stamp))
    except (TypeError, OverflowError) as error:
        raise InputError(f"{where} is no time; give integer nanoseconds") from error
    if not stamp < MAX_STAMP:
        raise InputError(f"{where} ns is beyond any clock")
    if not math.isclose(stamp, round(stamp), rel_tol=_ROUNDING):
        raise InputError(f"{where} is not whole nanoseconds; give round(seconds * 1e9)")
    return round(float(scan.stamp)) if stamp % 1 else int(scan.stamp)


def _shaped(scan: Scan, dimensions: int) -> dict[str, Any]:
    """Return the per-detection arrays that the scan has, checked for shape."""
    where = f"scan of {scan.sensor}"
    try:
        fields = {
            name: np.asarray(getattr(scan, name), object if name == "categories" else float)
            for name in _PER_DETECTION
            if getattr(scan, name) is not None
        }
    except (TypeError, ValueError) as error:
        raise InputError(f"{where}: expected arrays of numbers ({error})") from error
    positions = fields.get("positions", np.empty(0))
    if positions.size == 0:
        return {"positions": np.empty((0, dimensions))}
    if positions.ndim != 2 or not dimensions <= positions.shape[1] <= 3:
        raise InputError(f"{where}: positions are {positions.shape}; expected (n, {dimensions})")
    count, given = positions.shape
    if count > MAX_DETECTIONS:
        raise InputError(f"{where}: {count} detections, over {MAX_DETECTIONS}; cluster them first")
    shapes = ((count, given), (count, given, given), (count,), (count,), (count, 3), (count,))
    for name, shape in zip(_PER_DETECTION, shapes):
        if name in fields and fields[name].shape != shape:
            raise InputError(f"{where}: {name} are {fields[name].shape}; expected {shape}")
    fields["positions"] = positions[:, :dimensions]
    if "covariances" in fields:
        fields["covariances"] = fields["covariances"][:, :dimensions, :dimensions]
    return fields


def _symmetric(covariances: Array) -> tuple[Array, Array]:
    """Return the symmetrized covariances, and which are all zero or positive definite."""
    finite: Any = (np.abs(covariances) < MAX_COORDINATE**2).all(axis=(1, 2))
    safe = np.where(finite[:, None, None], covariances, 0.0)
    safe = (safe + safe.swapaxes(1, 2)) / 2
    eigenvalues = np.linalg.eigvalsh(safe)
    definite = eigenvalues[:, 0] > 1e-12 * np.maximum(eigenvalues[:, -1], 1e-3)
    return safe, finite & (definite | ~safe.any(axis=(1, 2)))
