"""A sweep, and the returns in it that may be on a target."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from plmb_tracker.arrays import Floats, Indices, Mask, Point, PointRows
from plmb_tracker.detectors.cloud_groups import voxels
from plmb_tracker.detectors.depth import CLOUD_RASTER, Depth, Raster, depth_of
from plmb_tracker.detectors.ground import CLEARANCE, SECTORS, heights
from plmb_tracker.detectors.odometry import Pose

_NEAREST, _FARTHEST = 0.02, 1000.0  # m; drivers put a missing return at the sensor, or far off
_HEADROOM = 2.5  # m: above this are ceilings and the crowns of trees
_TRUNK = 0.3  # m
_RESOLVED = _TRUNK / 2 / np.radians(0.5)  # m: up to here a trunk fills two columns
_MOST_VOXELS = 12_000
_FINEST, _COARSEST = np.radians(0.1), np.radians(5.0)


@dataclass(frozen=True)
class Sweep:
    """One LaserScan or dense cloud, in the world frame."""

    stamp: int  # ns
    points: PointRows  # (n, 3): the returns, in the order of the beams
    origin: Point  # (3,): of the sensor
    yaw: float
    beam_step: float | None = None  # rad between a laser's beams; None for a cloud


@dataclass(frozen=True)
class Returns:
    """The points to judge, and the beams that each stands for."""

    offsets: PointRows  # (n, 3), from the sensor along the world's axes
    depth: Depth
    cells: Indices  # in the depth, of the beams that the points stand for
    owners: Indices  # the point that stands for each of those beams
    heights: Floats | None = None  # above the ground; NaN where none was found
    is_thin: Mask | None = None  # on something that the beams of another sweep may have missed


def planar_raster(beam_step: float) -> Raster:
    """Return a raster with a column for each beam."""
    return Raster(round(2 * np.pi / np.clip(beam_step, _FINEST, _COARSEST)))


def planar_returns(sweep: Sweep, pose: Pose, raster: Raster) -> Returns:
    """Return a scan's points in order of angle."""
    x, y, z, distances = _valid(sweep.points, sweep.origin)
    order = np.argsort(np.arctan2(y, x), kind="stable")
    columns = raster.columns_of(x, y, pose.yaw)[order]
    depth = depth_of(pose, raster, columns, distances[order])
    offsets = np.column_stack([x, y, z])[order].astype(float)
    return Returns(offsets, depth, columns, np.arange(len(order)))


def cloud_returns(sweep: Sweep, pose: Pose) -> Returns:
    """Return one point of each voxel between the ground and the headroom."""
    raster = CLOUD_RASTER
    x, y, z, distances = _valid(sweep.points, sweep.origin)
    columns = raster.columns_of(x, y, pose.yaw)
    cells = raster.rows_of(z, distances) * raster.columns + columns
    above = heights(x, y, z, distances, columns // (raster.columns // SECTORS))
    is_ground = above < CLEARANCE
    depth = depth_of(pose, raster, cells, distances, is_ground)
    kept = np.flatnonzero(~is_ground & ~(above > _HEADROOM))
    chosen, owners = voxels(x[kept], y[kept], z[kept], _MOST_VOXELS)
    chosen = kept[chosen]
    offsets = np.column_stack([x[chosen], y[chosen], z[chosen]]).astype(float)
    is_thin = distances[chosen] < _RESOLVED
    for side in (-2, -1, 1, 2):
        beside = cells[chosen] + (columns[chosen] + side) % raster.columns - columns[chosen]
        is_thin &= np.abs(depth.fixed.take(beside) - distances[chosen]) > _TRUNK
    return Returns(offsets, depth, cells[kept], owners, above[chosen].astype(float), is_thin)


def _valid(points: PointRows, origin: Point) -> tuple[Floats, Floats, Floats, Floats]:
    """Return x, y, z and the horizontal distance from the sensor, in single precision."""
    with np.errstate(over="ignore", invalid="ignore"):
        x, y, z = ((points[:, axis] - origin[axis]).astype(np.float32) for axis in range(3))
        distances = np.sqrt(x * x + y * y)
        valid = (distances > _NEAREST) & (distances < _FARTHEST) & (np.abs(z) < _FARTHEST)
    return (x, y, z, distances) if valid.all() else (x[valid], y[valid], z[valid], distances[valid])
