"""From detection and tf messages to scans in the world frame, live and from bags alike."""

from __future__ import annotations

import dataclasses
import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.drops import Drops
from plmb_tracker.errors import InputError
from plmb_tracker.frames import optical
from plmb_tracker.frames.forest import COMMON_TF, Forest
from plmb_tracker.frames.poses import IDENTITY, Pose
from plmb_tracker.frames.transforms import MissingTransformError, frame_name
from plmb_tracker.messages.clocks import Clocks
from plmb_tracker.messages.decode import Reading, decode
from plmb_tracker.messages.topic_names import tf_topics
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import Settings
from plmb_tracker.times import JUMP, SECOND

MAX_WAITING = 1000  # scans of one sensor
_AT_ONCE = -(2**63)


class Promise(NamedTuple):
    """No further scan of this sensor is stamped at or before `stamp`."""

    sensor: str
    stamp: int


class _Waiting(NamedTuple):
    reading: Reading
    stamp: int
    deadline: int


class Intake:
    """Decodes messages, and holds each until tf can place it. No message blocks it or raises.

    Every method takes the time `now` and returns what has become ready, each sensor's in the
    order received. What cannot be used is counted in `drops`, with one warning of each kind.
    """

    def __init__(self, settings: Settings, warn: Callable[[str], object]) -> None:
        self.drops, self.clocks = Drops(), Clocks(settings)
        self.last_problem = ""
        self._world = frame_name(settings.frame)
        self._tf_world = optical.tf_frame(self._world)
        self._planar = settings.dimensions == 2
        self._timeout = round(settings.tf_timeout * SECOND)
        self._sensors = {name: settings.of_sensor(name) for name in settings.sensor_names}
        self._fixed = {n: Pose.from_angles(s.pose) for n, s in self._sensors.items() if s.pose}
        self._transforms = Forest(10 * SECOND + self._timeout + round(settings.latency * SECOND))
        self._tf_topics = tf_topics(settings)
        self._waiting: dict[str, deque[_Waiting]] = {}
        self._last_header: dict[str, tuple[int, str]] = {}  # stamp less receipt, and frame
        self._warn = warn
        self._warned: set[tuple[str, str]] = set()
        self._now: int | None = None

    def add(self, sensor: str, kind: str, message: Any, now: int) -> list[Scan | Promise]:
        """Take a sensor's message, of a kind in `definitions.MESSAGE_TYPES`."""
        self._follow_clock(now)
        try:
            reading, stamp = self._completed(sensor, decode(kind, message), now)
        except InputError as error:
            self.drop(sensor, "bad message", str(error))
        else:
            # A promise sets the time itself, and a simulated clock reads 0 until it starts.
            if reading.complete_until is None and reading.is_scan and now:
                self.clocks.hear(sensor, stamp, now)
            waiting = _Waiting(reading, stamp, now + self._timeout)
            self._waiting.setdefault(sensor, deque()).append(waiting)
        return self.tick(now)

    def add_transforms(
        self, message: Any, static: bool, now: int, topic: str = COMMON_TF
    ) -> list[Scan | Promise]:
        """Take a tf message. `topic` is a value of `tf_topics` or /tf, also for a static one."""
        self._follow_clock(now)
        for _ in range(self._transforms.add(topic, message, static, now)):
            detail = "it needs two frames, and a finite pose of unit rotation"
            self.drop("tf", "bad transform", detail, is_scan=False)
        return self.tick(now)

    def tick(self, now: int) -> list[Scan | Promise]:
        """Place what can be placed, and drop what has waited for `tf_timeout`."""
        self._follow_clock(now)
        ready: list[Scan | Promise] = []
        for sensor, queue in list(self._waiting.items()):
            undecided = now < self._release(sensor)
            while queue and (not undecided or len(queue) > MAX_WAITING):
                reading, stamp, deadline = queue[0]
                try:
                    if reading.is_scan:
                        ready.append(self._timed(sensor, reading, stamp))
                except MissingTransformError as error:
                    if now < deadline and len(queue) <= MAX_WAITING:
                        break
                    self.drop(sensor, "no transform", str(error))
                if reading.complete_until is not None:
                    ready.append(Promise(sensor, reading.complete_until))
                queue.popleft()
            if not queue:
                del self._waiting[sensor]
        return ready

    def deadline(self) -> int | None:
        """Return when `tick` is next due, if anything waits."""
        times = (max(q[0].deadline, self._release(name)) for name, q in self._waiting.items())
        return min(times, default=None)

    def drop(self, source: str, cause: str, detail: str, *, is_scan: bool = True) -> None:
        """Count something that is lost."""
        if is_scan:
            self.drops.add_scan(source, cause)
        else:
            self.drops[cause] += 1
        self.last_problem = f"{source}: {cause}: {detail}"
        self._warn_once(source, cause, f"{cause}, dropped: {detail}")

    def _release(self, sensor: str) -> int:
        """Return until when a sensor's scans wait for the verdict on its clock."""
        return self.clocks.undecided_until(sensor) or _AT_ONCE

    def _timed(self, sensor: str, reading: Reading, stamp: int) -> Scan:
        """Return the placed scan, on the clock of receipt.

        Its tf may be on either clock: a computer that is off stamps its own transforms too.
        """
        correction = self.clocks.correction(sensor)
        if not correction:
            return self._placed(sensor, reading, stamp)
        self._warn_once(sensor, "clock", self.clocks.warning(sensor))
        earlier, later = sorted((stamp, stamp + correction))
        try:
            scan = self._placed(sensor, reading, later)
        except MissingTransformError:
            if self._can_place(sensor, reading, later - min((later - earlier) // 2, SECOND)):
                raise  # tf is on the later clock, and has yet to reach this scan
            scan = self._placed(sensor, reading, earlier)
        return dataclasses.replace(scan, stamp=stamp + correction)

    def _can_place(self, sensor: str, reading: Reading, stamp: int) -> bool:
        try:
            self._placed(sensor, reading, stamp)
        except MissingTransformError:
            return False
        return True

    def _warn_once(self, source: str, topic: str, text: str) -> None:
        if (source, topic) not in self._warned:
            self._warned.add((source, topic))
            self._warn(f"{source}: {text}")

    def _follow_clock(self, now: int) -> None:
        if self._now is not None and now < self._now - JUMP:
            if waiting := sum(map(len, self._waiting.values())):
                self.drops["no transform"] += waiting
            self._waiting.clear()
            self._last_header.clear()
            self._transforms.clear()
            self.clocks.clear()
        self._now = now

    def _completed(self, sensor: str, reading: Reading, now: int) -> tuple[Reading, int]:
        """Return the reading with the frame that it lacks, and its stamp or a stand-in."""
        if not reading.is_scan:
            return reading, now
        own = self._sensors[sensor].frame.lstrip("/")
        configured = own or (sensor if sensor in self._fixed else self._world)
        if reading.stamp is None:  # an empty MarkerArray: it is like the sensor's last message
            offset, frame = self._last_header.get(sensor, (0, configured))
            return dataclasses.replace(reading, frame=frame), now + offset
        stamp = reading.stamp
        if stamp == 0 and now != 0 and reading.complete_until is None:
            self._warn_once(sensor, "stamp", "a stamp is zero, so the time of receipt is used")
            stamp = now
        if not reading.frame:
            self._warn_once(sensor, "frame", f"a frame_id is empty, so {configured!r} is used")
            reading = dataclasses.replace(reading, frame=configured)
        self._last_header[sensor] = (stamp - now, reading.frame)
        return reading, stamp

    def _pose_of(self, frame: str, sensor: str, stamp: int) -> Pose:
        if frame == self._world:
            return IDENTITY
        if sensor in self._fixed and self._sensors[sensor].frame.lstrip("/") in ("", frame):
            return self._fixed_pose(sensor, frame)
        pose = self._transforms.lookup(self._tf_topics[sensor], self._tf_world, frame, stamp)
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

    def _placed(self, sensor: str, reading: Reading, stamp: int) -> Scan:
        pose = self._pose_of(reading.frame, sensor, stamp)
        positions, covariances = reading.positions, reading.covariances
        with np.errstate(all="ignore"):  # bad detections are counted by the tracker
            if pose is not IDENTITY:
                positions = pose.apply(positions)
                covariances = None if covariances is None else pose.turn(covariances)
            if reading.frames is not None:
                positions = positions.copy()
                for frame in set(reading.frames) - {reading.frame, ""}:
                    rows = reading.frames == frame
                    other = self._pose_of(frame, sensor, stamp)
                    positions[rows] = other.apply(reading.positions[rows])
        place, yaw = self._viewpoint(sensor, reading, stamp, pose)
        axes = None if reading.axes is None else pose.rotation @ reading.axes.T
        yaws = None if axes is None else np.arctan2(axes[1], axes[0])
        details = (reading.scores, reading.categories, reading.sizes, yaws)
        return Scan(sensor, stamp, positions, place, yaw, covariances, *details)

    def _viewpoint(
        self, sensor: str, reading: Reading, stamp: int, message_pose: Pose
    ) -> tuple[Array | None, float | None]:
        """Return the sensor's position and yaw, or None for what the configuration gives."""
        if reading.sensor_pose is not None:
            pose = message_pose @ reading.sensor_pose
            return pose.translation, _heading(pose, "") if reading.has_heading else None
        frame = self._sensors[sensor].frame.lstrip("/") or reading.frame
        if sensor in self._fixed:
            pose = self._fixed_pose(sensor, frame)
        elif frame == self._world:
            return None, None
        else:
            pose = message_pose if frame == reading.frame else self._pose_of(frame, sensor, stamp)
        return pose.translation, _heading(pose, frame)


def _heading(pose: Pose, frame: str) -> float:
    """Return the yaw of the axis that a sensor looks along: z in a camera's optical frame."""
    axis = pose.rotation[:, 2 if optical.is_optical(frame) else 0]
    return math.atan2(axis[1], axis[0])
