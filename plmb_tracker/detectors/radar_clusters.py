"""One detection for each target, from a radar that gives several returns of it."""

from __future__ import annotations

import dataclasses

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.arrays import Array, Floats, Indices, Point, PointRows
from plmb_tracker.core.assignment import renumbered
from plmb_tracker.detectors.radar_spread import Spread, SpreadLearner
from plmb_tracker.models.scan import MAX_COORDINATE, Scan, arrays_of
from plmb_tracker.times import SECOND

# Heights and range rates part two returns only at this many times their usual difference, since
# a swinging foot has twice the body's speed, and a standing one has none.
_LENIENCE = 4.0
_FINEST = 1 / 16  # of the radius; nearer returns are joined at once, which saves passes
_MAX_PASSES = 40  # each joins about a third of the clusters


class RadarClusters:
    """Joins the returns of one radar. Until a target has given several, it changes nothing."""

    def __init__(self) -> None:
        self._learner = SpreadLearner()
        self._last: tuple[int, Point] | None = None  # the radar's stamp and position

    def joined(self, scan: Scan) -> Scan:
        """Return the scan with each cluster's mean in place of its returns."""
        origin = np.zeros(3) if scan.sensor_position is None else scan.sensor_position
        velocity = self._velocity(scan.stamp, origin)
        # Where Doppler comes in steps, all of a scan's rates may be zero, and then it has none.
        rates = np.zeros(len(scan.positions)) if scan.range_rates is None else scan.range_rates
        values = np.column_stack((scan.positions, rates))
        usable = (np.abs(values) < MAX_COORDINATE).all(axis=1)
        points, rates = scan.positions[usable], rates[usable]
        ranges = np.maximum(np.linalg.norm(points - origin, axis=1), 1e-9)
        self._learner.add(points, rates, ranges, (points - origin) @ velocity / ranges)
        if self._learner.spread is None or len(points) < 2:
            return scan
        clusters = len(values) + np.arange(len(values))  # the tracker counts the bad returns
        clusters[usable] = _clusters(_scaled(points, rates, self._learner.spread))
        # A cluster has the class and the score of its surest return.
        order = np.arange(len(values)) if scan.scores is None else np.argsort(-scan.scores)
        names, first = np.unique(clusters[order], return_index=True)
        middles = _means(names.searchsorted(clusters), values)
        fields = {name: column[order[first]] for name, column in arrays_of(scan).items()}
        fields["positions"] = middles[:, :3]
        if scan.range_rates is not None:
            fields["range_rates"] = middles[:, 3]
        return dataclasses.replace(scan, **fields)

    def _velocity(self, stamp: int, origin: Point) -> Point:
        (then, there), self._last = self._last or (stamp, origin), (stamp, origin)
        return (origin - there) * (SECOND / (stamp - then) if stamp > then else 0.0)


def _means(groups: Indices, points: PointRows, weights: Floats | None = None) -> PointRows:
    columns = points.T if weights is None else points.T * weights
    sums = np.column_stack([np.bincount(groups, column) for column in columns])
    return sums / np.bincount(groups, weights)[:, None]


def _scaled(points: PointRows, rates: Floats, spread: Spread) -> Array:
    """Return coordinates in which one target's returns lie within 1 of their middle."""
    height = max(_LENIENCE * spread.height, spread.radius)
    rate = _LENIENCE * spread.rate or np.inf
    return np.column_stack((points, rates)) / (spread.radius, spread.radius, height, rate)


def _clusters(points: Array) -> Indices:
    """Return each point's cluster, by centroid linkage up to a distance of about 1.

    Unlike DBSCAN, it does not join two targets over one return that lies between them.
    """
    clusters = np.unique(np.round(points / _FINEST), axis=0, return_inverse=True)[1].ravel()
    centres, counts = _means(clusters, points), np.bincount(clusters)
    for _ in range(_MAX_PASSES):
        if len(centres) < 2:
            break
        own = np.arange(len(centres))
        distance, nearest = (found[:, 1] for found in cKDTree(centres).query(centres, 2))
        # The mean of few returns is itself off the middle, so it may lie further from the others.
        reach = np.sqrt(1 + 1 / np.minimum(counts, counts[nearest]))
        is_mutual = (nearest[nearest] == own) & (distance < reach)
        if not is_mutual.any():
            break
        renamed = renumbered(np.where(is_mutual, np.minimum(own, nearest), own))[1]
        centres, counts = _means(renamed, centres, counts), np.bincount(renamed, counts)
        clusters = renamed[clusters]
    return clusters
