"""A sensor's clutter rate and detection bounds, learned within the intervals that the user gave."""

from __future__ import annotations

import math

from plmb_tracker.settings import SensorSettings

_CLUTTER_MEMORY = 30  # scans
_DETECTION_MEMORY = 300.0  # targets in full view
_PRIOR_TARGETS = 4.0


class DetectionBounds:
    """An interval on the probability of detection that narrows as hits and misses are counted."""

    def __init__(self, sensor: SensorSettings) -> None:
        self._given = self.low, self.high = sensor.detection
        self._chances = _PRIOR_TARGETS
        self._hits = _PRIOR_TARGETS * (self.low + self.high) / 2

    def count(self, hits: float, chances: float) -> None:
        """Add a scan's hits on established tracks, and the sum of their visibilities."""
        kept = math.exp(-chances / _DETECTION_MEMORY)
        self._hits = kept * self._hits + hits
        self._chances = kept * self._chances + chances
        rate, margin = self._hits / self._chances, 0.5 / math.sqrt(self._chances)
        low, high = self._given
        self.low = min(max(rate - margin, low), high)
        self.high = min(max(rate + margin, low), high)


class ClutterRate:
    """The mean number of false detections a scan. Until it is learned, the upper bound."""

    def __init__(self, sensor: SensorSettings) -> None:
        self._low, self._high = sensor.clutter
        self._scans = 0
        self._mean = self.value = self._high

    def count(self, false_detections: float) -> None:
        """Add a scan's number of detections that no track explains."""
        self._scans = min(self._scans + 1, _CLUTTER_MEMORY)
        self._mean += (false_detections - self._mean) / self._scans
        self.value = min(max(self._mean, self._low), self._high)
