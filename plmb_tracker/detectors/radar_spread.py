"""How widely one target's radar returns scatter, learned from the distances between returns.

Returns that scatter with a deviation σ lie 2σ apart in the root mean square. So as the radius R
grows, the root mean square of the distances below R stays behind: it is 0.71 R for returns that
fill an area, 0.58 R along a wall, and 0.53 R once R = 3.5σ takes in a whole target.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from plmb_tracker.arrays import Array, Floats, PointRows

_PER_OCTAVE = 8
_RADII = 2.0 ** (np.arange(-7 * _PER_OCTAVE, 7 * _PER_OCTAVE) / _PER_OCTAVE)  # m: all that occur
_WHOLE_TARGET = 0.54  # the root mean square over R; see above
_CORE = 0.62  # the same at R = 2.4σ
_CORE_ERROR = 12**-0.5  # the deviation of (r / R)² for one pair in an even spread
_CORE_TO_WHOLE = 5  # steps from the last radius below 2.4σ to 3.5σ
_SIGNIFICANT = 4.0  # deviations of a sum of weights that have no mean
# Within R / 4 lie 17 % of one target's pairs, and none of those of two targets side by side.
_LEAST_CLOSE = 0.06
# Within 4 R lie 16 times the pairs of a clump that chance has made inside a target.
_MOST_FAR = 8.0
_MOST_STEADY = 2.0  # steady returns for each scattered one; within one target they are as many
_WIDEST = 0.5  # of the range; what is wider is the scene, and not a thing in it
_OWN_SPEED_ERROR = 0.1  # of the radar's speed, which is known only from its last two poses
_MEMORY = 300.0  # scans
_SAMPLE = 64  # returns of a scan whose pairs are counted, which bounds the cost


class Spread(NamedTuple):
    """Of the returns of one target."""

    radius: float  # m in the plane, which holds nearly all of them about their middle
    height: float  # m: the root mean square difference between two
    rate: float  # m/s: the same of their range rates


class SpreadLearner:
    """Sums over the pairs of returns in a scan, by their distance: Ripley's K, with marks.

    A pair weighs 2uv / (u² + v²), where u and v are its range rates over ground. That is near 1 on
    one moving target, and averages to 0 on what stands still and on false returns.
    """

    def __init__(self) -> None:
        self.spread: Spread | None = None  # None until a target has given several returns
        self._sums = np.zeros((8, len(_RADII)))
        self._previous: PointRows = np.empty((0, 3))

    def add(self, points: PointRows, rates: Floats, ranges: Floats, own_rates: Floats) -> None:
        """Take a scan's finite returns, and the range rates that the radar's own motion gives."""
        previous, self._previous = self._previous, points
        if len(points) < 2 or not len(previous):
            return
        sample = np.arange(0, len(points), math.ceil(len(points) / _SAMPLE))
        distances = cdist(points[sample, :2], points[:, :2])
        distances[np.arange(len(sample)), sample] = np.inf
        # A target's own returns fall anew in each scan, and those of separate targets repeat.
        beside = distances.min(axis=1)
        before = cdist(points[sample, :2], previous[:, :2]).min(axis=1)
        row, other = (distances < np.minimum(ranges[sample, None], _RADII[-1])).nonzero()
        one, distance = sample[row], distances[row, other]
        speeds = _over_ground(rates, own_rates)
        doubt = (_OWN_SPEED_ERROR * np.abs(own_rates).max()) ** 2 + 1e-12
        weight = 2 * speeds[one] * speeds[other] / (speeds[one] ** 2 + speeds[other] ** 2 + doubt)
        marks = (
            1.0,
            weight,
            distance**2,
            ranges[one],
            (before < beside / 2)[row],
            (beside < before / 2)[row],
            (points[one, 2] - points[other, 2]) ** 2,
            (rates[one] - rates[other]) ** 2 * (weight > 0),
        )
        rings = _RADII.searchsorted(distance)
        new = np.array([np.bincount(rings, weight * mark, len(_RADII)) for mark in marks])
        self._sums = self._sums * (1 - 1 / _MEMORY) + new
        self.spread = self._fitted() or self.spread

    def _fitted(self) -> Spread | None:
        """Return the spread at the least radius that takes in a whole target, if one does."""
        pairs, variance, squares, ranges, steady, scattered, heights, rates = self._sums.cumsum(1)
        padded = np.pad(pairs, 2 * _PER_OCTAVE, "edge")
        close, far = padded[: len(pairs)], padded[-len(pairs) :]  # within R / 4 and 4 R
        chance = np.sqrt(2 * variance)  # each pair is counted from both ends
        fits = (
            (pairs > _SIGNIFICANT * chance)
            & (squares > 0)
            & (squares < pairs * (_WHOLE_TARGET * _RADII) ** 2)
            & (close > _LEAST_CLOSE * pairs)
            & (far < _MOST_FAR * pairs)
            & (steady < _MOST_STEADY * scattered)
            & (pairs * _RADII < _WIDEST * ranges)
        )
        if not fits.any():
            return None
        # Two who walk side by side may pass for one wide target, but its core is that of each.
        whole = int(fits.argmax())
        # A core that is within chance of that must not split a target while the pairs are few.
        is_core = (pairs > 0) & (squares >= (pairs * _CORE**2 - _CORE_ERROR * chance) * _RADII**2)
        ring = min(whole, max(is_core[:whole].nonzero()[0], default=whole) + _CORE_TO_WHOLE)
        height, rate = np.sqrt(np.maximum([heights[ring], rates[ring]], 0.0) / pairs[ring])
        return Spread(float(_RADII[ring]), float(height), float(rate))


def _over_ground(rates: Floats, own_rates: Floats) -> Floats:
    """Return the least speed that each rate can mean: its sign and compensation may be any."""
    readings: Array = rates + np.outer([0, 1, -1], own_rates)
    return readings[np.abs(readings).argmin(axis=0), np.arange(len(rates))]
