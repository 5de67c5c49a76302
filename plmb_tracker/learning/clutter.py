"""A sensor's false detections: how many there are, and where they gather."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.arrays import Floats, PointRows
from plmb_tracker.settings import Settings

_RECENT = 30  # scans
_LONG = 300  # scans: rare clutter needs a longer count
_RARE = 0.2  # a scan; the recent scans hold too few of them to tell less from none
_NEIGHBOURS = 5
_MAP_SCANS, _MAP_POINTS = 200, 2000
_REFRESH = 10  # scans; so a new target is confirmed before its first detections join the map
# The map is never finer than this many noise deviations. A target is far sharper than that, so it
# cannot be hidden by its own detections.
_FINEST = 10.0
# The false tracks of a dense patch widen a learned noise, and that blurs the map. The way back:
# while the noise is inflated, all within that distance count, if they are over this many a scan.
_CROWD = 0.3


class ClutterRate:
    """The mean count of false detections a scan. If it is not learned, the bounds' middle."""

    def __init__(self, settings: Settings, name: str) -> None:
        sensor = settings.of_sensor(name)
        self.is_open = settings.sensor_learns(name, "clutter")
        self._low, self._high = (1.0 / _LONG, math.inf) if self.is_open else sensor.clutter
        self._learns, self._scans = sensor.learn, 0
        self._recent = self._long = self.value = math.sqrt(math.prod(sensor.clutter))

    def expected(self, detections: int, tracks: int) -> float:
        """Return the rate for a scan. The very first has only its own size to go by."""
        if self._learns and not self._scans:
            return min(max(detections, self._low), self._high)
        # A burst of detections is no proof of as many new targets.
        return max(self.value, (detections - tracks) / 2 - 1) if self.is_open else self.value

    def count(self, false_detections: float) -> None:
        """Add a scan's number of detections that no track explains."""
        self._scans += 1
        self._recent += (false_detections - self._recent) / min(self._scans, _RECENT)
        self._long += (false_detections - self._long) / min(self._scans, _LONG)
        rate = self._recent
        if self.is_open:  # having seen none in n scans, expect one in the next n
            rate = max(rate, min(self._long, _RARE), 1.0 / self._scans)
        self.value = min(max(rate, self._low), self._high)


class ClutterMap:
    """The density of recent false detections in the plane, from each point's nearest neighbours."""

    def __init__(self) -> None:
        self._scans: deque[PointRows] = deque()
        self._points = self._since_refresh = self._scans_in_tree = 0
        self._tree: cKDTree | None = None

    def add(self, false_detections: PointRows) -> None:
        """Add those of a scan."""
        self._scans.append(false_detections)
        self._points += len(false_detections)
        while len(self._scans) > _MAP_SCANS or (
            self._points > _MAP_POINTS and len(self._scans) > 1
        ):
            self._points -= len(self._scans.popleft())
        self._since_refresh += 1
        if self._since_refresh >= _REFRESH:
            self._since_refresh, self._scans_in_tree = 0, len(self._scans)
            enough = self._points > 2 * _NEIGHBOURS
            self._tree = cKDTree(np.concatenate(self._scans)) if enough else None

    def density(
        self, points: PointRows, noise: Floats, is_inflated: bool = False
    ) -> Floats | float:
        """Return the false detections a scan and square metre, or 0 if too few are known."""
        if self._tree is None:
            return 0.0
        radius = self._tree.query(points, [_NEIGHBOURS])[0][:, 0]
        counts, finest = np.full(len(points), _NEIGHBOURS), _FINEST * noise
        if is_inflated and (close := radius < finest).any():
            within = self._tree.query_ball_point(points[close], finest[close], return_length=True)
            counts[close] = np.where(within > _CROWD * self._scans_in_tree, within, _NEIGHBOURS)
        area = math.pi * np.maximum(radius, finest) ** 2
        return (counts - 1) / (area * self._scans_in_tree)
