"""What it says of a track that a sensor misses it, or detects it after many misses."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Floats, Mask, PointColumns
from plmb_tracker.learning.coverage import Coverage
from plmb_tracker.learning.detection import DetectionBounds
from plmb_tracker.learning.notes import Known, Outcome
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import Look, is_posed, visibility
from plmb_tracker.settings import Settings


class Misses:
    """Joins the view, stated or learned, with the rates of detection."""

    def __init__(self, settings: Settings, name: str) -> None:
        self._settings, self._sensor = settings, settings.of_sensor(name)
        self.bounds = DetectionBounds(settings, name)
        learns_view = self._sensor.view == "unlimited" and settings.sensor_learns(name, "detection")
        self.coverage = Coverage() if learns_view else None

    def visibility(self, scan: Scan, look: Look, points: PointColumns) -> Floats:
        """Take note of where a scan's detections are, and return how well it sees the points."""
        if self.coverage is None or not is_posed(scan, self._sensor):
            return visibility(self._sensor, look, points)
        self.coverage.count(look, scan.positions.T)
        return self.coverage.visibility(look, points)

    def terms(self, known: Known, recent: Mask) -> tuple[Floats, Floats]:
        """Return each track's lower bound on detection in full view, and a log factor on its d_s.

        Only a confirmed track is excused for a streak. One that no sensor has seen `recent`ly pays
        for coming back, or it would claim every new target near it.
        """
        notes = known.notes
        streaks = notes["streak"] * known.prior.records["confirmed"]
        low, log_return = self.bounds.after(streaks, notes["hits"] == 0)
        return low, np.where(recent, 0.0, log_return)

    def learn(self, known: Known, outcome: Outcome, visible: Floats, last_scan: int) -> None:
        """Count the hits, and the misses of tracks that any sensor has seen since."""
        notes, records, hit = known.notes, known.prior.records, outcome.hit
        confirmed, seen, streaks = records["confirmed"], records["seen"], notes["streak"]
        by_others = seen >= last_scan + (streaks == 0)
        proven = (confirmed & (hit | by_others)).nonzero()[0]
        if len(proven):
            self.bounds.count(notes["counted"][proven], streaks[proven], (visible * hit)[proven])
            notes["counted"][proven] = streaks[proven]
        if len(self._settings.sensor_names) > 1:
            fresh = confirmed & (seen >= last_scan - self._settings.period_ns)
            self.bounds.count_overlap(int(np.count_nonzero(hit & fresh)), float(visible @ fresh))
        streaks += visible
        streaks[hit] = notes["counted"][hit] = 0.0
