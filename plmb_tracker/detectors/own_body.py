"""The robot's own parts, which move through the world but never around the sensor."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter

from plmb_tracker.arrays import Mask, PointRows
from plmb_tracker.detectors.depth import Pose

_CELL = 0.04  # m
_SWEEPS = 300  # that the shares are averaged over
_ALWAYS = 0.8


class OwnBody:
    """How often each place around the sensor was taken while the sensor moved."""

    def __init__(self, reach: float) -> None:
        self._half = round(reach / _CELL)
        self._shares = np.zeros((2 * self._half, 2 * self._half), np.float32)
        self._sweeps = 0

    def update(self, points: PointRows, pose: Pose) -> Mask:
        """Take a sweep's points, and mark those on the robot."""
        x, y = (points[:, :2] - pose.origin[:2]).T / _CELL
        near = np.flatnonzero(x * x + y * y < (self._half - 1) ** 2)
        cos, sin = np.cos(pose.yaw), np.sin(pose.yaw)
        x, y = x[near], y[near]
        cells = (
            (x * cos + y * sin + self._half).astype(np.intp),
            (y * cos - x * sin + self._half).astype(np.intp),
        )
        # A sensor at rest cannot tell its robot from a person who waits beside it.
        if pose.last_step > _CELL / 10 or pose.last_turn > 0.004:
            taken = np.zeros(self._shares.shape, np.float32)
            taken[cells] = 1.0
            self._sweeps = min(self._sweeps + 1, _SWEEPS)
            self._shares += (maximum_filter(taken, 3) - self._shares) / self._sweeps
        own = np.zeros(len(points), bool)
        own[near] = self._shares[cells] > _ALWAYS
        return own
