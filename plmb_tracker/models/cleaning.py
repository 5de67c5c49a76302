"""Checking a scan as it comes from outside, and leaving out its bad detections."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array, Mask, Point
from plmb_tracker.errors import InputError
from plmb_tracker.models.foreground import Foreground
from plmb_tracker.models.scan import MAX_COORDINATE, MAX_STAMP, ROW_SHAPES, Rays, Scan, arrays_of
from plmb_tracker.settings import MAX_DETECTIONS

_ROUNDING = 1e-12  # relative error of a float time that was summed over thousands of steps
_FASTEST = 1e5  # m/s; drivers say "unknown" with the largest float
_MAX_CLUSTERS = 5_000  # of a foreground; the filter compares each with every other


def cleaned(scan: Scan, dimensions: int) -> tuple[Scan, int]:
    """Return the scan in the tracker's dimensions without its bad detections, and their number.

    Raise InputError if the scan as a whole cannot be used.
    """
    where = f"scan of {scan.sensor}"
    fields, rejected = _good_positions(_shaped(scan, dimensions, where))
    if scan.rays is not None:
        if not isinstance(scan.rays, Rays):
            raise InputError(f"{where}: rays must be a Rays, such as Rays(bearings)")
        rays, bad_rays = _good_rays(_shaped(scan.rays, dimensions, where))
        fields["rays"], rejected = Rays(**rays), rejected + bad_rays
    for name in ("sensor_position", "sensor_velocity"):
        if (vector := getattr(scan, name)) is not None:
            fields[name] = _vector(vector, dimensions, f"{where}: the {name.replace('_', ' ')}")
    if scan.sensor_yaw is not None and not abs(scan.sensor_yaw) < MAX_COORDINATE:
        raise InputError(f"{where}: the sensor yaw must be finite")
    if scan.view_angle is not None:
        if not 0 <= scan.view_angle < MAX_COORDINATE:
            raise InputError(f"{where}: the view angle must be finite, and 0 or more")
        fields["view_angle"] = float(scan.view_angle)
    if scan.foreground is not None:
        fields["foreground"] = checked_foreground(scan.foreground, f"{where}: foreground")
    fields.update(sensor_yaw=scan.sensor_yaw, carrier=scan.carrier)
    return Scan(scan.sensor, _whole_stamp(scan), **fields), rejected


def checked_foreground(given: Any, where: str) -> Foreground:
    """Return a foreground, from one or from a message's flat arrays, or raise InputError.

    The arrays get the types of the message, so that a scan gives the same tracks by any path.
    """
    try:
        names = ("points", "heights", "clusters", "evidence", "idle", "held")
        arrays = [np.asarray(getattr(given, name), float).ravel() for name in names]
        clear = np.asarray(given.clear, np.float32).ravel()
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{where}: expected arrays of numbers ({error})") from error
    points, heights, clusters, evidence, idle, held = arrays
    if not len(points) / 3 == len(heights) == len(clusters):
        raise InputError(f"{where}: give x, y, z, a height and a cluster of each point")
    if not len(evidence) == len(idle) == len(held) <= _MAX_CLUSTERS:
        raise InputError(f"{where}: give evidence, idle and held of up to {_MAX_CLUSTERS} clusters")
    steps = (bounded := np.concatenate(([-1], clusters, [len(held)])))[1:] - bounded[:-1]
    if steps[0] != 1 or steps[-1] != 1 or np.count_nonzero(steps * (steps - 1)):
        raise InputError(f"{where}: number the {len(held)} clusters from 0, in order, with no gap")
    if not (np.abs(points) < MAX_COORDINATE).all() or (np.abs(heights) >= MAX_COORDINATE).any():
        raise InputError(f"{where}: points must be finite, and heights finite or NaN")
    if not ((evidence >= 0) & (evidence < MAX_COORDINATE) & (idle >= 0) & (held >= 0)).all():
        raise InputError(f"{where}: evidence, idle and held must be 0 or more, and evidence finite")
    if not len(clear):
        raise InputError(f"{where}: clear is empty; give a distance for at least one direction")
    rows = points.reshape(-1, 3)
    return Foreground(rows, heights, clusters.astype(np.intp), evidence, idle, held, clear)


def _good_positions(fields: dict[str, Any]) -> tuple[dict[str, Any], int]:
    """A bad position or covariance costs the detection. Anything else is merely unknown."""
    good = np.logical_and.reduce(np.abs(fields["positions"].T) < MAX_COORDINATE)
    if "covariances" in fields:
        fields["covariances"], usable = _symmetric(fields["covariances"])
        good &= usable
    if "sizes" in fields:
        sizes = fields["sizes"]  # detectors say "unknown" with -1, NaN or infinity
        fields["sizes"] = np.where((sizes >= 0) & (sizes < MAX_COORDINATE), sizes, 0.0)
    for name in {"range_rates", "velocities"}.intersection(fields):
        fields[name] = np.where(np.abs(fields[name]) < _FASTEST, fields[name], np.nan)
    if "velocity_covariances" in fields:
        covariances, usable = _symmetric(fields["velocity_covariances"])
        fields["velocity_covariances"] = covariances * usable[:, None, None]
    return _rows(fields, good)


def _good_rays(fields: dict[str, Any]) -> tuple[dict[str, Any], int]:
    good = np.abs(fields["bearings"]) < MAX_COORDINATE
    if "elevations" in fields:
        good &= ~(np.abs(fields["elevations"]) > math.pi / 2)
    if "deviations" in fields:
        deviations = fields["deviations"]
        fields["deviations"] = np.where(deviations > 0, np.minimum(deviations, math.pi), 0.0)
    if "grounds" in fields:
        fields["grounds"] = np.where(fields["grounds"] < MAX_COORDINATE, fields["grounds"], np.nan)
    return _rows(fields, good)


def _rows(fields: dict[str, Any], good: Mask) -> tuple[dict[str, Any], int]:
    rejected = len(good) - int(np.count_nonzero(good))
    return ({name: v[good] for name, v in fields.items()} if rejected else fields), rejected


def _vector(given: Any, dimensions: int, what: str) -> Point:
    values = np.asarray(given, float).ravel()
    if len(values) not in (2, 3) or not all(abs(v) < MAX_COORDINATE for v in values.tolist()):
        raise InputError(f"{what} must be finite x, y[, z]")
    return values[:dimensions].copy() if len(values) >= dimensions else np.append(values, 0.0)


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


def _shaped(detected: Scan | Rays, dimensions: int, where: str) -> dict[str, Any]:
    """Return the per-detection arrays that are given, checked for shape and cut to `dimensions`."""
    try:
        fields = arrays_of(detected)
    except (TypeError, ValueError) as error:
        raise InputError(f"{where}: expected arrays of numbers ({error})") from error
    is_scan = isinstance(detected, Scan)
    first = fields.get("positions" if is_scan else "bearings", np.empty(0))
    if first.size == 0:
        return {"positions": np.empty((0, dimensions))} if is_scan else {"bearings": np.empty(0)}
    if is_scan and (first.ndim != 2 or not dimensions <= first.shape[1] <= 3):
        raise InputError(f"{where}: positions are {first.shape}; expected (n, {dimensions})")
    count = len(first) if first.ndim else 1
    if count > MAX_DETECTIONS:
        raise InputError(f"{where}: {count} detections, over {MAX_DETECTIONS}; cluster them first")
    for name, values in fields.items():
        row = ROW_SHAPES[type(detected)][name]
        shape = (count, *[first.shape[1] if size == "d" else size for size in row])
        if values.shape != shape:
            raise InputError(f"{where}: {name} are {values.shape}; expected {shape}")
        if "d" in row and first.shape[1] > dimensions:
            fields[name] = values[(slice(None),) + (slice(dimensions),) * len(row)]
    return fields


def _symmetric(covariances: Array) -> tuple[Array, Array]:
    """Return the symmetrized covariances, and which are all zero or positive definite."""
    finite: Any = (np.abs(covariances) < MAX_COORDINATE**2).all(axis=(1, 2))
    safe = np.where(finite[:, None, None], covariances, 0.0)
    safe = (safe + safe.swapaxes(1, 2)) / 2
    eigenvalues = np.linalg.eigvalsh(safe)
    definite = eigenvalues[:, 0] > 1e-12 * np.maximum(eigenvalues[:, -1], 1e-3)
    return safe, finite & (definite | ~safe.any(axis=(1, 2)))
