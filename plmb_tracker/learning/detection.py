"""How often a sensor detects a target, learned within the interval that the user gave."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Floats, Mask
from plmb_tracker.settings import Settings

# Misses come in bursts, from occlusion. So detection is learned apart for tracks by how many
# scans in a row, in full view, have missed them.
_STREAKS = np.array([1.0, 3.0, 9.0, 30.0, 100.0])
_STARTS = np.append(0.0, _STREAKS)[:, None]
_WIDTHS = np.append(_STREAKS, np.inf)[:, None] - _STARTS
_MEMORY = 300.0  # targets in full view
_MEMORIES = (_MEMORY * (1 + _STARTS[:, 0] / 10)).tolist()  # one long streak must not fill its own
_PRIOR_TARGETS = 10.0
# With no bounds, a longer streak is first taken to end this much more seldom.
_FADING = 0.6
_OPEN_START = 0.7


class DetectionBounds:
    """For each length of streak, an interval that narrows as hits and misses are counted."""

    def __init__(self, settings: Settings, name: str) -> None:
        sensor, is_open = settings.of_sensor(name), settings.sensor_learns(name, "detection")
        self._given = low, high = (0.0, 1.0) if is_open else sensor.detection
        self._start = _OPEN_START if is_open else (low + high) / 2
        self._fading = _FADING if is_open else 1.0
        self.low, self.high = [low] * len(_STARTS), [high] * len(_STARTS)
        self._hits, self._chances = [0.0] * len(self.low), [0.0] * len(self.low)
        self._overlap = self._start  # the part of the targets that others see which this one sees
        self._compared = _PRIOR_TARGETS
        if sensor.learn:
            self._narrow()
            self.high[0] = high

    @property
    def of_strangers(self) -> float:
        """The lower bound for a target that only other sensors have detected."""
        return max(min(self._overlap, self.low[0]), self._given[0])

    def after(self, streaks: Floats, strangers: Mask) -> tuple[Floats, Floats]:
        """Return the lower bound for each track, and log(d_s / d_s after a hit)."""
        kinds = _STREAKS.searchsorted(streaks + 0.5)
        after_hit = self.high[0]
        log_return = [math.log(high / after_hit) if high < after_hit else 0.0 for high in self.high]
        low, log_factor = np.array((self.low, log_return)).take(kinds, 1)
        return np.minimum(low, self.of_strangers, out=low, where=strangers), log_factor

    def count(self, counted: Floats, streaks: Floats, hits: Floats) -> None:
        """Add the misses from `counted` up to `streaks`, and then a hit of the visibility `hits`.

        Only a later detection shows that the target was there. Counting the misses of tracks that
        are never seen again would teach the filter that misses mean nothing.
        """
        kinds = _STREAKS.searchsorted(streaks + hits / 2)
        found = np.bincount(kinds, hits > 0, len(self._hits)).tolist()
        lengths = np.concatenate((streaks + hits, counted))
        within = np.minimum(np.maximum(lengths - _STARTS, 0.0), _WIDTHS)
        passed = np.add.reduce(within[:, : len(hits)] - within[:, len(hits) :], axis=1)
        for i, chances in enumerate(passed.tolist()):
            if chances or found[i]:
                kept = math.exp(-chances / _MEMORIES[i])
                self._hits[i] = kept * self._hits[i] + found[i]
                self._chances[i] = kept * self._chances[i] + chances
        self._narrow()

    def count_overlap(self, hits: int, chances: float) -> None:
        """Add how many of the targets that other sensors have just seen this one saw too."""
        self._compared = min(self._compared + chances, _MEMORY)
        self._overlap += (hits - chances * self._overlap) / max(self._compared, chances)

    def _narrow(self) -> None:
        (low, high), expected = self._given, self._start
        for i, (hits, chances) in enumerate(zip(self._hits, self._chances)):
            # Until a streak has counts of its own, it follows the shorter one.
            total = chances + _PRIOR_TARGETS
            rate = (hits + _PRIOR_TARGETS * expected) / total
            rate = rate if rate < 1.0 else 1.0
            most = rate + math.sqrt((rate * (1 - rate) + 1 / total) / total)
            self.low[i] = low if rate < low else high if rate > high else rate
            self.high[i] = low if most < low else high if most > high else most
            expected = rate * self._fading
