"""Which clusters are targets, by what became of them from sweep to sweep."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.arrays import Floats, Integers, Mask, Point, PointRows
from plmb_tracker.detectors.background import Background
from plmb_tracker.detectors.depth import Depth
from plmb_tracker.detectors.odometry import Pose
from plmb_tracker.detectors.shapes import PERSON
from plmb_tracker.detectors.specks import Specks
from plmb_tracker.times import SECOND

_STEP = 0.3  # m: more than a centre shifts when something is seen from another side
_SURE = 4  # such steps
_REACH = 0.5  # m from a person's last centre to the next, or to a foot
_RUNNER, _VEHICLE = 4.0, 40.0  # m/s
_HIDDEN, _MISSED = 5 * SECOND, SECOND // 4  # how long a target, and any trail, lasts unseen
_PATIENCE = 3 * SECOND  # how long a start is watched
_ARRIVAL = SECOND // 2  # what is new for this long in every sweep is no glint
_FEW = 3  # points; the edge of something fixed gives as many now and then
_SLIM = 0.2  # m: one leg, or as much as glints now and then on something dark
_RUN, _RUN_AMONG_SPECKS = 3, 8  # sweeps in a row that make a faint cluster believed
_MOST = 2000


@dataclass(frozen=True)
class Sightings:
    """A sweep's clusters that are not known to be fixed."""

    centres: PointRows  # in the plane
    lengths: Floats
    anchors: PointRows  # a return in the middle of each
    counts: Integers  # of points in the largest piece of each
    is_new: Mask  # lies where there was nothing


@dataclass(frozen=True)
class _Start:
    """Where a cluster was."""

    centre: Point
    anchor: Point
    pose: Pose


@dataclass(frozen=True)
class _Trail:
    """A cluster, followed by nearness alone. Times are in ns."""

    centre: Point
    length: float
    count: int
    is_new: bool
    seen: int
    start: _Start
    came: int  # since when it has been new in every sweep
    run: int = 1  # sweeps in a row
    sightings_left: int = 0  # in which it is believed, however faint
    steps: int = 0  # that it was seen to travel
    moved: int = 0  # when it made the last


