"""What earlier sweeps say of a place: seen through, or taken by something fixed.

Earlier sweeps are kept in place of a map. Their number is fixed, so memory does not grow with the
distance driven, and each is trusted only as far as the odometry since then allows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plmb_tracker.arrays import Array, Indices, Integers, Mask, PointRows
from plmb_tracker.detectors.depth import LEVELS, Depth, Pose, Raster
from plmb_tracker.times import SECOND

MARGIN = 0.1  # m along a beam: three deviations of a poor laser, and about one leg
_SWAY = 0.02  # m across a beam
_DRIFT = 0.05  # of the way driven, and of the angle turned: wheel odometry at its worst
_VEER = 0.01  # rad for each metre driven
_SETTLED = SECOND  # a slow walker has left a place after this
_OLDEST = 60 * SECOND
_INTERVAL = SECOND // 7


@dataclass(frozen=True)
class Votes:
    """For each point, numbers of earlier sweeps."""

    free: Integers  # that saw through its place
    fixed: Integers  # that had a return there, which was not on a target

    @property
    def is_new(self) -> Mask:
        """Mark what has come. A thin or dark thing is often missed, so a majority is too few."""
        return (self.free >= 2) & (self.free > 4 * self.fixed)


class Background:
    """A few sweeps of the last minute, the more the newer."""

    def __init__(self, raster: Raster, capacity: int) -> None:
        self.raster = raster
        self._capacity = capacity
        self._poses: list[Pose] = []  # oldest first
        self._slots: list[int] = []
        self._fixed = np.zeros((capacity, raster.rows, raster.columns), np.float32)
        self._nearest = np.zeros((capacity, LEVELS, raster.rows, raster.columns), np.float32)
        self._in_view = np.zeros(raster.columns, bool)

    def note_view(self, columns: Indices) -> None:
        """Take these columns to be in the field of view, since they have had a return."""
        self._in_view[columns] = True

    def add(self, depth: Depth) -> None:
        """Keep a sweep if it is due, in place of the one that is missed least."""
        now = depth.pose.stamp
        stamps = np.array([pose.stamp for pose in self._poses], np.int64)
        if len(stamps) >= 4 and now - stamps[-1] < _INTERVAL:
            return
        slot = len(stamps)
        if slot == self._capacity:
            gaps = (stamps[2:] - stamps[:-2]) / (now - stamps[1:-1] + _INTERVAL)
            spare = 0 if now - stamps[0] > _OLDEST else 1 + int(gaps.argmin())
            del self._poses[spare]
            slot = self._slots.pop(spare)
        self._poses.append(depth.pose)
        self._slots.append(slot)
        self._fixed[slot], self._nearest[slot] = depth.fixed, depth.nearest

    def votes(self, points: PointRows, pose: Pose) -> Votes:
        """Count the sweeps for and against each point being fixed."""
        if not self._poses:
            return Votes(np.zeros(len(points), int), np.zeros(len(points), int))
        slots = np.array(self._slots)[:, None]
        sight = _Sight(self.raster, points, _columns([pose]), _columns(self._poses))
        free = sight.passes(self._nearest, slots) & self._in_view[sight.columns]
        hit = sight.ends(self._fixed, slots)
        # A recent return may be the target itself, unless the place was free after it.
        settled = np.array([pose.stamp - kept.stamp >= _SETTLED for kept in self._poses])
        flickered = np.logical_or.accumulate(free[::-1], axis=0)[::-1]
        return Votes(free.sum(axis=0), (hit & (settled[:, None] | flickered)).sum(axis=0))

    def vacated(self, points: PointRows, seen_from: Sequence[Pose], depth: Depth) -> Mask:
        """Mark the earlier returns, each with its own pose, that a sweep sees through."""
        then = _columns(seen_from).transpose(0, 2, 1)
        sight = _Sight(self.raster, points, then, _columns([depth.pose]))
        return (sight.passes(depth.nearest[None], 0) & self._in_view[sight.columns])[0]


def _columns(poses: Sequence[Pose]) -> Array:
    """Return (8, poses, 1): x, y, z, yaw, travelled, turned, last step and last turn."""
    rows = [(*p.origin, p.yaw, p.travelled, p.turned, p.last_step, p.last_turn) for p in poses]
    return np.array(rows).T[:, :, None]


class _Sight:
    """Points that were measured from one pose, as other poses see them: (viewers, points)."""

    def __init__(self, raster: Raster, points: PointRows, source: Array, viewers: Array) -> None:
        x, y, z = (points.T[:, None] - viewers[:3]).astype(np.float32)
        self._raster = raster
        self._distances = np.maximum(np.sqrt(x * x + y * y), 1e-3)
        self._measured = np.hypot(*(points.T[:2, None] - source[:2])).astype(np.float32)
        self.columns = raster.columns_of(x, y, viewers[3].astype(np.float32))
        self._rows = raster.rows_of(z, self._distances)
        travelled, turned = np.abs(source[4:6] - viewers[4:6]).astype(np.float32)
        # A sweep takes time, and its stamp may be off: allow half of the motion in each.
        step, turn = ((source[6:] + viewers[6:]) / 2).astype(np.float32)
        angle = _DRIFT * turned + _VEER * travelled + turn
        self._shift = _DRIFT * travelled + step + angle * travelled / 2
        self._window = angle + (_SWAY + self._shift) / self._distances
        self._margin = MARGIN + 0.005 * self._distances

    def passes(self, nearest: Array, slots: Array | int) -> Array:
        """Mark where every beam near a point went well beyond it."""
        rows, columns = self._raster.rows, self._raster.columns
        width = np.maximum(self._window * (columns / (2 * np.pi)), 1.0)
        levels = np.ceil(np.log2(width) - 0.25).astype(np.intp)
        layers = slots * LEVELS + np.minimum(levels, LEVELS - 1)
        reach = nearest.take((layers * rows + self._rows) * columns + self.columns)
        # No return says nothing from further off than the point is known to be visible.
        telling = np.isfinite(reach) | (self._distances < 1.1 * self._measured)
        return (reach > self._distances + self._margin + self._shift) & telling & (levels < LEVELS)

    def ends(self, images: Array, slots: Array) -> Array:
        """Mark where a beam next to a point ended at it."""
        rows, columns = self._raster.rows, self._raster.columns
        starts = (slots * rows + self._rows) * columns
        tolerance = self._margin + np.minimum(self._shift, MARGIN)
        found = np.zeros(self.columns.shape, bool)
        for side in (-1, 0, 1):
            reach = images.take(starts + np.clip(self.columns + side, 0, columns - 1))
            found |= np.abs(reach - self._distances) < tolerance
        return found
