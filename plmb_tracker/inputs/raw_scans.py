"""From a laser scan or a dense cloud to a scan of detections, through the built-in detector."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Floats, Mask, PointRows
from plmb_tracker.detectors.raw import RawDetector
from plmb_tracker.detectors.sweep import Clusters, Fan, Sweep
from plmb_tracker.inputs.decoding.reading import RawPoints
from plmb_tracker.inputs.frames import fixed
from plmb_tracker.inputs.placing import Placement, heading
from plmb_tracker.models.poses import IDENTITY, Pose, angles_of, directions_of, wrapped
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import Settings
from plmb_tracker.times import SECOND

_LEG = 0.1  # m: how far off the middle even the smallest part of a target is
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


@dataclass
class _Sensor:
    detector: RawDetector
    last_placed: int  # of the last sweep for which its motion was known


class RawScans:
    """Keeps a detector for each sensor of raw points. `watch` is called for each sweep."""

    def __init__(self, settings: Settings, warn_once: Callable[[str, str, str], None]) -> None:
        self.watch: Watcher | None = None
        self._settings, self._warn_once = settings, warn_once
        self._is_start_frame = fixed.is_start_frame(settings.frame)
        self._sensors: dict[str, _Sensor] = {}

    def clear(self) -> None:
        """Forget what the detectors have seen."""
        self._sensors.clear()

    def take_over(self, earlier: RawScans) -> None:
        """Go on with another's detectors."""
        self._sensors = earlier._sensors

    def make(self, look: Scan, raw: RawPoints, where: Placement) -> Scan:
        """Return the scan `look` with the targets that the detector finds in the points."""
        name, stamp = look.sensor, look.stamp
        if name not in self._sensors:
            self._sensors[name] = _Sensor(RawDetector(self._settings.detector), stamp)
        sensor, sweep = self._sensors[name], _sweep(look, raw, where)
        found = sensor.detector.detect(sweep)
        sensor.last_placed = sensor.last_placed if found.is_lost else stamp
        self._advise(name, where, stamp - sensor.last_placed > _LONG_LOST, found.disagrees)
        to_world = found.since_start if self._is_start_frame else where.odometry or IDENTITY
        scan = _scan(name, sweep, found, to_world)
        if self.watch is not None:
            robot = to_world if self._is_start_frame else None
            points = to_world.apply(found.points)
            unmoved = scan if robot is None else _scan(name, sweep, found, IDENTITY)
            self.watch(Surroundings(scan, points, found.is_moving, found.is_lost, robot, unmoved))
        return scan

    def _advise(self, name: str, where: Placement, is_lost: bool, disagrees: bool) -> None:
        if fixed.is_fixed_frame(where.sensor_frame) and not self._settings.of_sensor(name).pose:
            self._warn_once(
                name,
                "viewpoint",
                f"its points are in {where.sensor_frame!r}, so it is taken to stand at that frame's"
                f" origin; if it does not, set sensors.{name}.frame to its own frame",
            )
        if is_lost:
            self._warn_once(
                name,
                "lost",
                "it has no odometry, and sees too little that is fixed to register its scans;"
                " until it has been seen to move it is taken to stand, and after that nothing new"
                " is detected while this lasts: if it moves, publish tf from odom",
            )
        if disagrees:
            self._warn_once(
                name,
                "odometry",
                "its scans and its odometry keep disagreeing on how it moves, so targets may be"
                " missed or misplaced; check its mounting in tf, the odometry's scale and wheel"
                " slip, unless most of what it sees does move",
            )


def _scan(name: str, sweep: Sweep, found: Clusters, to_world: Pose) -> Scan:
    return Scan(
        name,
        sweep.stamp,
        to_world.apply(found.positions),
        to_world.apply(sweep.origin),
        float(wrapped(np.array(sweep.yaw + heading(to_world)))),
        covariances=_covariances(found.deviations),
        sizes=found.sizes,
        yaws=wrapped(found.yaws + heading(to_world)),
    )


def _sweep(look: Scan, raw: RawPoints, where: Placement) -> Sweep:
    """Return the points in the odometry's frame, where a correction of the pose makes no jump."""
    back = IDENTITY if where.odometry is None else where.odometry.inverse()
    pose = back @ where.pose
    origin = back.apply(np.zeros(3) if look.sensor_position is None else look.sensor_position)
    yaw = (look.sensor_yaw or 0.0) + heading(back)
    points = pose.rotation @ raw.points.T  # along the long axis, and in place, for speed
    points += pose.translation[:, None]
    fan = None if raw.fan is None else _from_above(raw.fan, pose, yaw)
    blind = None if raw.blind is None else angles_of(raw.blind @ pose.rotation.T)[0] - yaw
    return Sweep(
        look.stamp, points.T, origin, yaw, raw.beam_step, fan, where.is_fixed, raw.times, blind
    )


def _covariances(deviations: Floats) -> Array | None:
    """Return round covariances. One that is all zero stands for the sensor's usual noise."""
    if not deviations.any():
        return None
    return np.where(deviations > 0, (deviations / 2) ** 2 + _LEG**2, 0.0)[:, None, None] * np.eye(3)


def _from_above(fan: Fan, pose: Pose, yaw: float) -> Fan:
    """Return a laser's fan as seen from above, where it is mirrored if the laser hangs."""
    first = directions_of(np.array([fan.first]), np.zeros(1)) @ pose.rotation.T
    span = fan.span if pose.rotation[2, 2] > 0 else -fan.span
    return Fan(float(angles_of(first)[0][0]) - yaw, span, fan.duration)
