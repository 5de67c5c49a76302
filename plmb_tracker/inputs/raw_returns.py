"""A sample of a recording's raw returns, small enough to draw however long the recording is."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from plmb_tracker.arrays import PointRows
from plmb_tracker.models.poses import IDENTITY, Pose
from plmb_tracker.models.rigid import Rigid

_MOST_OF_A_SWEEP, _MOST_SWEEPS = 800, 600


class RawReturns:
    """Keeps every sweep at first, and then every second, fourth and so on of each sensor."""

    def __init__(self) -> None:
        self._sweeps: dict[str, list[tuple[int, PointRows]]] = defaultdict(list)
        self._counts: Counter[str] = Counter()
        self._every = 1

    def add(self, sensor: str, stamp: int, points: PointRows, to_world: Pose = IDENTITY) -> None:
        """Take a sensor's next sweep."""
        if self._counts[sensor] % self._every == 0:
            kept = to_world.apply(points[:: len(points) // _MOST_OF_A_SWEEP + 1])[:, :2]
            self._sweeps[sensor].append((stamp, kept.astype(float)))
        self._counts[sensor] += 1
        if len(self._sweeps[sensor]) > _MOST_SWEEPS:
            self._sweeps.update({name: own[::2] for name, own in self._sweeps.items()})
            self._every *= 2

    def move(self, motions: Mapping[tuple[str, int], Rigid | None]) -> None:
        """Move each sweep by the motion for its sensor and stamp, and drop those that have none."""
        for name, own in self._sweeps.items():
            own[:] = [(t, by.apply(points)) for t, points in own if (by := motions.get((name, t)))]

    def between(self, since: float = -np.inf, end: float = np.inf) -> dict[str, PointRows]:
        """Return each sensor's (n, 2) returns of the sweeps stamped within two times, ns."""
        return {
            name: np.vstack([np.empty((0, 2)), *(each for t, each in own if since <= t <= end)])
            for name, own in sorted(self._sweeps.items())
        }
