"""What the built-in detector takes and gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Floats, Mask, Point, PointRows
from plmb_tracker.detectors.viewpoint import Viewpoint, turned_by
from plmb_tracker.models.foreground import RESOLUTION, Foreground
from plmb_tracker.models.poses import IDENTITY, Pose
from plmb_tracker.models.scan import MAX_COORDINATE


class Fan(NamedTuple):
    """The directions that a laser's beams go through, one after the other."""

    first: float  # rad from the sensor's x axis
    span: float  # rad from there to the last beam, counter-clockwise
    duration: float  # s between those two, as the driver states it

    def phases(self, bearings: Floats) -> Floats:
        """Return where these directions are in the fan, from -1/2 at its first beam to 1/2."""
        turns = (bearings - (self.first + self.span / 2)) / (2 * np.pi)
        return (turns - np.floor(turns + 1 / 2)) * (2 * np.pi) / self.span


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
    frame: Pose = IDENTITY  # of the points, so that a cloud need not be transformed twice

    def axes(self, yaw: float) -> Array:
        """Return (3, n): the points from the sensor along axes of this yaw, in single precision."""
        sensor = (self.origin - self.frame.translation) @ self.frame.rotation
        axes = np.subtract(self.points.T, sensor[:, None], np.empty((3, len(self.points)), "f4"))
        return (turned_by(-yaw) @ self.frame.rotation).astype(np.float32) @ axes

    def offsets(self) -> PointRows:
        """Return the usable points ahead of, left of and above the sensor."""
        with np.errstate(over="ignore", invalid="ignore"):
            x2, y2, z2 = np.square(axes := self.axes(self.yaw))
            # Some drivers put a missing return at the sensor.
            is_valid = (x2 + y2 > (RESOLUTION / 4) ** 2) & (x2 + y2 + z2 < MAX_COORDINATE)
        return (axes if is_valid.all() else axes.compress(is_valid, axis=1)).T

    def unseen(self, step: float, turn: float) -> Floats:
        """Return the bearings without a beam. A laser that turns against its beams skips some."""
        blind = np.empty(0) if self.blind is None else self.blind
        if self.fan is None or not turn:
            return blind
        bearings = np.arange(0, 2 * np.pi, step)
        covered = Fan(self.fan.first - turn / 2, self.fan.span + turn, self.fan.duration)
        return np.append(blind, bearings[np.abs(covered.phases(bearings)) > 1 / 2 + step])


class Detected(NamedTuple):
    """What the detector made of one sweep, in that sweep's frame."""

    foreground: Foreground
    view: Viewpoint  # of the sensor, in the middle of the sweep
    points: PointRows  # the returns that were judged, with the sensor's motion undone
    is_moving: Mask  # which of those are on something that has clearly moved
    # The pose of the sweep's frame in the place that this frame had at the first sweep.
    since_start: Pose
