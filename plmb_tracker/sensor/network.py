"""Where the other sensors are and what they cover, on this node or any other."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Mask, PointColumns
from plmb_tracker.models.view import Look, visibility
from plmb_tracker.settings import Settings

_SILENT_ROUNDS = 30  # after which a sensor no longer counts


class SensorNetwork:
    """Each sensor's last look. That of a camera claims no rate of detection."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.looks: dict[int, Look] = {}

    def others(self, own: Look) -> list[Look]:
        """Return the last looks of the other sensors that have not fallen silent."""
        oldest = own.stamp - _SILENT_ROUNDS * self.settings.period_ns
        lately = (look for look in self.looks.values() if look.stamp >= oldest)
        return [look for look in lately if look.sensor != own.sensor]

    def ranging(self, own: Look) -> list[Look]:
        """Return the last looks of the sensors that give positions, this one included."""
        looks = (*self.others(own), self.looks.get(own.sensor))
        return [look for look in looks if look is not None and look.detection]

    def baseline(self, own: Look, cameras_only: bool = False) -> float:
        """Return the distance to the farthest other sensor, m."""
        others = [look for look in self.others(own) if not (cameras_only and look.detection)]
        return max((math.dist(look.position, own.position) for look in others), default=0.0)

    def covers(self, own: Look, points: PointColumns) -> Mask:
        """Mark the points in the view of another sensor that gives positions."""
        covered, views = np.zeros(points.shape[1], bool), self.settings.of_sensors
        for look in self.others(own):
            if look.detection:
                covered |= visibility(views[look.sensor], look, points) > 0.5
        return covered
