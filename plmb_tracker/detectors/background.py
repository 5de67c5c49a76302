"""What earlier sweeps say of a place: seen through, or taken by something fixed.

Earlier sweeps are kept in place of a map. Their number is fixed, so memory does not grow with the
distance driven, and each is trusted only as far as the odometry since then allows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plmb_tracker.arrays import Array, Indices, Integers, Mask, PointRows
from plmb_tracker.detectors.depth import LEVELS, Depth, Raster
from plmb_tracker.detectors.odometry import Pose, errors, stacked
from plmb_tracker.times import SECOND

_MARGIN = 0.1  # m along a beam: three deviations of a poor laser, and about one leg
_SWAY = 0.02  # m across a beam
_DOUBTS = (0.1, 2.0)  # the least and the greatest doubt of the odometry
_SLOW = 0.7  # m/s: at this speed a walker stands out even from poor odometry
_MISPLACED = 0.01  # the share of fixed points that half the doubt may let seem new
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
        self._farthest = 0.0
        self._doubt = 1.0

    def look(self, depth: Depth) -> None:
        """Widen the field of view to wherever a sweep has had a return."""
        returned = np.isfinite(depth.fixed) & (depth.fixed > 0)
        self._in_view |= returned.any(axis=0)
        self._farthest = float(depth.fixed.max(initial=self._farthest, where=returned))

    def at_edge(self, columns: Indices, distances: Array) -> Mask:
        """Mark the returns at the edge of the field of view."""
        seen = np.flatnonzero(self._in_view)
        gaps = np.diff(seen, append=seen[0] + self.raster.columns)
        beyond = (columns - seen[gaps.argmax()] + 2) % self.raster.columns
        at_side = (beyond <= gaps.max() + 4) & (gaps.max() > 4)
        return at_side | (distances > 0.95 * self._farthest)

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
        sight = self._sight(points, stacked([pose]), stacked(self._poses))
        free = sight.passes(self._nearest, slots, self._doubt)
        hit = sight.ends(self._fixed, slots, self._doubt)
        # A recent return may be the target itself, unless the place was free after it.
        settled = np.array([pose.stamp - kept.stamp >= _SETTLED for kept in self._poses])
        flickered = np.logical_or.accumulate(free[::-1], axis=0)[::-1]
        votes = Votes(free.sum(axis=0), (hit & (settled[:, None] | flickered)).sum(axis=0))
        if any(pose.step):
            self._learn_doubt(points[hit[-1] & (hit.sum(axis=0) >= 2) & ~votes.is_new], pose)
        return votes

    def vacated(self, points: PointRows, seen_from: Sequence[Pose], depth: Depth) -> Mask:
        """Mark the earlier returns, each with its own pose, that a sweep sees through."""
        sight = self._sight(points, stacked(seen_from).transpose(0, 2, 1), stacked([depth.pose]))
        return sight.passes(depth.nearest[None], 0, self._doubt)[0]

    def _learn_doubt(self, fixed: PointRows, pose: Pose) -> None:
        """Doubt the odometry twice as much as it takes to keep fixed things in their places."""
        if len(fixed) * _MISPLACED < 0.5:
            return
        slots = np.array(self._slots)[:, None]
        sight = self._sight(fixed[:: len(fixed) // 400 + 1], stacked([pose]), stacked(self._poses))
        misplaced = sight.passes(self._nearest, slots, self._doubt / 2)
        misplaced &= ~sight.passes(self._nearest, slots, _DOUBTS[1])
        factor = 1.25 if misplaced.any(axis=0).mean() > _MISPLACED else 0.9
        speed = 0.0 if pose.rates is None else np.linalg.norm(pose.rates[:3])
        least = max(_DOUBTS[0], _SLOW / max(speed, _SLOW))
        self._doubt = float(np.clip(self._doubt * factor, least, _DOUBTS[1]))

    def _sight(self, points: PointRows, source: Array, viewers: Array) -> _Sight:
        return _Sight(self.raster, self._in_view, self._farthest, points, source, viewers)


class _Sight:
    """Points that were measured from one pose, as other poses see them: (viewers, points)."""

    def __init__(
        self,
        raster: Raster,
        in_view: Mask,
        farthest: float,
        points: PointRows,
        source: Array,
        viewers: Array,
    ) -> None:
        x, y, z = (points.T[:, None] - viewers[:3]).astype(np.float32)
        self._raster, self._poses = raster, (source, viewers)
        self._distances = np.maximum(np.sqrt(x * x + y * y), 1e-3)
        self._columns = raster.columns_of(x, y, viewers[3].astype(np.float32))
        self._rows = raster.rows_of(z, self._distances)
        self._in_view = in_view[self._columns]
        self._margin = _MARGIN + 0.005 * self._distances
        # No return says nothing from much further off than the point is known to be visible.
        measured = np.hypot(*(points.T[:2, None] - source[:2])).astype(np.float32)
        visible = np.maximum(measured + _SWAY, np.minimum(1.1 * measured, 0.95 * farthest))
        self._would_return = self._distances < visible

    def passes(self, nearest: Array, slots: Array | int, doubt: float) -> Array:
        """Mark where every beam near a point went well beyond it."""
        rows, columns = self._raster.rows, self._raster.columns
        shift, angle = errors(*self._poses, doubt)
        width = (angle + (_SWAY + shift) / self._distances) * (columns / (2 * np.pi))
        levels = np.ceil(np.log2(np.maximum(width, 1.0)) - 0.25).astype(np.intp)
        starts = (slots * LEVELS + np.minimum(levels, LEVELS - 1)) * (
            rows * columns
        ) + self._columns
        reach = nearest.take(starts + self._rows * columns)
        if rows > 1 and (has_moved := shift > _SWAY / 10).any():
            # From another place, a beam in the same row may just clear a roof.
            for side in (-1, 1):
                beside = np.clip(self._rows + side * has_moved, 0, rows - 1)
                reach = np.minimum(reach, nearest.take(starts + beside * columns))
        telling = (np.isfinite(reach) | self._would_return) & self._in_view & (levels < LEVELS)
        return telling & (reach > self._distances + self._margin + shift)

    def ends(self, images: Array, slots: Array, doubt: float) -> Array:
        """Mark where a beam next to a point ended at it."""
        rows, columns = self._raster.rows, self._raster.columns
        starts = (slots * rows + self._rows) * columns
        tolerance = self._margin + np.minimum(errors(*self._poses, doubt)[0], _MARGIN)
        found = np.zeros(self._columns.shape, bool)
        for side in (-1, 0, 1):
            reach = images.take(starts + np.clip(self._columns + side, 0, columns - 1))
            found |= np.abs(reach - self._distances) < tolerance
        return found
