"""Noise and speed as the raw scans show them, with no help from any track."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from plmb_tracker.arrays import Array, Indices, PointRows
from plmb_tracker.sensor.estimators import OUTLYING
from plmb_tracker.sensor.neighbours import nearest

_CLEARLY_NEARER = 4.0  # than the next nearest, which happens to one false detection in sixteen
CHECKS = 12  # whose triples are kept
_QUANTILE = 0.25  # of the misses; it is low since triples that are there by chance miss by more
_SAMPLE = 64  # detections of a scan, which bounds the cost


class Recurrence:
    """Two nearest detections of successive scans predict a third.

    For a target the miss is a second difference, whose variance is 6σ² on each axis. Errors that
    persist from scan to scan do not show in it, so `noise` is a lower bound. `spacing` is the usual
    distance from a detection to the next. The others are 0 until detections recur more
    often than by chance.
    """

    def __init__(self) -> None:
        self.noise = self.spacing = self.speed = self.top_speed = 0.0
        self.targets = 0.0  # that recur, on average
        self.has_news = False  # a scan has come since the last refit
        self._scans: deque[tuple[int, PointRows]] = deque(maxlen=3)
        self._checks: deque[tuple[Array, float]] = deque(maxlen=CHECKS)
        self._spacings: deque[float] = deque([math.inf], maxlen=CHECKS)

    def add(self, stamp: int, points: PointRows) -> None:
        """Take a sensor's next scan, in the plane."""
        self._scans.append((stamp, points))
        self.has_news = True

    def refit(self) -> bool:
        """Look for triples in the last three scans. Return whether they show a target."""
        if not self.has_news or len({stamp for stamp, _ in self._scans}) < 3:
            return False
        self.has_news = False
        stamps, (first, second, third) = zip(*self._scans)
        triples = np.empty((0, 2))  # the miss and the speed of each
        if len(first) and len(second) and len(third):
            rows, found, distances = _clearly_nearest(first[:_SAMPLE], second)
            self._spacings.append(np.sort(distances[:, 1])[len(distances) // 2])
            velocities = (second[found] - first[rows]) * (1e9 / (stamps[1] - stamps[0]))
            predicted = second[found] + velocities * ((stamps[2] - stamps[1]) / 1e9)
            rows, _, distances = _clearly_nearest(predicted, third)
            triples = np.column_stack((distances[rows, 0], np.hypot(*velocities[rows].T)))
            # A value that is repeated, or exact but for its rounding, shows no noise.
            triples = triples[triples[:, 0] > 1e-4 * np.hypot(*(predicted - second[found])[rows].T)]
        elif not len(second):
            return False
        # Dense clutter passes both tests at a rate of 1 / 16², and sparse clutter more easily.
        self._checks.append((triples, 1 / 3 + 3 * min(len(first), _SAMPLE) / _CLEARLY_NEARER**4))
        self._fit(*zip(*self._checks))
        return self.noise > 0 and len(triples) > 0

    def _fit(self, triples: Sequence[Array], chances: Sequence[float]) -> None:
        self.spacing = sorted(self._spacings)[int(_QUANTILE * len(self._spacings))]
        self.noise = self.speed = self.top_speed = self.targets = 0.0
        misses, speeds = np.concatenate(triples).T
        # A detection that is alone in its scan is always the nearest, so the spacing in other scans
        # stands in for its rival.
        rival = max(filter(math.isfinite, self._spacings), default=math.inf)
        counts = _CLEARLY_NEARER * misses < rival
        if np.count_nonzero(counts) >= max(sum(chances), CHECKS / 3):
            misses, speeds = misses[counts], speeds[counts]
            # A part q of round errors in the plane is shorter than √(−2 ln(1 − q)) deviations.
            short = float(np.sort(misses)[int(_QUANTILE * len(misses))])
            deviation = short / math.sqrt(-2 * math.log(1 - _QUANTILE))
            speeds = np.sort(speeds[misses <= OUTLYING * deviation])
            self.noise, self.targets = deviation / math.sqrt(6), len(speeds) / len(triples)
            self.speed, self.top_speed = float(speeds[len(speeds) // 2]), float(speeds[-1])


def _clearly_nearest(points: PointRows, among: PointRows) -> tuple[Indices, Indices, Array]:
    """Return the points that have a clearly nearest neighbour, it, and all distances to two."""
    distances, index = nearest(points, among, min(len(among), 2))
    if len(among) == 1:
        distances = np.hstack((distances, np.full_like(distances, np.inf)))
    rows = (_CLEARLY_NEARER * distances[:, 0] < distances[:, 1]).nonzero()[0]
    return rows, index[rows, 0], distances
