"""Where a reading's frame and its sensor are in the world frame, by tf or the configuration."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from plmb_tracker.inputs.decoding.reading import Reading
from plmb_tracker.inputs.frames import fixed, optical
from plmb_tracker.inputs.frames.transforms import Forest, TransformBuffer
from plmb_tracker.inputs.topic_names import tf_topics
from plmb_tracker.models.poses import IDENTITY, Pose
from plmb_tracker.models.rigid import Rigid
from plmb_tracker.models.scan import Carrier
from plmb_tracker.settings import Settings
from plmb_tracker.times import SECOND


class Placement(NamedTuple):
    """The poses in the world frame that a reading needs."""

    pose: Pose  # of its frame
    others: dict[str, Pose]  # of the further frames that its detections name
    sensor: Pose | None  # None: what the configuration gives
    sensor_frame: str
    yaw: float | None  # that the sensor looks along
    # For raw points only. The pose of the odometry's frame, if that is under the world frame:
    odometry: Pose | None = None
    is_fixed: bool = True  # whether the world frame is known not to move with the sensor
    carrier: Carrier | None = None


class Placer:
    """Holds the tf trees. A reading may be tried many times, until they can place it."""

    def __init__(self, settings: Settings, warn_once: Callable[[str, str, str], None]) -> None:
        self.transforms = Forest(round((10 + settings.tf_timeout + settings.latency) * SECOND))
        self._world = fixed.moving_frame(settings.frame)
        self._is_start_frame = fixed.is_start_frame(settings.frame)
        self._tf_world = optical.tf_frame(self._world)
        self._planar = settings.dimensions == 2
        self._sensors = {name: settings.of_sensor(name) for name in settings.sensor_names}
        self._fixed = {n: Pose.from_angles(s.pose) for n, s in self._sensors.items() if s.pose}
        self._tf_topics = tf_topics(settings)
        self._warn_once = warn_once
        self._last: dict[str, Placement] = {}
        self.roots: dict[str, str] = {}  # of the sensors that tf does not connect to the world

    def default_frame(self, sensor: str) -> str:
        """Return the frame of a message that names none."""
        return self._own_frame(sensor) or (sensor if sensor in self._fixed else self._world)

    def place(self, sensor: str, reading: Reading, stamp: int) -> Placement:
        """Return the poses at a stamp, or raise MissingTransformError."""
        own = self._own_frame(sensor) or reading.frame
        if sensor in self.roots and self._tree(sensor, own).connects(self._tf_world, own):
            del self.roots[sensor]
        placement = self._last[sensor] = self._placement(sensor, reading, stamp)
        if self._is_start_frame and (reading.raw is None or len(self._sensors) > 1):
            self._warn_once(
                sensor,
                "start frame",
                f"{fixed.start_frame(self._world)} follows the scans of one laser or lidar, and"
                f" suits no other sensor; publish tf from odom, or set frame to {self._world}",
            )
        if sensor in self._fixed:
            return placement._replace(is_fixed=not fixed.is_body_frame(self._world))
        if root := self.roots.get(sensor, ""):
            carrier = Carrier(f"{self._tf_topics[sensor]} {root}", None)
            return placement._replace(is_fixed=not fixed.is_body_frame(root), carrier=carrier)
        way = self._tree(sensor, placement.sensor_frame).ancestry(placement.sensor_frame)
        way = way[: way.index(self._tf_world) + 1] if self._tf_world in way else way
        odometry = next(filter(fixed.is_odometry_frame, way), None)
        if odometry is None or way == [self._tf_world] or not fixed.is_fixed_frame(self._world):
            return placement._replace(is_fixed=fixed.is_fixed_frame(self._world))
        pose, base = self._pose_of(odometry, sensor, stamp), way[max(way.index(odometry) - 1, 0)]
        carrier = Carrier(f"{self._tf_topics[sensor]} {base}", planar(pose))
        return placement._replace(odometry=None if pose is IDENTITY else pose, carrier=carrier)

    def set_apart(self, sensor: str, frame: str) -> bool:
        """Place a sensor in its own tree until tf connects that, if its pose can be found."""
        own = self._own_frame(sensor) or frame
        tree = self._tree(sensor, own)
        if sensor in self._last or sensor in self._fixed or self._is_start_frame:
            return False
        if is_new := sensor not in self.roots and can_find_its_pose(tree, own, self._tf_world):
            self.roots[sensor] = tree.ancestry(own)[-1]
        return is_new

    def has_placed(self) -> bool:
        """Has any sensor been placed in the world frame?"""
        return not self._last.keys() <= self.roots.keys()

    def fixed_pose(self, sensor: str) -> Pose | None:
        """Return the pose of a sensor's frame if that is all that places it, and it never moves."""
        last, root = self._last.get(sensor), self.roots.get(sensor, self._tf_world)
        if last is None or last.sensor is None or last.others or last.pose is IDENTITY:
            return None
        if sensor in self._fixed:
            return last.sensor
        is_rigid = self._tree(sensor, last.sensor_frame).is_rigid(root, last.sensor_frame)
        is_whole = last.pose is last.sensor
        return last.sensor if is_rigid and is_whole and not fixed.is_body_frame(root) else None

    def is_on_a_robot(self, sensor: str) -> bool:
        """Does a sensor state its own pose, or does tf put it on a robot's base or move it?"""
        last = self._last.get(sensor)
        if last is None or last.sensor is None or sensor in self._fixed:
            return False
        if not last.sensor_frame:
            return True
        tree = self._tree(sensor, last.sensor_frame)
        is_on_a_base = any(map(fixed.is_body_frame, tree.ancestry(last.sensor_frame)))
        return is_on_a_base or not tree.is_rigid(self._tf_world, last.sensor_frame)

    def _placement(self, sensor: str, reading: Reading, stamp: int) -> Placement:
        frame = self._own_frame(sensor) or reading.frame
        # Image boxes are in no frame but the camera's, whatever their header says.
        pose_frame = reading.frame if reading.image_boxes is None else frame
        pose = self._pose_of(pose_frame, sensor, stamp)
        further = set(() if reading.frames is None else reading.frames) - {reading.frame, ""}
        others = {name: self._pose_of(name, sensor, stamp) for name in further}
        if reading.sensor_pose is not None:
            own = pose @ reading.sensor_pose
            return Placement(pose, others, own, "", heading(own) if reading.has_heading else None)
        if sensor in self._fixed:
            own = self._fixed_pose(sensor, frame)
        elif frame == self._world and not _is_from_origin(reading):
            return Placement(pose, others, None, frame, None)
        else:
            own = pose if frame == pose_frame else self._pose_of(frame, sensor, stamp)
        return Placement(pose, others, own, frame, heading(own, optical.is_optical(frame)))

    def _tree(self, sensor: str, frame: str) -> TransformBuffer:
        return self.transforms.tree(self._tf_topics[sensor], self._tf_world, frame)

    def _own_frame(self, sensor: str) -> str:
        return self._sensors[sensor].frame.lstrip("/")

    def _pose_of(self, frame: str, sensor: str, stamp: int) -> Pose:
        if frame == self._world:
            return IDENTITY
        if sensor in self._fixed and self._own_frame(sensor) in ("", frame):
            return self._fixed_pose(sensor, frame)
        if root := self.roots.get(sensor):
            return level_root(root) @ self._tree(sensor, frame).lookup(root, frame, stamp)
        pose = self._tree(sensor, frame).lookup(self._tf_world, frame, stamp)
        if self._tf_world != self._world:
            return optical.OPTICAL_IN_LEVEL @ pose
        if self._is_image_on_ground(frame, pose):  # tf has the last word: some cameras do look up
            self._warn_once(
                sensor,
                "optical",
                f"tf has the optical frame {frame!r} looking straight up, so depth is ignored;"
                " if the camera is level, publish it with roll and yaw of -90°, as in REP 103",
            )
        return pose

    def _fixed_pose(self, sensor: str, frame: str) -> Pose:
        """Return the configured pose. With no roll and pitch, it is that of a camera's body."""
        pose = self._fixed[sensor]
        if not self._is_image_on_ground(frame, pose):
            return pose
        if len(self._sensors[sensor].pose) > 3:
            self._warn_once(
                sensor,
                "optical",
                f"{frame!r} is an optical frame and its pose has no roll or pitch, so the camera is"
                " taken to be level; if it looks straight up, place it through tf",
            )
        return pose @ optical.OPTICAL_IN_LEVEL

    def _is_image_on_ground(self, frame: str, pose: Pose) -> bool:
        return self._planar and optical.looks_straight_up(pose) and optical.is_optical(frame)


