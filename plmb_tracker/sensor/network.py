"""What a node's sensors have in common, and what they know of each other and of other nodes'."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from plmb_tracker.arrays import Integers, Mask, PointColumns
from plmb_tracker.core.indexing import rows_of
from plmb_tracker.core.labels import first_label
from plmb_tracker.core.lineage import hits_by
from plmb_tracker.core.lmb import Lmb, empty_lmb
from plmb_tracker.lifecycle.births import Births
from plmb_tracker.models.constant_velocity import ConstantVelocity
from plmb_tracker.models.view import SILENT_ROUNDS, Look, visibility
from plmb_tracker.settings.tuning import MOTION_KEYS, Current, Part, rebuilt


class SensorNetwork(Part):
    """The targets' motion and births, each sensor's last look, and the last round's posterior."""

    def __init__(self, current: Current) -> None:
        super().__init__(current)
        self.births, self._round = Births(current), 0
        self.labels_given: Counter[int] = Counter()  # in this round, by sensor
        self.looks: dict[int, Look] = {}
        self.loose: set[int] = set()  # Their poses follow the others', so they show no bias.
        self.last_round = empty_lmb(0, 2 * self._settings.dimensions)

    @rebuilt(*MOTION_KEYS)
    def motion(self) -> ConstantVelocity:
        """The model of the targets' motion."""
        return ConstantVelocity(self._settings)

    def begin_round(self, previous: Lmb, round_end: int) -> None:
        """Take the last posterior, and add a round's births."""
        self.last_round, self._round = previous, round_end // self._settings.period_ns
        self.labels_given.clear()
        self.births.add_round(previous)

    def next_label(self, sensor: int) -> int:
        """Return a sensor's next free label in this round."""
        return first_label(self._round, sensor + 1) + self.labels_given[sensor]

    def hear_of(self, look: Look) -> None:
        """Take note of any sensor's scan."""
        self.looks[look.sensor] = look
        if look.has_range:
            self.births.thin(look)

    def hits_by_others(self, own: Look, labels: Integers, with_range: bool = False) -> Integers:
        """Return how many other sensors detected each of these tracks in the last round."""
        lmb = self.last_round
        since = lmb.stamp - self._settings.period_ns
        looks = [k for k in self.others(own) if k.stamp > since and (k.has_range or not with_range)]
        hits = hits_by(lmb.mixture.tag[lmb.first], [look.sensor for look in looks])
        return np.concatenate((hits, [0]))[rows_of(labels, lmb.records["label"])]

    def others(self, own: Look) -> list[Look]:
        """Return the last looks of the other sensors that have not fallen silent."""
        oldest = own.stamp - SILENT_ROUNDS * self._settings.period_ns
        return [k for k in self.looks.values() if k.stamp >= oldest and k.sensor != own.sensor]

    def idle_since(self, own: Look, stamp: int) -> list[int]:
        """Return the other sensors that have not scanned in the round of this stamp, or later."""
        start = (stamp - 1) // self._settings.period_ns * self._settings.period_ns
        return [look.sensor for look in self.others(own) if look.stamp <= start]

    def ranging(self, own: Look) -> list[Look]:
        """Return the last looks of the sensors that give positions, this one included."""
        looks = (*self.others(own), self.looks.get(own.sensor))
        return [look for look in looks if look is not None and look.has_range]

    def baseline(self, own: Look, cameras_only: bool = False) -> float:
        """Return the distance to the farthest other sensor that holds the frame, m."""
        others = [look for look in self.others(own) if not (cameras_only and look.has_range)]
        places = [look.position.tolist() for look in others if look.sensor not in self.loose]
        return max([math.dist(place, own.position.tolist()) for place in places], default=0.0)

    def covers(self, own: Look, points: PointColumns) -> Mask:
        """Mark the points in the view of another sensor that gives positions."""
        covered, views = np.zeros(points.shape[1], bool), self._settings.of_sensors
        for look in self.others(own):
            if look.has_range and look.detection:
                covered |= visibility(views[look.sensor], look, points) > 0.5
        return covered
