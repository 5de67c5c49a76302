"""Where new targets may be waiting for their first detection."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Floats, PointColumns
from plmb_tracker.learning.rates import BirthRate
from plmb_tracker.models.area import corners, inside
from plmb_tracker.models.view import Look, miss, visibility
from plmb_tracker.settings import Settings

_CELLS = 16  # along x and along y


class UnseenTargets:
    """Births gather where nobody looks, and every scan thins them out by d_f.

    Each cell holds the number of unseen targets if the whole area were like it. With no area there
    is one cell, which every scan sees.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._views = [settings.of_sensor(name) for name in settings.sensor_names]
        self._counts = np.zeros(_CELLS**2 if settings.area else 1)
        self._initial = settings.birth.initial
        self.births = BirthRate(*(rate * settings.period for rate in settings.birth.rate))
        if settings.area:
            self._low, high = corners(settings.area)
            self._cell = (high - self._low) / _CELLS
            steps = np.full((settings.dimensions, _CELLS**2), _CELLS / 2)
            steps[:2] = np.indices((_CELLS, _CELLS)).reshape(2, -1) + 0.5
            self._centres = self._low + steps * self._cell

    def add_round(self, newly_confirmed: int) -> None:
        """Add a round's births, at the rate at which tracks have lately been confirmed."""
        self.births.count(newly_confirmed)
        self._counts *= 1.0 - 1.0 / self._settings.birth.memory
        self._counts += self.births.value + self._initial
        self._initial = 0.0

    def thin(self, look: Look) -> None:
        """Take away those that a scan would have seen."""
        if self._settings.area:
            seen = visibility(self._views[look.sensor], look, self._centres)
        else:
            seen = np.ones(1)
        left = miss(look.detection * seen)
        self._counts *= left if look.power == 1.0 else left**look.power

    def at(self, points: PointColumns) -> Floats:
        """Return the count at each point: 0 outside the area."""
        if not self._settings.area:
            return self._counts.repeat(points.shape[1])
        x, y = ((points[:2] - self._low[:2]) / self._cell[:2]).astype(np.intp)
        counts: Floats = self._counts.take(x * _CELLS + y, mode="clip")
        return counts * inside(self._settings.area, points)
