"""What a node's observers have in common."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Integers, Mask, PointColumns
from plmb_tracker.core.labels import sensor_of
from plmb_tracker.learning.births import Births
from plmb_tracker.models.view import Look, visibility
from plmb_tracker.settings import Settings

_SILENT_ROUNDS = 30


class Company:
    """The targets that are yet to be seen, and the sensors that look for them, on any node."""

    def __init__(self, births: Births, settings: Settings) -> None:
        self.births, self._settings = births, settings
        self._looks: dict[int, Look] = {}  # each sensor's last

    @property
    def has_positions(self) -> bool:
        """Whether any sensor gives them."""
        return bool(self._ranging())

    def began_at_positions(self, labels: Integers) -> Mask:
        """Mark the tracks that a sensor of positions began."""
        return np.isin(sensor_of(labels), [look.sensor + 1 for look in self._ranging()])

    def hear_of(self, look: Look) -> None:
        """Take note of a scan."""
        self._looks[look.sensor] = look
        if look.detection:
            self.births.thin(look)

    def baseline(self, own: Look) -> float:
        """Return the distance to the farthest other camera, m."""
        others = [look for look in self._lately() if look.sensor != own.sensor]
        return max(
            (math.dist(look.position, own.position) for look in others if not look.detection),
            default=0.0,
        )

    def spread(self, own: Look) -> float:
        """Return the distance to the farthest other sensor, m."""
        return max(math.dist(look.position, own.position) for look in (own, *self._lately()))

    def covers(self, points: PointColumns, apart_from: int) -> Mask:
        """Mark the points in the view of another sensor that gives positions."""
        covered, views = np.zeros(points.shape[1], bool), self._settings.of_sensors
        for look in self._ranging():
            if look.sensor != apart_from:
                covered |= visibility(views[look.sensor], look, points) > 0.5
        return covered

    def _ranging(self) -> list[Look]:
        """A look of rays alone claims no rate of detection."""
        return [look for look in self._lately() if look.detection]

    def _lately(self) -> list[Look]:
        """Return the last looks of the sensors that have not fallen silent."""
        newest = max((look.stamp for look in self._looks.values()), default=0)
        oldest = newest - _SILENT_ROUNDS * self._settings.period_ns
        return [look for look in self._looks.values() if look.stamp >= oldest]