def can_find_its_pose(tree: TransformBuffer, frame: str, world: str) -> bool:
    """Is a frame apart from the world, and either fixed or on a robot of its own?

    Beside a robot, a lone frame is most likely on that robot and lacks its mounting.
    """
    has_own_robot = any(fixed.is_body_frame(each) for each in tree.ancestry(frame))
    bases = filter(fixed.is_body_frame, [world, *tree.frames()])
    is_beside_a_robot = any(tree.connects(base, world) for base in bases)
    return not tree.connects(frame, world) and (has_own_robot or not is_beside_a_robot)


def level_root(root: str) -> Pose:
    """Return the pose of a tree's root in a level frame. A camera is taken to be level."""
    return optical.OPTICAL_IN_LEVEL if optical.is_optical(root) else IDENTITY


def planar(pose: Pose) -> Rigid:
    """Return a pose as it is seen from above."""
    return Rigid.of((*pose.translation[:2].tolist(), heading(pose)))


def _is_from_origin(reading: Reading) -> bool:
    """Range rates are in their radar's frame, unless that is a fixed one or a player sent them."""
    is_radar = reading.range_rates is not None and reading.complete_until is None
    return is_radar and not fixed.is_fixed_frame(reading.frame)


def heading(pose: Pose, is_optical: bool = False) -> float:
    """Return the yaw of the axis that a sensor looks along: z in a camera's optical frame."""
    axis = pose.rotation[:, 2 if is_optical else 0]
    return math.atan2(axis[1], axis[0])
