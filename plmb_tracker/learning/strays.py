"""For how long a sensor's false rays last."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Floats

_REACH = 3.0  # deviations, within which a ray continues an earlier one
_GAP = 5  # scans for which one may be missing
_MEMORY = 100.0  # rays
_MOST = 2000


class Strays:
    """Follows the rays that no reported track takes, from scan to scan and with no filter.

    A mast on the own deck, or a boat on the far shore, shows in every scan. Seeing it again then
    says nothing new, and must not keep alive a track that lies in its direction.
    """

    def __init__(self) -> None:
        self._bearings, self._ages, self._missed = np.empty((3, 0))
        self._age, self._count = 1.0, 0

    @property
    def novelty(self) -> float:
        """The part of a scan's evidence that is new: 1 if false rays do not recur."""
        return min(2.0 / self._age, 1.0)

    def count(self, bearings: Floats, deviation: float) -> None:
        """Add a scan's stray rays, by their bearings in the world."""
        ages, kept = np.ones(len(bearings)), self._missed < _GAP
        if len(bearings) and len(self._bearings):
            apart = np.abs((bearings[:, None] - self._bearings + math.pi) % math.tau - math.pi)
            nearest = apart.argmin(axis=1)
            found = apart.min(axis=1) < _REACH * deviation
            # One that is missing more often than not is a run of chances, and does not age.
            ages[found] = np.maximum(self._ages + 1.0 - self._missed, 1.0)[nearest[found]]
            kept[nearest[found]] = False
        if len(bearings):
            self._count += len(bearings)
            gain = len(bearings) / max(min(self._count, _MEMORY), len(bearings))
            self._age += gain * (ages.mean() - self._age)
        self._bearings = np.concatenate((bearings, self._bearings[kept]))[:_MOST]
        self._ages = np.concatenate((ages, self._ages[kept]))[:_MOST]
        self._missed = np.concatenate((np.zeros(len(ages)), self._missed[kept] + 1))[:_MOST]
