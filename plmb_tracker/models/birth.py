"""Where targets can be, and where new ones may be waiting for their first detection."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from plmb_tracker.models.rates import BirthRate
from plmb_tracker.models.scan import Array
from plmb_tracker.models.sensor import Look, miss, visibility
from plmb_tracker.settings import Settings

_CELLS = 16  # along x and along y


def _inside(area: tuple[float, ...], points: Array) -> Array:
    """Return which of the (d, n) points are in the area."""
    low, high = _corners(area)
    return np.logical_and.reduce((points >= low) & (points <= high))


def deviations_inside(area: tuple[float, ...], mean: Array, cov: Array) -> Array:
    """Return how many deviations each Gaussian lies inside the nearest edge; negative outside."""
    low, high = _corners(area)
    position = mean[: len(low)]
    deviation = np.sqrt(cov.diagonal().T[: len(low)])
    return np.minimum.reduce(np.minimum(position - low, high - position) / deviation)


def area_volume(area: tuple[float, ...]) -> float | None:
    """Return the area's size, or None if there is no limit."""
    return math.prod(high - low for low, high in zip(area[::2], area[1::2])) if area else None


@lru_cache(maxsize=8)
def _corners(area: tuple[float, ...]) -> tuple[Array, Array]:
    limits = np.array(area)[:, None]
    return limits[::2], limits[1::2]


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
            self._low, high = _corners(settings.area)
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
        self._counts *= left if look.weight == 1.0 else left**look.weight

    def at(self, points: Array) -> Array:
        """Return the count at each of the (d, n) points: 0 outside the area."""
        if not self._settings.area:
            return self._counts.repeat(points.shape[1])
        x, y = ((points[:2] - self._low[:2]) / self._cell[:2]).astype(np.intp)
        counts: Array = self._counts.take(x * _CELLS + y, mode="clip")
        return counts * _inside(self._settings.area, points)
