"""What the built-in detector takes and gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Floats, Mask, Point, PointRows
from plmb_tracker.models.poses import Pose


class Fan(NamedTuple):
    """The directions that a laser's beams go through, one after the other."""

    first: float  # rad from the sensor's x axis
    span: float  # rad from there to the last beam, counter-clockwise
    duration: float  # s between those two, as the driver states it

    def phases(self, bearings: Floats) -> Floats:
        """Return where these directions are in the fan, from -1/2 at its first beam to 1/2."""
        from_middle = (bearings - self.first - self.span / 2 + np.pi) % (2 * np.pi) - np.pi
        return from_middle / self.span


@dataclass(frozen=True)
class Sweep:
    """One LaserScan or dense cloud, placed as well as odometry can."""

    stamp: int  # ns
    points: PointRows  # (n, 3): the returns
    origin: Point  # (3,): of the sensor
    yaw: float
    beam_step: float | None = None  # rad between a laser's beams; None for a cloud
    fan: Fan | None = None  # as seen from above; None if all beams are taken at once
    has_odometry: bool = True  # if not, the frame of these coordinates may move with the sensor
    times: Floats | None = None  # s after the stamp, of each point of a cloud that gives them
    blind: Floats | None = None  # rad from the yaw, of a laser's beams that say nothing


@dataclass(frozen=True)
class Clusters:
    """The targets in one sweep, in its frame."""

    positions: PointRows  # (k, 3): centres
    sizes: Array  # (k, 3), m: length, width and height; a planar scan gives a height of 0
    yaws: Floats  # rad, of the length; NaN for what is no longer than a person
    deviations: Floats  # m, of each centre if the target shows only in part; otherwise 0
    points: PointRows  # (n, 3): the returns that were judged, with the sensor's motion undone
    is_moving: Mask  # which of those are on the targets
    # The pose of the sweep's frame in the place that this frame had at the first sweep.
    since_start: Pose
    is_lost: bool  # neither odometry nor registration shows how the sensor moves
    disagrees: bool  # the two keep differing by more than odometry drifts
