"""From a laser scan or a dense cloud to a scan of detections, through the built-in detector."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Mask, PointRows
from plmb_tracker.detectors.raw import RawDetector
from plmb_tracker.detectors.sweep import Detected, Fan, Sweep
from plmb_tracker.inputs.decoding.reading import RawPoints
from plmb_tracker.inputs.frames import fixed
from plmb_tracker.inputs.placing import Placement, WarnOnce, heading
from plmb_tracker.models.foreground import PROVEN
from plmb_tracker.models.poses import IDENTITY, Pose, angles_of, directions_of
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import Settings
from plmb_tracker.times import SECOND

_LONG_LOST = 3 * SECOND


class Surroundings(NamedTuple):
    """What the detector made of one sweep, in the world frame, for a user to check it by."""

    scan: Scan
    points: PointRows
    is_moving: Mask
    is_lost: bool  # neither odometry nor registration shows how the sensor moves
    # If the world frame is a start frame: the pose in it of the frame that it is named after.
    robot: Pose | None
    unmoved: Scan  # as it would be if the world frame were that frame; or else `scan` itself


Watcher = Callable[[Surroundings], object]


class RawScans:
    """Keeps the detector of one sensor of raw points. `watch` is called for each sweep."""

    def __init__(self, name: str, settings: Settings, warn: WarnOnce) -> None:
        self.watch: Watcher | None = None
        self.detector: RawDetector | None = None  # None: the next sweep begins anew
        self._settings, self._warn = settings.detector, warn
        self._has_pose = bool(settings.of_sensor(name).pose)
        self._is_start_frame = fixed.is_start_frame(settings.frame)
        self._last_placed = 0  # the stamp of the last sweep for which its motion was known
        self._is_apart = False  # Its sweeps are in its own tree, and not in the world.

    def make(self, look: Scan, raw: RawPoints, frame: str, where: Placement) -> Scan:
        """Return the scan `look` with the targets that the detector finds in a frame's points."""
        name, stamp, sweep = look.sensor, look.stamp, _sweep(look, raw, frame, where)
        is_planar = raw.beam_step is not None
        # An empty cloud does not show whether it is flat.
        is_other = self.detector and self.detector.is_planar != is_planar and len(raw.points) > 1
        is_apart = where.carrier is not None and where.carrier.pose is None
        if self.detector is None or is_other or self._is_apart != is_apart:
            self.detector = RawDetector(self._settings, sweep)
            self._last_placed, self._is_apart = stamp, is_apart
        found, ego = self.detector.detect(sweep), self.detector.ego
        self._last_placed = self._last_placed if ego.is_lost else stamp
        self._advise(name, where, stamp - self._last_placed > _LONG_LOST, ego.disagrees)
        to_world = found.since_start if self._is_start_frame else where.odometry or IDENTITY
        scan = scan_of(name, stamp, found, to_world)
        if self.watch is not None:
            robot = to_world if self._is_start_frame else None
            points = to_world.apply(found.points)
            unmoved = scan if robot is None else scan_of(name, stamp, found, IDENTITY)
            self.watch(Surroundings(scan, points, found.is_moving, ego.is_lost, robot, unmoved))
        return scan

    def _advise(self, name: str, where: Placement, is_lost: bool, disagrees: bool) -> None:
        if fixed.is_fixed_frame(where.sensor_frame) and not self._has_pose:
            self._warn(
                "viewpoint",
                f"its points are in {where.sensor_frame!r}, so it is taken to stand at that frame's"
                f" origin; if it does not, set sensors.{name}.frame to its own frame",
            )
        if is_lost:
            self._warn(
                "lost",
                "tf gives it no odometry, and it sees too little that is fixed to register;"
                " until it has been seen to move it is taken to stand, and after that nothing new"
                " is detected while this lasts: if it moves, link its frame to odom in tf",
            )
        if disagrees:
            self._warn(
                "odometry",
                "its scans and its odometry keep disagreeing on how it moves, so targets may be"
                " missed or misplaced; check its mounting in tf, the odometry's scale and wheel"
                " slip, unless most of what it sees does move",
            )


def scan_of(name: str, stamp: int, found: Detected, to_world: Pose) -> Scan:
    """Return a scan whose positions are those of the clusters that have clearly moved."""
    foreground = replace(found.foreground, points=to_world.apply(found.foreground.points))
    positions = foreground.centres()[foreground.held > PROVEN]
    yaw = math.remainder(found.view.yaw + heading(to_world), math.tau)
    return Scan(
        name, stamp, positions, to_world.apply(found.view.origin), yaw, foreground=foreground
    )


def _sweep(look: Scan, raw: RawPoints, frame: str, where: Placement) -> Sweep:
    """Return the points in the odometry's frame, where a correction of the pose makes no jump."""
    back = IDENTITY if where.odometry is None else where.odometry.inverse()
    pose = back @ where.pose
    origin = back.apply(np.zeros(3) if look.sensor_position is None else look.sensor_position)
    yaw = (look.sensor_yaw or 0.0) + heading(back)
    fan = None if raw.fan is None else _from_above(raw.fan, pose, yaw)
    blind = None if raw.blind is None else angles_of(raw.blind @ pose.rotation.T)[0] - yaw
    # Whoever gives a cloud in a fixed frame has undone the motion within it.
    times = None if fixed.is_fixed_frame(frame) else raw.times
    return Sweep(
        look.stamp, raw.points, origin, yaw, raw.beam_step, fan, where.is_fixed, times, blind, pose
    )


def _from_above(fan: Fan, pose: Pose, yaw: float) -> Fan:
    """Return a laser's fan as seen from above, where it is mirrored if the laser hangs."""
    first = directions_of(np.array([fan.first]), np.zeros(1)) @ pose.rotation.T
    span = fan.span if pose.rotation[2, 2] > 0 else -fan.span
    return Fan(float(angles_of(first)[0][0]) - yaw, span, fan.duration)
