"""Noise and speed as the raw scans show them, with no help from any track."""

from __future__ import annotations

import math
import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Floats, Indices, PointRows
from plmb_tracker.learning.neighbours import nearest

_CLEAR = 4.0  # times nearer than the next nearest; in clutter, that happens once in sixteen
_SCANS = 30
_SAMPLE = 64  # detections of a scan
_LEAST_TRIPLES = 6
# Triples a scan that clutter alone may give: this many, and more for each detection.
_CHANCE, _CHANCE_EACH = 0.2, 0.01
_STEADY = 0.8  # the part of the scans with one detection, at which it is a target however it jumps


class _Summary(NamedTuple):
    """Of one scan."""

    size: int
    first: list[float]  # the position of its first detection, if it has one
    misses: list[float]
    speeds: list[float]


class Recurrence:
    """Two nearest detections of successive scans predict a third.

    For a target the miss is a second difference, of variance 6σ². Errors that persist from scan to
    scan do not show in it, so `noise` is a lower bound. Both values are 0 until detections recur
    more often than by chance.
    """

    def __init__(self) -> None:
        self.noise = self.speed = 0.0
        self._last: tuple[int, PointRows] | None = None
        self._pairs: tuple[PointRows, PointRows] | None = None  # their ends and their velocities
        self._scans: deque[_Summary] = deque(maxlen=_SCANS)

    def add(self, stamp: int, positions: PointRows) -> None:
        """Take a sensor's next scan, in the plane."""
        last, pairs, count = self._last, self._pairs, len(positions)
        self._last, self._pairs = (stamp, positions) if count else None, None
        summary = _Summary(count, positions[0].tolist() if count else [], [], [])
        self._scans.append(summary)
        if count and last is not None and stamp > last[0]:
            seconds, rival = (stamp - last[0]) / 1e9, self._unseen_rival()
            if pairs is not None:
                ends, velocities = pairs
                rows, _, misses = _clearly_nearest(ends + seconds * velocities, positions, rival)
                summary.misses.extend(misses.tolist())
                summary.speeds.extend(np.hypot(*velocities[rows].T).tolist())
            rows, found, _ = _clearly_nearest(last[1][:_SAMPLE], positions, rival)
            self._pairs = (positions[found], (positions[found] - last[1][rows]) / seconds)
        misses_so_far = [miss for scan in self._scans for miss in scan.misses]
        chance = sum(_CHANCE + _CHANCE_EACH * min(scan.size, _SAMPLE) for scan in self._scans)
        self.noise = self.speed = 0.0
        if len(misses_so_far) >= max(_LEAST_TRIPLES, chance):
            # The median length of a round error in the plane is √(2 ln 2) deviations.
            self.noise = statistics.median(misses_so_far) / math.sqrt(6 * 2 * math.log(2))
            self.speed = statistics.median(speed for scan in self._scans for speed in scan.speeds)

    def _unseen_rival(self) -> float:
        """Return how far off a second detection would be, in a scan that has only one."""
        singles = sum(scan.size == 1 for scan in self._scans)
        if singles >= max(_STEADY * len(self._scans), _LEAST_TRIPLES):
            return math.inf
        x, y = zip(*(scan.first for scan in self._scans if scan.size))
        return math.hypot(max(x) - min(x), max(y) - min(y)) / 2


def _clearly_nearest(
    points: PointRows, among: PointRows, rival: float
) -> tuple[Indices, Indices, Floats]:
    """Return the points that have one clearly nearest neighbour, those, and their distances."""
    distance, index = nearest(points, among, min(len(among), 2))
    rows = (_CLEAR * distance[:, 0] < (distance[:, 1] if len(among) > 1 else rival)).nonzero()[0]
    return rows, index[rows, 0], distance[rows, 0]
