"""How often targets appear, and where they may be waiting for their first detection."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Floats, PointColumns
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.models.area import corners
from plmb_tracker.models.view import Look, miss, visibility
from plmb_tracker.settings.tuning import Current, Part, rebuilt

_CELLS = 16  # along x and along y
_BOUNDED_MEMORY = 10.0  # rounds over which the rate is averaged, if it has bounds
_OPEN_MEMORY = 100.0  # and if it has none
_OPEN_START = 0.02  # births a round, if no bound is set
_FEWEST = 0.002  # births a round, so that some are possible however long none has come
# The part of the first scan's detections that may be targets, if nothing is known of the start.
# With more, two chance hits confirm a false one in dense clutter, and it spoils what is learned.
_FIRST_SCAN = 0.1


class BirthRate:
    """Births a round: the upper bound at first, and then the rate at which tracks are confirmed."""

    def __init__(self, low: float, high: float, is_open: bool = False) -> None:
        self._low, self._high = (_FEWEST, np.inf) if is_open else (low, high)
        self._memory = _OPEN_MEMORY if is_open else _BOUNDED_MEMORY
        self._mean = self.value = _OPEN_START if is_open else high

    def count(self, confirmed: float) -> None:
        """Add a round's newly confirmed tracks. A burst of them, as at the start, counts little."""
        most = _BOUNDED_MEMORY * self._high
        if self._high == np.inf:
            most = max(_BOUNDED_MEMORY * self._mean, 2.0)
        self._mean += (min(confirmed, most) - self._mean) / self._memory
        self.value = min(max(self._mean, self._low), self._high)


class Births(Part):
    """Births gather where nobody looks, and every scan thins them out by d_f.

    Each cell holds the number of unseen targets if the whole area were like it. With no area there
    is one cell, which every scan sees.
    """

    def __init__(self, current: Current) -> None:
        super().__init__(current)
        settings, birth = self._settings, self._settings.birth
        self._counts: Floats = np.zeros(_CELLS**2 if settings.area else 1)
        self._initial, self._awaits_first_scan = birth.initial, settings.learns("birth.initial")
        self._confirmed: set[int] = set()
        self._places = len(birth.places) // settings.dimensions
        self._place_rate = BirthRate(*birth.place_presence)
        if settings.area:
            self._low, self._high = corners(settings.area)
            self._cell = (self._high - self._low) / _CELLS
            steps = np.full((settings.dimensions, _CELLS**2), _CELLS / 2)
            steps[:2] = np.indices((_CELLS, _CELLS)).reshape(2, -1) + 0.5
            self._centres = self._low + steps * self._cell

    @rebuilt("birth.rate")
    def rate(self) -> BirthRate:
        """The births in a round."""
        low, high = (rate * self._settings.period for rate in self._settings.birth.rate)
        return BirthRate(low, high, self._settings.learns("birth.rate"))

    @property
    def place_presence(self) -> float:
        """γ_b at each of the given places."""
        return self._place_rate.value

    def add_round(self, previous: Lmb) -> None:
        """Add a round's births, at the rate at which tracks have lately been confirmed."""
        confirmed = set(previous.records["label"][previous.records["confirmed"]].tolist())
        births, self._confirmed = len(confirmed - self._confirmed), confirmed
        self.rate.count(births)
        if self._places:
            self._place_rate.count(births / self._places)
        self._counts *= 1.0 - 1.0 / self._settings.birth.memory
        self._counts += self.rate.value + self._initial
        self._initial = 0.0

    def expect_in(self, detections: int) -> None:
        """Take the size of a scan. The very first holds all the targets that were there before."""
        if self._awaits_first_scan:
            self._awaits_first_scan = False
            self._counts = np.maximum(self._counts, _FIRST_SCAN * detections)

    def thin(self, look: Look) -> None:
        """Take away those that a scan would have seen."""
        seen: Floats | float = 1.0
        if self._settings.area:
            seen = visibility(self._settings.of_sensors[look.sensor], look, self._centres)
        self._counts *= miss(look.detection * seen) ** look.power

    def at(self, points: PointColumns) -> Floats:
        """Return the count at each point: 0 outside the area."""
        if not self._settings.area:
            return self._counts.repeat(points.shape[1])
        x, y = ((points[:2] - self._low[:2]) / self._cell[:2]).astype(np.intp)
        inside = np.logical_and.reduce((points >= self._low) & (points <= self._high))
        return self._counts.take(x * _CELLS + y, mode="clip") * inside
