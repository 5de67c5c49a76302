"""The robot's own parts, which move through the world but never around the sensor."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter

from plmb_tracker.arrays import Array, Indices, Mask, PointRows
from plmb_tracker.detectors.cells import greatest
from plmb_tracker.detectors.viewpoint import Viewpoint

_ELSEWHERE = 0.05  # m and rad from one counted sweep to the next
_SWEEPS = 1000  # that the shares are averaged over
_OFTEN = 0.2  # a dark or thin part returns a beam in only this share of the sweeps
_CHANCE = 2  # sweeps in which something else may happen to keep pace with the robot
_MAST = 0.8  # m: further off, a sensor sees only the top of its own vehicle
_UPRIGHT = 0.7  # m from the lowest point to the highest: more than a windscreen


class OwnBody:
    """How often each place around the sensor was taken, as the sensor went from pose to pose."""

    def __init__(self, reach: float, cell: float) -> None:
        self._cell, self._half = cell, round(reach / cell)
        self._shares = np.zeros((2 * self._half,) * 2, np.float32)
        self._sweeps = 0
        self._counted: Viewpoint | None = None

    def marks(self, offsets: PointRows) -> Mask:
        """Mark the points that are on the robot."""
        own = np.zeros(len(offsets), bool)
        # A sensor that has not moved cannot tell its robot from a person who waits beside it.
        if self._sweeps <= _CHANCE:
            return own
        near, cells = self._near(offsets)
        own[near] = self._shares.take(cells) > _OFTEN + _CHANCE / self._sweeps
        x, y, z = offsets[near].T
        if own.any() and np.ptp(z) > _UPRIGHT:
            heights = self._greatest_around(cells, z) + self._greatest_around(cells, -z)
            own[near] &= (heights.take(cells) <= _UPRIGHT) | (np.hypot(x, y) <= _MAST)
        return own

    def learn(self, offsets: PointRows, is_target: Mask, view: Viewpoint) -> None:
        """Count a sweep's points, if the sensor has moved since the last that were counted."""
        if self._counted is not None and view.is_at(self._counted, _ELSEWHERE):
            return
        self._counted, self._sweeps = view, min(self._sweeps + 1, _SWEEPS)
        near, cells = self._near(offsets)
        # One who is followed is often in the same place too. But a target still counts a little,
        # or a part of the robot that was once taken for a target would stay one.
        taken = self._greatest_around(cells, np.where(is_target[near], 0.4, 1.0))
        self._shares += (np.maximum(taken, 0.0) - self._shares) / self._sweeps

    def _near(self, offsets: PointRows) -> tuple[Indices, Indices]:
        """Return the points that are within reach, and their cells."""
        near = np.flatnonzero(np.hypot(*offsets.T[:2]) < (self._half - 1) * self._cell)
        ahead, left = (offsets[near, :2].T / self._cell + self._half).astype(np.intp)
        return near, ahead * len(self._shares) + left

    def _greatest_around(self, cells: Indices, values: Array) -> Array:
        grid = greatest(cells, values, self._shares.size).reshape(self._shares.shape)
        return maximum_filter(grid, 3)
