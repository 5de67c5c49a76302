"""Where a reading's frame and its sensor are in the world frame, by tf or the configuration."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from plmb_tracker.inputs.decoding.reading import Reading
from plmb_tracker.inputs.frames import fixed, optical
from plmb_tracker.inputs.frames.transforms import COMMON_TF, MissingTransformError, TransformBuffer
from plmb_tracker.inputs.odometry import OdometryForest, mount_at_origin
from plmb_tracker.models.poses import IDENTITY, Pose
from plmb_tracker.models.rigid import Rigid
from plmb_tracker.models.scan import Carrier
from plmb_tracker.settings import Settings

# Takes a kind of warning and its text. Of each kind, only a sensor's first is given.
WarnOnce = Callable[[str, str], None]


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
    """Places one sensor's readings. Each may be tried many times, until tf can place it."""

    def __init__(self, name: str, settings: Settings, tf: OdometryForest, warn: WarnOnce) -> None:
        self._sensor = sensor = settings.of_sensor(name)
        self._settings, self._forest, self._warn = settings, tf, warn
        self._world = fixed.moving_frame(settings.frame)
        self._is_start_frame = fixed.is_start_frame(settings.frame)
        self._tf_world = optical.tf_frame(self._world)
        self._tf_topic, self._own_frame = sensor.tf_topic or COMMON_TF, sensor.frame.lstrip("/")
        self._configured = Pose.from_angles(sensor.pose) if sensor.pose else None
        self._last: Placement | None = None
        # For a message that names none.
        self.default_frame = self._own_frame or (name if sensor.pose else self._world)
        self.root = ""  # of its tree, while tf does not connect that to the world

    def place(self, reading: Reading, stamp: int) -> Placement:
        """Return the poses at a stamp, or raise MissingTransformError."""
        own = self._own_frame or reading.frame
        if self.root and self._tree(own).connects(self._tf_world, own):
            self.root = ""
        placement = self._last = self._placement(reading, own, stamp)
        if self._is_start_frame and (reading.raw is None or len(self._settings.sensor_names) > 1):
            self._warn(
                "start frame",
                f"{fixed.start_frame(self._world)} follows the scans of one laser or lidar, and"
                f" suits no other sensor; publish tf from odom, or set frame to {self._world}",
            )
        if self._configured:
            return placement._replace(is_fixed=not fixed.is_body_frame(self._world))
        if self.root:
            carrier = Carrier(f"{self._tf_topic} {self.root}", None)
            return placement._replace(is_fixed=not fixed.is_body_frame(self.root), carrier=carrier)
        way = self._tree(placement.sensor_frame).ancestry(placement.sensor_frame)
        way = way[: way.index(self._tf_world) + 1] if self._tf_world in way else way
        odometry = next(filter(fixed.is_odometry_frame, way), None)
        if odometry is None or way == [self._tf_world] or not fixed.is_fixed_frame(self._world):
            return placement._replace(is_fixed=fixed.is_fixed_frame(self._world))
        pose, base = self._pose_of(odometry, stamp), way[max(way.index(odometry) - 1, 0)]
        carrier = Carrier(f"{self._tf_topic} {base}", planar(pose))
        return placement._replace(odometry=None if pose is IDENTITY else pose, carrier=carrier)

    def can_place(self, reading: Reading, stamp: int) -> bool:
        """Return whether `place` succeeds."""
        try:
            self.place(reading, stamp)
        except MissingTransformError:
            return False
        return True

    def assume_mount(self, frame: str) -> bool:
        """Put a frame that tf does not place on the base that its odometry moves, if it can."""
        if (base := self._forest.bases.get(self._sensor.odom_topic)) is None:
            return False
        known = self._forest.completed(self._tf_topic, self._forest.trees)
        root = known.ancestry(frame)[-1]
        if known.connects(root, base) or known.connects(root, self._tf_world):
            return False
        if self._forest.add(self._tf_topic, mount_at_origin(base, root), True, 0):
            return False  # the buffer has refused it, as it does a frame with no name
        self._warn(
            "mount",
            f"tf does not say where {root!r} is on the robot, so it is taken to be at {base!r} and"
            " to face forward; if it is not, publish that static transform",
        )
        return True

    def set_apart(self, frame: str) -> bool:
        """Place the sensor in its own tree until tf connects that, if its pose may be found."""
        own = self._own_frame or frame
        tree, is_new = self._tree(own), not (self._last or self.root or self._configured)
        may_be_found = is_new and self._sensor.correct_pose and not self._is_start_frame
        if is_apart := may_be_found and can_find_its_pose(tree, own, self._tf_world):
            self.root = tree.ancestry(own)[-1]
        return is_apart

    def is_in_the_world(self) -> bool:
        """Has the sensor been placed in the world frame?"""
        return self._last is not None and not self.root

    def fixed_pose(self) -> Pose | None:
        """Return the pose of its frame if that is all that places it, and it never moves."""
        last, root = self._last, self.root or self._tf_world
        if last is None or last.sensor is None or last.others or last.pose is IDENTITY:
            return None
        if self._configured:
            return last.sensor
        is_rigid = self._tree(last.sensor_frame).is_rigid(root, last.sensor_frame)
        is_whole = last.pose is last.sensor
        return last.sensor if is_rigid and is_whole and not fixed.is_body_frame(root) else None

    def is_on_a_robot(self) -> bool:
        """Does the sensor state its own pose, or does tf put it on a robot's base or move it?"""
        if self._last is None or self._last.sensor is None or self._configured:
            return False
        if not (frame := self._last.sensor_frame):
            return True
        tree = self._tree(frame)
        is_on_a_base = any(map(fixed.is_body_frame, tree.ancestry(frame)))
        return is_on_a_base or not tree.is_rigid(self._tf_world, frame)

    def _placement(self, reading: Reading, frame: str, stamp: int) -> Placement:
        """`frame` is the sensor's own."""
        # Image boxes are in no frame but the camera's, whatever their header says.
        pose_frame = reading.frame if reading.image_boxes is None else frame
        pose = self._pose_of(pose_frame, stamp)
        further = set(() if reading.frames is None else reading.frames) - {reading.frame, ""}
        others = {name: self._pose_of(name, stamp) for name in further}
        if reading.sensor_pose is not None:
            own = pose @ reading.sensor_pose
            return Placement(pose, others, own, "", heading(own) if reading.has_heading else None)
        if self._configured:
            own = self._levelled(self._configured, frame)
        elif frame == self._world and not _is_from_origin(reading):
            return Placement(pose, others, None, frame, None)
        else:
            own = pose if frame == pose_frame else self._pose_of(frame, stamp)
        return Placement(pose, others, own, frame, heading(own, optical.is_optical(frame)))

    def _tree(self, frame: str) -> TransformBuffer:
        return self._forest.tree(self._tf_topic, self._tf_world, frame)

    def _pose_of(self, frame: str, stamp: int) -> Pose:
        if frame == self._world:
            return IDENTITY
        if self._configured and self._own_frame in ("", frame):
            return self._levelled(self._configured, frame)
        if self.root:
            return level_root(self.root) @ self._tree(frame).lookup(self.root, frame, stamp)
        pose = self._tree(frame).lookup(self._tf_world, frame, stamp)
        if self._tf_world != self._world:
            return optical.OPTICAL_IN_LEVEL @ pose
        if self._is_image_on_ground(frame, pose):  # tf has the last word: some cameras do look up
            self._warn(
                "optical",
                f"tf has the optical frame {frame!r} looking straight up, so depth is ignored;"
                " if the camera is level, publish it with roll and yaw of -90°, as in REP 103",
            )
        return pose

    def _levelled(self, pose: Pose, frame: str) -> Pose:
        """A camera's configured pose with no roll and pitch is that of its body."""
        if not self._is_image_on_ground(frame, pose):
            return pose
        if len(self._sensor.pose) > 3:
            self._warn(
                "optical",
                f"{frame!r} is an optical frame and its pose has no roll or pitch, so the camera is"
                " taken to be level; if it looks straight up, place it through tf",
            )
        return pose @ optical.OPTICAL_IN_LEVEL

    def _is_image_on_ground(self, frame: str, pose: Pose) -> bool:
        is_planar = self._settings.dimensions == 2
        return is_planar and optical.looks_straight_up(pose) and optical.is_optical(frame)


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
