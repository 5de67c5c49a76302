"""Where a sweep was taken from, and how far one such pose may be wrong against another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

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

    def pose(self) -> Pose:
        """Return it as a rigid motion."""
        return Pose(turned_by(self.yaw), self.origin)

    def placed(self, offsets: PointRows) -> PointRows:
        """Return where points are that are given ahead of, to the left of and above the sensor."""
        return offsets @ turned_by(self.yaw).T + self.origin


def turned_by(yaw: float) -> Array:
    """Return the (3, 3) matrix of a turn about z."""
    cos, sin = np.cos(yaw), np.sin(yaw)
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])


def stacked(views: Sequence[Viewpoint]) -> Array:
    """Return (9, views, 1): x, y, z, yaw, the way driven, and then the pairs."""
    rows = [(*view.origin, view.yaw, view.driven, *view.drift, *view.blur) for view in views]
    return np.array(rows).T[:, :, None]


def errors(first: Array, second: Array) -> tuple[Array, Array]:
    """Return the shift and the angle by which stacked viewpoints may disagree."""
    driven, shifted, turned = np.abs(first[4:7] - second[4:7]).astype(np.float32)
    blur, angle = (first[7:] + second[7:]).astype(np.float32)
    # An error of heading that builds up along the way moves the end by half of it times the way.
    return shifted + turned * driven / 2 + blur, turned + angle
