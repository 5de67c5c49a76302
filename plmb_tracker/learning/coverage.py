"""Where round itself a sensor with no stated view detects anything."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Floats, Indices, PointColumns
from plmb_tracker.models.view import Look

_BEARINGS = 36
_MEMORY = 3000.0  # detections
_RARE = 0.1  # a bearing with this part of the usual count is in full view
_REACH = 1.2  # times the farthest detection
_LEAST = 0.01  # visibility


class Coverage:
    """Counts detections by bearing. A miss says little where nothing has ever been detected.

    It weakens only the evidence of misses, so it cannot hide a target, and the first detection in
    a new direction brings that direction into view.
    """

    def __init__(self) -> None:
        self._counts, self._farthest = np.zeros(_BEARINGS), 0.0
        self._visible = np.ones(_BEARINGS)

    @property
    def is_narrow(self) -> bool:
        """Does the sensor see nothing behind it, as a camera does?"""
        return bool(self._visible[_BEARINGS // 4 : -_BEARINGS // 4].max() < 0.5)

    def count(self, look: Look, detections: PointColumns) -> None:
        """Add a scan's detections."""
        if detections.shape[1]:
            bearing, distance = _polar(look, detections)
            self._farthest = max(self._farthest, float(distance.max()))
            self._counts *= math.exp(-len(distance) / _MEMORY)
            self._counts += np.bincount(bearing, minlength=_BEARINGS)
            usual = (self._counts**2).sum() / self._counts.sum()
            seen = self._counts / (_RARE * usual)
            self._visible = np.minimum(seen + _LEAST, 1.0)

    def visibility(self, look: Look, points: PointColumns) -> Floats:
        """Return how well the sensor sees each point, from 0 to 1."""
        bearing, distance = _polar(look, points)
        return np.where(distance > _REACH * self._farthest, _LEAST, self._visible[bearing])


def _polar(look: Look, points: PointColumns) -> tuple[Indices, Floats]:
    x, y = points[:2] - look.position[:2, None]
    turns = (np.arctan2(y, x) - look.yaw) / math.tau % 1.0
    return (turns * _BEARINGS).astype(np.intp) % _BEARINGS, np.hypot(x, y)