class Movers:
    """The trails of clusters. One that has travelled is held: it stays a target when it stops."""

    def __init__(self, hold: float) -> None:
        self._hold = hold * SECOND
        self._trails: list[_Trail] = []
        self._specks = Specks()
        self._stamp = 0

    def centres(self) -> PointRows:
        """Return where the last sweep showed those that are held, in the plane."""
        centres = [t.centre for t in self._trails if t.seen == self._stamp and self._is_held(t)]
        return np.reshape(centres, (-1, 2))

    def near(self, points: PointRows) -> Mask:
        """Mark the points that are within reach of one that is held."""
        held = [trail for trail in self._trails if self._is_held(trail)]
        if not held:
            return np.zeros(len(points), bool)
        reach = np.array([max(_REACH, trail.length / 2) for trail in held] + [0.0])
        tree = cKDTree([trail.centre for trail in held])
        distances, nearest = tree.query(points[:, :2], distance_upper_bound=reach.max())
        return distances < reach[nearest]

    def update(self, seen: Sightings, depth: Depth, background: Background) -> tuple[Mask, Mask]:
        """Take a sweep's clusters. Mark those that are no specks, and those that are held."""
        now, speck = depth.pose.stamp, self._specks.usual_size()
        trails = [
            _Trail(centre, length, count, is_new, now, _Start(centre, anchor, depth.pose), now)
            for centre, length, anchor, count, is_new in zip(
                seen.centres, seen.lengths, seen.anchors, seen.counts, seen.is_new
            )
        ]
        links = self._links(trails, now)
        if links:
            vacated = _vacated([self._trails[old] for old in links.values()], depth, background)
            heirs = {links[index]: index for index in sorted(links, key=seen.counts.__getitem__)}
            for (index, old), has_left in zip(links.items(), vacated):
                # A speck beside a target gains nothing by it.
                if heirs[old] == index or trails[index].count > speck:
                    trails[index] = self._continued(self._trails[old], trails[index], has_left)
        for index, trail in enumerate(trails):
            if trail.run >= (_RUN_AMONG_SPECKS if trail.count <= speck else _RUN):
                trails[index] = replace(trail, sightings_left=_RUN_AMONG_SPECKS)
            elif not self._is_believed(trail):
                trails[index] = replace(trail, steps=0)
        continued = set(links.values())
        lost = [trail for index, trail in enumerate(self._trails) if index not in continued]
        self._specks.count(
            [t.count for t in lost if t.seen == self._stamp and t.run == 1 and t.is_new]
        )
        self._stamp = now
        self._trails = (trails + self._still_there(lost, depth, background))[:_MOST]
        believed = np.array([self._is_believed(trail) for trail in trails], bool)
        believed |= (seen.counts > max(speck, _FEW)) & (seen.lengths > _SLIM)
        return believed, np.array([self._is_held(trail) for trail in trails], bool)

    def _still_there(
        self, lost: list[_Trail], depth: Depth, background: Background
    ) -> list[_Trail]:
        """Return the trails that outlast a miss. One who stood stays until the place is empty."""
        kept, stood = [], []
        for trail in lost:
            if self._stamp - trail.seen < (_HIDDEN if self._is_held(trail) else _MISSED):
                kept.append(trail)
            elif self._is_held(trail) and trail.seen - trail.moved > _PATIENCE:
                stood.append(trail)
        return kept + [t for t, gone in zip(stood, _vacated(stood, depth, background)) if not gone]

    def _links(self, trails: list[_Trail], now: int) -> dict[int, int]:
        """Return the earlier trail of each that has one. The parts of a group share theirs."""
        if not self._trails or not trails:
            return {}
        tree = cKDTree([trail.centre for trail in self._trails])
        centres = np.array([trail.centre for trail in trails])
        distances, nearest = tree.query(centres)
        interval = min((now - self._stamp) / SECOND, 0.25)
        links = {}
        for index, (trail, distance, old) in enumerate(zip(trails, distances, nearest.tolist())):
            speed = _VEHICLE if min(trail.length, self._trails[old].length) > PERSON else _RUNNER
            if distance <= max(_REACH, speed * interval):
                links[index] = old
        # What first shows of a hidden target may be too far from it to be known for it.
        for old in set(range(len(self._trails))).difference(links.values()):
            if self._is_held(self._trails[old]):
                gaps = np.hypot(*(centres - self._trails[old].centre).T)
                index = int(gaps.argmin())
                if gaps[index] <= _REACH and not self._is_held(self._trails[links[index]]):
                    links[index] = old
        return links

    def _continued(self, old: _Trail, fresh: _Trail, has_left: bool) -> _Trail:
        now, start, moved = fresh.seen, old.start, old.moved
        steps = old.steps if self._is_held(old) else 0
        # A centre also shifts while a wall comes into view. So a cluster has travelled only if it
        # is where there was nothing, or there is nothing where it was.
        if np.hypot(*(fresh.centre - start.centre)) > _STEP and (fresh.is_new or has_left):
            start, moved, steps = fresh.start, now, min(steps + 1, _SURE)
        elif now - start.pose.stamp > _PATIENCE:
            start = fresh.start
        run = old.run + 1 if old.seen == self._stamp else 1
        came = old.came if run > 1 and old.is_new and fresh.is_new else now
        # One who steps out from behind something may stop before being seen to travel.
        if not steps and old.seen < came + _ARRIVAL <= now:
            steps, moved = 1, now
        return replace(
            fresh,
            start=start,
            came=came,
            run=run,
            sightings_left=old.sightings_left - 1,
            steps=steps,
            moved=moved,
        )

    def _is_believed(self, trail: _Trail) -> bool:
        return trail.sightings_left > 0

    def _is_held(self, trail: _Trail) -> bool:
        # One step may be an error, and a walk is not.
        hold = self._hold * (trail.steps / _SURE) ** 2
        return trail.steps > 0 and self._stamp - trail.moved <= hold


def _vacated(trails: list[_Trail], depth: Depth, background: Background) -> Mask:
    """Mark the trails whose start a sweep sees through."""
    if not trails:
        return np.zeros(0, bool)
    anchors = np.array([trail.start.anchor for trail in trails])
    return background.vacated(anchors, [trail.start.pose for trail in trails], depth)
