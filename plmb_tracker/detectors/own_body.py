"""The robot's own parts, which move through the world but never around the sensor."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Indices, Mask, PointRows
from plmb_tracker.detectors.viewpoint import Viewpoint
from plmb_tracker.models.foreground import HEADROOM, RESOLUTION, STRIDE
from plmb_tracker.sensor.estimators import MEMORY

_OFTEN = 0.2  # a dark or thin part returns a beam in only this share of the sweeps
_SIDE = 100  # cells of the grid


class OwnBody:
    """How often each place around the sensor was taken, as the sensor went from pose to pose."""

    def __init__(self, is_planar: bool) -> None:
        # A laser sees its own chassis, and a lidar the roof and the bonnet of a car.
        self._cell = RESOLUTION / 5 if is_planar else RESOLUTION
        self._shares, self._is_own = np.zeros(_SIDE**2, np.float32), np.zeros(_SIDE**2, bool)
        self._around = (np.arange(-1, 2)[:, None] * _SIDE + np.arange(-1, 2)).reshape(-1, 1)
        self._sweeps, self._counted = 0.0, np.full((4, 1, 1), np.inf)

    def marks(self, offsets: PointRows) -> Mask:
        """Mark the points that are on the robot."""
        own = np.zeros(len(offsets), bool)
        if not self._is_own.any():
            return own
        near, cells = self._near(offsets)
        own[near], (x, y, z) = self._is_own[cells], offsets.T.take(near, axis=1)
        if z.any() and own.any() and np.ptp(z) > HEADROOM / 4:
            # Away from the sensor only the top of a vehicle shows, so what is upright is no part.
            top, bottom = np.full((2, _SIDE**2), -np.inf, z.dtype)
            np.maximum.at(top, cells, z)
            np.maximum.at(bottom, cells, -z)
            heights = top[cells + self._around].max(0) + bottom[cells + self._around].max(0)
            own[near] &= (heights < HEADROOM / 4) | (np.hypot(x, y) < STRIDE * 0.75)
        return own

    def learn(self, offsets: PointRows, is_target: Mask, view: Viewpoint) -> None:
        """Count a sweep's points, if the sensor has moved since the last that were counted."""
        if abs((pose := view.column[:4]) - self._counted).max() < RESOLUTION / 2:
            return
        self._counted, self._sweeps = pose, min(self._sweeps + 1, MEMORY)
        (near, cells), taken = self._near(offsets), np.zeros_like(self._shares)
        # One who is followed is often in the same place too. But a target still counts a little,
        # or a part of the robot that was once taken for a target would stay one.
        taken[cells + self._around] = 2 * _OFTEN
        taken[cells[~is_target[near]] + self._around] = 1.0
        self._shares += (taken - self._shares) / self._sweeps
        # Something else may happen to keep pace with the robot for a sweep or two.
        self._is_own = (self._shares - _OFTEN) * self._sweeps > 1.5

    def _near(self, offsets: PointRows) -> tuple[Indices, Indices]:
        """Return the points that are within reach, and their cells."""
        axes = offsets.T[:2] / self._cell
        near = (np.square(axes).sum(axis=0) < (_SIDE / 2 - 2) ** 2).nonzero()[0]
        ahead, left = (axes.take(near, axis=1) + _SIDE / 2).astype(np.intp)
        return near, ahead * _SIDE + left
