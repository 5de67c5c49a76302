"""Which clusters have been seen to travel, so that they stay targets when they stop."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.arrays import Floats, Mask, Point, PointRows
from plmb_tracker.detectors.background import Background
from plmb_tracker.detectors.depth import Depth, Pose
from plmb_tracker.detectors.shapes import PERSON
from plmb_tracker.times import SECOND

_STEP = 0.3  # m: more than a centre shifts when something is seen from another side
_REACH = 0.5  # m from a person's last centre to the next, or to a foot
_RUNNER, _VEHICLE = 4.0, 40.0  # m/s
_HIDDEN = 5 * SECOND  # how long a target is remembered unseen
_PATIENCE = 3 * SECOND  # how long a start is watched
_MOST = 2000


@dataclass(frozen=True)
class _Trail:
    """A cluster, followed from sweep to sweep by nearness alone."""

    centre: Point
    length: float
    seen: int  # ns
    start: Point  # an earlier centre
    anchor: Point  # one of its returns at that time
    pose: Pose  # of the sensor at that time
    moved: int | None = None  # ns, when it was last seen to travel


class Movers:
    """The trails of the clusters that are not known to be fixed."""

    def __init__(self, hold: float) -> None:
        self._hold = hold * SECOND
        self._trails: list[_Trail] = []
        self._stamp = 0

    def centres(self) -> PointRows:
        """Return where the last sweep showed those that have travelled, in the plane."""
        now = self._stamp
        centres = [t.centre for t in self._trails if t.seen == now and self._is_held(t, now)]
        return np.reshape(centres, (-1, 2))

    def near(self, points: PointRows) -> Mask:
        """Mark the points that are within reach of something that has travelled."""
        held = [trail for trail in self._trails if self._is_held(trail, self._stamp)]
        if not held:
            return np.zeros(len(points), bool)
        reach = np.array([max(_REACH, trail.length / 2) for trail in held] + [0.0])
        tree = cKDTree([trail.centre for trail in held])
        distances, nearest = tree.query(points[:, :2], distance_upper_bound=reach.max())
        return distances < reach[nearest]

    def update(
        self,
        centres: PointRows,
        lengths: Floats,
        anchors: PointRows,
        is_new: Mask,
        depth: Depth,
        background: Background,
    ) -> Mask:
        """Take a sweep's clusters, and mark those that have travelled.

        A centre also shifts while a wall comes into view. So a cluster has travelled only if it
        is where there was nothing, or there is nothing where it was.
        """
        pose, now = depth.pose, depth.pose.stamp
        trails = [
            _Trail(centre, length, now, centre, anchor, pose)
            for centre, length, anchor in zip(centres, lengths, anchors)
        ]
        continued = set()
        if self._trails and trails:
            distances, nearest = cKDTree([t.centre for t in self._trails]).query(centres)
            earlier = [self._trails[index] for index in nearest]
            vacated = background.vacated(
                np.array([t.anchor for t in earlier]), [t.pose for t in earlier], depth
            )
            interval = min((now - self._stamp) / SECOND, 0.25)
            for index, (old, fresh) in enumerate(zip(earlier, trails)):
                speed = _VEHICLE if min(old.length, fresh.length) > PERSON else _RUNNER
                if distances[index] > max(_REACH, speed * interval):
                    continue
                continued.add(nearest[index])
                shifted = np.hypot(*(fresh.centre - old.start)) > _STEP
                if shifted and (is_new[index] or vacated[index]):
                    trails[index] = replace(fresh, moved=now)
                elif now - old.pose.stamp > _PATIENCE:
                    trails[index] = replace(fresh, moved=old.moved)
                else:
                    trails[index] = replace(old, centre=fresh.centre, length=fresh.length, seen=now)
        held = np.array([self._is_held(trail, now) for trail in trails], bool)
        hidden = [
            trail
            for index, trail in enumerate(self._trails)
            if index not in continued
            and now - trail.seen < (_HIDDEN if self._is_held(trail, now) else SECOND // 4)
        ]
        self._trails, self._stamp = (trails + hidden)[:_MOST], now
        return held

    def _is_held(self, trail: _Trail, now: int) -> bool:
        return trail.moved is not None and now - trail.moved <= self._hold
