"""When each sensor has lately looked, so that waits can be counted in scans and not in rounds."""

from __future__ import annotations

import itertools
import statistics
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from plmb_tracker.arrays import Mask, Records
from plmb_tracker.core.labels import sensor_of
from plmb_tracker.models.view import Look
from plmb_tracker.settings import MAX_SENSORS, Settings

_TRIAL_SCANS = 2  # a newborn gets this many scans for its next detection, so it survives one miss
_KEPT_SCANS = 5


def usual_interval(stamps: Iterable[int]) -> int:
    """Return the median time between two or more stamps. A lost scan only lengthens one."""
    return statistics.median_low(later - earlier for earlier, later in itertools.pairwise(stamps))


class Cadence:
    """The stamps of each sensor's last scans."""

    def __init__(self, settings: Settings) -> None:
        self._period = settings.period_ns
        self._stamps: dict[int, deque[int]] = {}
        self._trial_began = np.full(MAX_SENSORS + 1, np.iinfo(np.int64).max)  # by a label's sensor

    def add(self, looks: Sequence[Look]) -> None:
        """Take a round's looks."""
        for look in looks:
            stamps = self._stamps.setdefault(look.sensor, deque(maxlen=_KEPT_SCANS))
            stamps.append(look.stamp)
            self._trial_began[look.sensor + 1] = stamps[max(len(stamps) - _TRIAL_SCANS, 0)]

    @property
    def scans_a_round(self) -> float:
        """How many scans of the fastest sensor a round holds, up to 1."""
        intervals = [usual_interval(each) for each in self._stamps.values() if len(each) > 1]
        return self._period / max(min(intervals, default=0), self._period)

    def on_trial(self, records: Records) -> Mask:
        """Mark the tentative tracks that the sensor which began them has not yet missed twice."""
        began = self._trial_began[sensor_of(records["label"])]
        return (records["seen"] >= began) & ~records["confirmed"]
