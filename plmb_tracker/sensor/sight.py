"""Where a camera could have seen a target, and whether it still sees at all."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Floats, PointColumns
from plmb_tracker.core.lineage import is_unranged
from plmb_tracker.models.view import EDGE, Look, in_sector, miss
from plmb_tracker.sensor.statistics import PriorTracks

_NARROWEST = 1e-3  # rad, as for a view that is configured
_LOG_BLIND = math.log(0.01)  # the possibility of a run of empty scans, below which it is no chance


class Sight:
    """A calibration gives the angle, if any. Only detections show how near and far a camera sees.

    It is blind from when it has missed too much of what other sensors see, until it next detects.
    """

    def __init__(self) -> None:
        self.angle, self._near, self._far = 0.0, math.inf, 0.0
        self._last_detection, self._log_chance = -math.inf, 0.0  # of the empty scans since
        self.blind_scans = 0  # those of them that had another sensor's target in view
        self.longest_blindness = 0

    def visibility(self, look: Look, angle: float, tracks: PriorTracks) -> Floats:
        """Return how well it sees each component. One along a ray has no range to be out of."""
        self.angle = max(self.angle, angle, _NARROWEST)
        points = tracks.motion.position(tracks.lmb.mixture.mean)
        ranges = self._near / (1 + EDGE), self._far / (1 - EDGE)
        seen = in_sector(look, points, self.angle, ranges if self._far else None)
        if (guessed := is_unranged(tracks.lmb.mixture.tag)).any():
            seen[guessed] = in_sector(look, points[:, guessed], self.angle, None)
        return seen

    def count_detections(self, look: Look, located: PointColumns) -> None:
        """Take a scan that was not empty, and the places of the targets that it located."""
        ranges = np.linalg.norm(located - look.position[:, None], axis=0)
        self._near, self._far = ranges.min(initial=self._near), ranges.max(initial=self._far)
        x, y = look.in_own_frame(located[:2].T).T
        self.angle = min(2 * np.abs(np.arctan2(y, x)).max(initial=self.angle / 2), math.tau)
        self._last_detection, self._log_chance, self.blind_scans = look.stamp, 0.0, 0

    def is_blind(self, tracks: PriorTracks, chances: Floats, period: int) -> bool:
        """Take an empty scan, with the chance that it had of detecting each track."""
        seen = tracks.lmb.records["seen"]
        by_others = (seen >= tracks.last_scan - period) & (seen > self._last_detection)
        log_chance = float(np.log(miss(chances[by_others & tracks.established])).sum())
        self._log_chance += log_chance
        self.blind_scans += self._log_chance < _LOG_BLIND and log_chance < 0
        self.longest_blindness = max(self.longest_blindness, self.blind_scans)
        return self._log_chance < _LOG_BLIND
