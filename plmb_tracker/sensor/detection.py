"""How often a sensor detects a target, learned within the bounds that were given."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Floats, Mask
from plmb_tracker.sensor.estimators import MEMORY, PRIOR_SAMPLES, Batch, LifeTable
from plmb_tracker.sensor.statistics import PriorTracks
from plmb_tracker.settings import Settings

FIRST_DETECTION = 0.7  # the probability that is assumed until there are counts
FADING = 0.6  # A run of misses that is twice as long is first taken to end this much more seldom.


class Detection:
    """Bounds on the probability of detection, by the length of the run of misses so far.

    Misses come in runs, from occlusion. The lower bound gives the possibility of a miss,
    d_f = 1 − low × visibility, and the upper bound is the possibility of a detection, d_s.
    """

    def __init__(self, settings: Settings, name: str) -> None:
        sensor, is_open = settings.of_sensor(name), settings.sensor_learns(name, "detection")
        self._bounds = low, high = (0.0, 1.0) if is_open else sensor.detection
        start = FIRST_DETECTION if is_open else (low + high) / 2
        self._table = LifeTable(start, FADING if is_open else 1.0, PRIOR_SAMPLES)
        self._period = settings.period_ns
        self.low, self.high = (np.full(len(LifeTable.starts), bound) for bound in self._bounds)
        self._log_return = np.zeros_like(self.low)
        self.of_strangers = low  # the lower bound for a target that only others have detected
        self._overlap = PRIOR_SAMPLES * np.array([start, 1.0])  # hits and chances
        self._runs = Batch()
        if sensor.learn:
            self.refit()
            self.high[0] = high

    def terms(self, tracks: PriorTracks) -> tuple[Floats, Floats]:
        """Return each track's lower bound in full view, and a log factor on its d_s.

        Only a confirmed track is excused for a run of misses. One that no sensor has seen lately
        pays for coming back, or it would claim every new target near it.
        """
        statistics = tracks.statistics
        band = LifeTable.band(statistics["misses"] * tracks.lmb.records["confirmed"])
        low = self.low[band]
        np.minimum(low, self.of_strangers, out=low, where=statistics["hits"] == 0)
        return low, self._log_return[band] * ~tracks.recent

    def count(self, tracks: PriorTracks, hit: Mask, visible: Floats) -> None:
        """Collect the hits, and the misses of tracks that any sensor has detected since.

        Only a later detection shows that the target was there. Counting the misses of tracks that
        are never seen again would teach the filter that misses mean nothing.
        """
        records, statistics, last_scan = tracks.lmb.records, tracks.statistics, tracks.last_scan
        misses, counted, seen = statistics["misses"], statistics["counted"], records["seen"]
        proven = (records["confirmed"] & (hit | (seen >= last_scan + (misses == 0)))).nonzero()[0]
        exposed = (visible * hit)[proven]
        self._runs.add(counted[proven], misses[proven] + exposed, exposed)
        counted[proven] = misses[proven]
        misses += visible
        misses[hit] = counted[hit] = 0.0
        fresh = records["confirmed"] & (seen >= last_scan - self._period)
        self._overlap += np.count_nonzero(hit & fresh), visible @ fresh

    def refit(self) -> None:
        """Narrow the bounds to the rate that was counted, and one standard error above it."""
        if runs := self._runs.take():
            self._table.add(*runs)
        rate, trials = self._table.rates, self._table.trials
        most = rate + np.sqrt((rate * (1.0 - rate) + 1.0 / trials) / trials)
        self.low, self.high = np.clip((rate, most), *self._bounds)
        self._log_return = np.minimum(np.log(self.high / self.high[0]), 0.0)
        self._overlap /= max(self._overlap[1] / MEMORY, 1.0)
        overlap = min(self._overlap[0] / self._overlap[1], self.low[0])
        self.of_strangers = float(max(overlap, self._bounds[0]))
