"""The places at which something that is not fixed was seen, until a sweep sees them empty."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices, Mask, PointRows
from plmb_tracker.detectors.background import Background, Sight
from plmb_tracker.detectors.range_image import RangeImage
from plmb_tracker.detectors.viewpoint import Viewpoint
from plmb_tracker.models.foreground import PROVEN, RESOLUTION, SETTLED, STRIDE
from plmb_tracker.sensor import neighbours
from plmb_tracker.times import SECOND

_MOST_PLACES = 6000  # twice what a street shows to a lidar in a second


class Past(NamedTuple):
    """What is remembered of the places of each cluster."""

    stayed: Floats  # the share of them that were taken before
    vacated: Floats  # the places beside it that are now seen empty, for each of its own
    idle: Floats  # s since a sweep last showed motion there; infinite for never
    held: Floats  # s for which what is there does not yet count as fixed
    brought: Floats  # the same of the places that it may have come from


class Places:
    """A memory by place. It follows nothing from one place to the next."""

    def __init__(self, scene: Background, first: Viewpoint) -> None:
        self._scene, self._view, self._now = scene, first.column[:, 0], 0.0
        # A column for each: x, y and z; when it was seen, last moved and expires; and its view.
        self._table, self._is_empty = np.empty((6 + len(self._view), 0)), np.empty(0, bool)

    def look(self, image: RangeImage, view: Viewpoint) -> None:
        """Forget what has expired or was empty, and find the places that a sweep sees through."""
        self._view, self._now = view.column[:, 0], view.stamp / SECOND
        if not len(self._is_empty):
            return
        seen, held = self._table[3], self._table[5]
        kept = (~self._is_empty & (self._now < np.maximum(seen + SETTLED, held))).nonzero()[0]
        table = self._table.take(kept[seen[kept].argsort(kind="stable")[-_MOST_PLACES:]], axis=1)
        sight = Sight(self._scene, table[:3].T, table[6:, None], view.column)
        self._table, self._is_empty = table, sight.passes(image.nearest, 0)[0]

    def are_by_target(self, points: PointRows) -> Mask:
        """Mark the points that share a coarse square with something that has clearly moved."""
        places = self._table[:2].compress(self._table[5] > self._now + PROVEN, axis=1)
        if not places.size:
            return np.zeros(len(points), bool)
        own, taken = ((1, 2**26) @ np.floor(p / (STRIDE / 2)) for p in (points.T[:2], places))
        return (taken := np.sort(taken)).take(taken.searchsorted(own), mode="clip") == own

    def recall(self, points: PointRows, clusters: Indices, margins: Floats) -> Past:
        """Return the past of a sweep's clusters, given their points."""
        counts, places = np.bincount(clusters), self._table[:2].T
        seen, moved, held = self._table[3:6] - self._now
        self._found = gaps, nearest = _nearest(points[:, :2], places)
        staying, there = clusters[gaps < margins], nearest[gaps < margins]
        idle, kept, brought = np.full(len(counts), np.inf), *np.zeros((2, len(counts)))
        np.minimum.at(idle, staying, -moved[there])
        np.maximum.at(kept, staying, held[there])
        # A target may touch something that has just come into view, and must not pass its hold on.
        kept *= np.bincount(staying, held[there] > 0, len(counts)) > counts / 3
        recent = ((self._is_empty | (held > 0)) & (seen > -SETTLED)).nonzero()[0]
        ways, to = _nearest(places[recent], points[:, :2])
        # What was there already has not come from far away.
        has_come = ways < gaps[to] + 3 * margins[to]
        recent, to = recent[has_come], clusters[to[has_come]]
        np.maximum.at(brought, to, held[recent])
        vacated = np.bincount(to, self._is_empty[recent], len(counts)) / counts
        stayed = np.bincount(clusters, gaps < RESOLUTION / 2) / counts
        return Past(stayed, vacated, idle, kept, brought)

    def add(self, points: PointRows, idle: Floats, held: Floats) -> None:
        """Take the points that were last recalled, each with the times of its cluster."""
        (gaps, nearest), times = self._found, self._now + np.array([0 * held, -idle, held])
        is_new = (gaps > self._scene.raster.square) | np.append(self._is_empty, True)[nearest]
        self._table[3:6, nearest[~is_new]] = times[:, ~is_new]
        new = np.concatenate([points.T, times, self._view.repeat(len(points), axis=1)])
        self._table = np.concatenate([self._table, new.compress(is_new, axis=1)], axis=1)
        self._is_empty = np.concatenate([self._is_empty, ~is_new[is_new]])


def _nearest(points: PointRows, among: PointRows) -> tuple[Array, Array]:
    if not len(among):
        return np.full(len(points), np.inf), np.zeros(len(points), np.intp)
    gaps, rows = neighbours.nearest(points, among)
    return gaps[:, 0], rows[:, 0]
