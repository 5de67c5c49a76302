"""Where a sweep was taken from, and how far one such pose may be wrong against another."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plmb_tracker.arrays import Array, Point, PointRows
from plmb_tracker.models.poses import Pose


@dataclass(frozen=True)
class Viewpoint:
    """A level sensor's pose in a frame that is fixed to its surroundings. A pair is m and rad."""

    stamp: int  # ns
    origin: Point
    yaw: float
    driven: float = 0.0  # m since the first sweep
    drift: tuple[float, float] = (0.0, 0.0)  # the sum of the possible errors of all steps so far
    blur: tuple[float, float] = (0.0, 0.0)  # the further error of this sweep alone

    @cached_property
    def column(self) -> Array:
        """(9, 1, 1): x, y, z, yaw, the way driven, and the pairs. Views stack along axis 1."""
        return np.array([*self.origin, self.yaw, self.driven, *self.drift, *self.blur], ndmin=3).T

    def pose(self) -> Pose:
        """Return it as a rigid motion."""
        return Pose(turned_by(self.yaw), self.origin)

    def placed(self, offsets: PointRows) -> PointRows:
        """Return where points are that are given ahead of, to the left of and above the sensor."""
        return (turned_by(self.yaw) @ offsets.T + self.origin[:, None]).T


def turned_by(yaw: float) -> Array:
    """Return the (3, 3) matrix of a turn about z."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])


def errors(first: Array, second: Array) -> tuple[Array, Array]:
    """Return the shift and the angle by which stacked viewpoints may disagree."""
    apart = np.abs(first[4:7] - second[4:7]).astype(np.float32)
    blurs = (first[7:] + second[7:]).astype(np.float32)
    # An error of heading that builds up along the way moves the end by half of it times the way.
    return apart[1] + apart[2] * apart[0] / 2 + blurs[0], apart[2] + blurs[1]
