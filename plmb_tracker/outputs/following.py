"""The one track that a user has chosen, as Nav2's following server takes it."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from plmb_tracker.core.labels import short_name
from plmb_tracker.core.tracks import Tracks, taken
from plmb_tracker.inputs.definitions import TF_TYPE
from plmb_tracker.models.poses import Pose, in_space
from plmb_tracker.models.view import Look
from plmb_tracker.outputs.builder import Builder
from plmb_tracker.outputs.people import may_be_people
from plmb_tracker.outputs.sensor_messages import pose_transform
from plmb_tracker.settings.groups import NEAREST
from plmb_tracker.settings.tuning import Current, Part
from plmb_tracker.times import SECOND

FOLLOWED, POSE_TYPE = "followed", "geometry_msgs/msg/PoseStamped"


class Follower(Part):
    """Chooses once for each value of `output.follow`, and then knows nothing but that label."""

    def __init__(self, current: Current, build: Builder, sensor: str = "") -> None:
        """It looks out from `sensor`, or else from the first."""
        super().__init__(current)
        self.sensor, self._build = sensor or current.settings.sensor_names[0], build
        self.label = self.problem = self.wanted = ""
        self.last: Tracks | None = None  # the chosen track alone, as it was last reported
        self._stamp, self._origin = 0, np.zeros(2)

    def take(self, tracks: Tracks, looks: Mapping[str, Look], robots: Collection[int]) -> bool:
        """Take a round, given the rows of the team's robots. Return whether there is a pose."""
        options, labels = self._settings.output, tracks.labels
        if options.follow not in (self.wanted, self.label) or not options.follow:
            self.label, self.last = "", None
        self.wanted, self._stamp = options.follow, tracks.stamp
        stale = [use.name for use in tracks.sensors if not use.fresh]
        seeing = [name for name in (self.sensor, *looks) if name in looks and name not in stale]
        if self.wanted and not self.label:
            look = looks[self.sensor] if self.sensor in seeing else None
            self.label = next((labels[row] for row in self._matches(tracks, look, robots)), "")
        if self.label in labels:
            self.last = taken(tracks, np.array([labels.index(self.label)]))
        elif self.last is not None:
            ends = self.last.last_seen[0] + options.follow_gap * SECOND
            self.last = self.last if self.last.stamp < tracks.stamp <= ends else None
        self.problem = ""
        if self.last is not None and seeing:
            self._origin = looks[seeing[0]].position[:2]
            return True
        if self.label:
            self.problem = f"{self.label} is lost, so nobody is followed; set output.follow anew"
        elif self.wanted:
            cause = "nobody is ahead" if self.wanted == NEAREST else "no track has that label"
            self.problem = f"output.follow is {self.wanted}, and {cause}"
        return False

    def pose_message(self) -> Any:
        """Return a PoseStamped at the round's stamp."""
        header = self._build.header(self._stamp, self._settings.frame)
        x, y, z, _, _, yaw = self._pose_at(self._stamp)
        return self._build(POSE_TYPE, header=header, pose=self._build.pose((x, y, z), yaw))

    def tf_message(self, child: str, now: int) -> Any:
        """Return the pose two rounds ahead of the clock, since the server looks up the present."""
        lag = min(max(now - self._stamp, 0), SECOND)
        stamp = self._stamp + lag + 2 * self._settings.period_ns
        pose = Pose.from_angles(self._pose_at(stamp))
        link = pose_transform(self._build, stamp, self._settings.frame, child, pose)
        return self._build(TF_TYPE, transforms=[link])

    def _pose_at(self, stamp: int) -> tuple[float, ...]:
        """It faces away from the robot, which the server steers to the pose's own heading."""
        assert self.last is not None
        seconds = (stamp - self.last.stamp) / SECOND
        x, y, z = in_space(self.last.positions + seconds * self.last.velocities)[0]
        return x, y, z, 0.0, 0.0, math.atan2(y - self._origin[1], x - self._origin[0])

    def _matches(self, tracks: Tracks, look: Look | None, robots: Collection[int]) -> list[int]:
        """Return the rows of the tracks that are wanted, the best first."""
        if self.wanted != NEAREST or look is None:
            names = zip(tracks.labels, map(short_name, tracks.ids.tolist()), map(str, tracks.ids))
            return [row for row, own in enumerate(names) if self.wanted in own]
        forward = look._replace(yaw=look.yaw + self._settings.output.ahead)
        ahead, aside = forward.in_own_frame(tracks.positions[:, :2]).T
        rows = (may_be_people(tracks, robots) & (ahead > abs(aside))).nonzero()[0]
        return sorted(rows, key=lambda row: math.hypot(ahead[row], aside[row]))
