"""The robot's own parts, which move through the world but never around the sensor."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter

from plmb_tracker.arrays import Mask, PointRows
from plmb_tracker.detectors.cells import greatest
from plmb_tracker.detectors.odometry import Pose

_HALF = 25  # cells from the sensor to the reach
_SHAPE = (2 * _HALF, 2 * _HALF)
_ELSEWHERE = 0.1  # m and rad from one counted sweep to the next
_SWEEPS = 300  # that the shares are averaged over
_ALWAYS = 0.8
_MAST = 0.8  # m: further off, a sensor sees only the top of its own vehicle
_UPRIGHT = 0.7  # m from the lowest point to the highest: more than a windscreen


class OwnBody:
    """How often each place around the sensor was taken, as the sensor went from pose to pose."""

    def __init__(self, reach: float) -> None:
        self._cell = reach / _HALF
        self._shares = np.zeros(_SHAPE, np.float32)
        self._sweeps = 0
        self._counted: Pose | None = None

    def update(self, offsets: PointRows, pose: Pose) -> Mask:
        """Take a sweep's points, given from the sensor, and mark those on the robot."""
        distances = np.hypot(offsets[:, 0], offsets[:, 1])
        near = np.flatnonzero(distances < (_HALF - 1) * self._cell)
        x, y, z = offsets[near].T
        cos, sin = np.cos(pose.yaw) / self._cell, np.sin(pose.yaw) / self._cell
        ahead = (x * cos + y * sin + _HALF).astype(np.intp)
        cells = ahead * _SHAPE[1] + (y * cos - x * sin + _HALF).astype(np.intp)
        tops, depths = (
            maximum_filter(greatest(cells, values, self._shares.size).reshape(_SHAPE), 3)
            for values in (z, -z)
        )
        if self._counted is None or max(pose.apart_from(self._counted)) > _ELSEWHERE:
            self._counted, self._sweeps = pose, min(self._sweeps + 1, _SWEEPS)
            self._shares += (np.isfinite(tops) - self._shares) / self._sweeps
        own = np.zeros(len(offsets), bool)
        # A sensor that has not moved cannot tell its robot from a person who waits beside it.
        if self._sweeps > 1:
            is_companion = ((tops + depths).take(cells) > _UPRIGHT) & (distances[near] > _MAST)
            own[near] = (self._shares.take(cells) > _ALWAYS) & ~is_companion
        return own
