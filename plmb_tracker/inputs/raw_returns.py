"""A sample of a recording's raw returns, small enough to draw however long the recording is."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import PointRows
from plmb_tracker.models.poses import IDENTITY, Pose

_MOST_OF_A_SWEEP, _MOST_SWEEPS = 800, 600


class RawReturns:
    """Keeps every sweep at first, and then every second, fourth and so on."""

    def __init__(self) -> None:
        self._sweeps: list[tuple[int, PointRows]] = []
        self._count, self._every = 0, 1

    def add(self, stamp: int, points: PointRows, to_world: Pose = IDENTITY) -> None:
        """Take the next sweep's returns."""
        if self._count % self._every == 0:
            kept = to_world.apply(points[:: len(points) // _MOST_OF_A_SWEEP + 1])[:, :2]
            self._sweeps.append((stamp, kept.astype(float)))
        self._count += 1
        if len(self._sweeps) > _MOST_SWEEPS:
            self._sweeps, self._every = self._sweeps[::2], 2 * self._every

    def between(self, since: float = -np.inf, end: float = np.inf) -> PointRows:
        """Return the (n, 2) returns of the sweeps stamped within two times, ns."""
        chosen = [points for stamp, points in self._sweeps if since <= stamp <= end]
        return np.vstack([np.empty((0, 2)), *chosen])
