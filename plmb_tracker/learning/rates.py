"""Rates of detection, clutter and birth, learned within the intervals that the user gave."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Floats
from plmb_tracker.settings import SensorSettings

# Misses come in bursts, from occlusion. So detection is learned apart for tracks by how many
# scans in a row, in full view, have missed them.
_STREAKS = np.array([1.0, 3.0, 9.0, 30.0])
_STARTS = np.append(0.0, _STREAKS)[:, None]
_WIDTHS = np.append(_STREAKS, np.inf)[:, None] - _STARTS
_CLUTTER_MEMORY = 30  # scans
_DETECTION_MEMORY = 300.0  # targets in full view
_BIRTH_MEMORY = 10.0  # rounds
_PRIOR_TARGETS = 10.0


class DetectionBounds:
    """For each length of streak, an interval that narrows as hits and misses are counted."""

    def __init__(self, sensor: SensorSettings) -> None:
        self._given = sensor.detection
        low, high = self._given
        bounds = ((low + high) / 2 if sensor.learn else low, high)
        self.low, self.high = (np.full(len(_STREAKS) + 1, bound) for bound in bounds)
        self._hits, self._chances = [0.0] * len(self.low), [0.0] * len(self.low)

    def after(self, streaks: Floats) -> Floats:
        """Return the lower bound for tracks with these streaks."""
        bounds: Floats = self.low[_STREAKS.searchsorted(streaks + 0.5)]
        return bounds

    def count(self, streaks: Floats, visibilities: Floats) -> None:
        """Add the streaks that a scan ended with a hit.

        Only a hit shows that the target was there all along. Counting the misses of tracks that
        are never seen again would teach the filter that misses mean nothing.
        """
        kinds = _STREAKS.searchsorted(streaks + visibilities / 2)
        hits = np.bincount(kinds, visibilities > 0, len(self.low)).tolist()
        spans = np.minimum(np.maximum(streaks + visibilities - _STARTS, 0.0), _WIDTHS)
        chances = spans.sum(axis=1).tolist()
        low, high = self._given
        rate = (low + high) / 2
        for i, chance in enumerate(chances):
            kept = math.exp(-chance / _DETECTION_MEMORY)
            self._hits[i] = kept * self._hits[i] + hits[i]
            self._chances[i] = kept * self._chances[i] + chance
            # Until a streak has counts of its own, it takes the rate of the shorter one.
            total = self._chances[i] + _PRIOR_TARGETS
            rate = min((self._hits[i] + _PRIOR_TARGETS * rate) / total, 1.0)
            margin = math.sqrt((rate * (1 - rate) + 1 / total) / total)
            self.low[i] = min(max(rate, low), high)
            self.high[i] = min(max(rate + margin, low), high)


class ClutterRate:
    """The mean count of false detections a scan. If it is not learned, the bounds' middle."""

    def __init__(self, sensor: SensorSettings) -> None:
        self._low, self._high = sensor.clutter
        self._learns, self._scans = sensor.learn, 0
        self._mean = self.value = math.sqrt(self._low * self._high)

    def expected(self, detections: int) -> float:
        """Return the rate for a scan. The very first has only its own size to go by."""
        if self._learns and not self._scans:
            return min(max(detections, self._low), self._high)
        return self.value

    def count(self, false_detections: float) -> None:
        """Add a scan's number of detections that no track explains."""
        self._scans = min(self._scans + 1, _CLUTTER_MEMORY)
        self._mean += (false_detections - self._mean) / self._scans
        self.value = min(max(self._mean, self._low), self._high)


class BirthRate:
    """Births a round: the upper bound at first, and then the rate at which tracks are confirmed."""

    def __init__(self, low: float, high: float) -> None:
        self._low, self._high = low, high
        self._mean = self.value = high

    def count(self, confirmed: float) -> None:
        """Add a round's newly confirmed tracks. A burst of them, as at the start, soon fades."""
        self._mean += (min(confirmed, _BIRTH_MEMORY * self._high) - self._mean) / _BIRTH_MEMORY
        self.value = min(max(self._mean, self._low), self._high)
