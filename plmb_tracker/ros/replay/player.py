"""The simulator and the player: nodes that publish rounds of scans, and the clock."""

from __future__ import annotations

import dataclasses
import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from plmb_tracker.errors import InputError
from plmb_tracker.files.inputs import open_input
from plmb_tracker.inputs.definitions import MESSAGE_TYPES, TF_TYPE
from plmb_tracker.inputs.frames.transforms import frame_name
from plmb_tracker.inputs.raw_scans import Surroundings
from plmb_tracker.inputs.topic_names import detection_topics, sensor_namespaces
from plmb_tracker.models.poses import IDENTITY, Pose
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.truth import Truth
from plmb_tracker.outputs.builder import Builder, generated_class
from plmb_tracker.outputs.encode import TRACKS_TYPE, full_message
from plmb_tracker.outputs.markers import Painter
from plmb_tracker.outputs.sensor_messages import pose_transform
from plmb_tracker.ros.input.sensor_input import installed
from plmb_tracker.ros.node_parameters import PLAYER, SIMULATOR, declare
from plmb_tracker.ros.outputs import Outlet, SurroundingsOutput
from plmb_tracker.ros.startup.node_plan import as_played
from plmb_tracker.ros.topics import STATIC_TF_QOS, input_qos
from plmb_tracker.settings import Settings
from plmb_tracker.settings.timing import Timing
from plmb_tracker.sim.scenes import scene_named, simulate
from plmb_tracker.times import SECOND

Round = tuple[int, Sequence[Scan], Truth | None]

_RELIABLE = input_qos("reliable")
_TRACK_TYPE = "plmb_tracker/msg/Track"
_DISCOVERY = 15.0  # s; trackers that have not appeared by then join later
_SETTLE = 1.0  # s for the nodes to find each other, or to see the clock jump back


def shift_to_zero(end: int, scans: Sequence[Scan], settings: Settings) -> int:
    """Return what to add to the stamps of a recording with this first round, so none is negative.

    It is a whole number of periods, which keeps each scan in its round.
    """
    first = min([end, *(scan.stamp for scan in scans)])
    return Timing(settings).round_end(-first) + settings.period_ns if first < 0 else 0


def shifted(scan: Scan, shift: int) -> Scan:
    """Return the scan as if it were taken so many ns later."""
    return dataclasses.replace(scan, stamp=scan.stamp + shift) if shift else scan


class ScanPublisher:
    """Publishes a round's scans with the promise that there are no more, which closes it."""

    def __init__(self, node: Node, settings: Settings) -> None:
        """`settings` are those of `as_played`, which name each sensor's topic and type."""
        self._build, self._settings = Builder(), settings
        self._publishers: dict[str, dict[str, Any]] = {}  # by sensor and type
        for name, topic in detection_topics(settings).items():
            # Other programs read NAME/detections, also where the tracker takes the full scan.
            topics = {settings.sensor.type: f"{sensor_namespaces(settings)[name]}/detections"}
            topics[settings.of_sensor(name).type] = topic
            self._publishers[name] = {
                kind: node.create_publisher(generated_class(MESSAGE_TYPES[kind]), on, _RELIABLE)
                for kind, on in topics.items()
            }

    def is_heard(self) -> bool:
        """Has every sensor a subscriber?"""
        sensors = self._publishers.values()
        return all(any(each.get_subscription_count() for each in own.values()) for own in sensors)

    def publish(self, end: int, scans: Sequence[Scan]) -> None:
        """Publish scans that are in order of stamp, none after `end`."""
        last = {scan.sensor: scan for scan in scans}
        for scan in scans:
            self._send(self._posed(scan), end if scan is last[scan.sensor] else scan.stamp)
        for sensor in self._publishers.keys() - last.keys():
            self._send(Scan(sensor, end, np.empty((0, 3))), end, promise_only=True)

    def _send(self, scan: Scan, complete_until: int, promise_only: bool = False) -> None:
        whole = full_message(self._build, scan, self._settings.frame, complete_until)
        plain = whole.oriented.extended.scan
        plain.promise_only = promise_only
        for kind, publisher in self._publishers[scan.sensor].items():
            publisher.publish({"scan": plain, "oriented_scan": whole.oriented}.get(kind, whole))

    def _posed(self, scan: Scan) -> Scan:
        """A message has no yaw without a position, as of a camera that pans where it is fixed."""
        if scan.sensor_position is not None or scan.sensor_yaw is None:
            return scan
        pose = self._settings.of_sensor(scan.sensor).pose or (0.0, 0.0, 0.0)
        return dataclasses.replace(scan, sensor_position=Pose.from_angles(pose).translation)


class Player:
    """Plays rounds against the wall clock."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        options: Mapping[str, Any],
        source: Callable[[], Iterator[Round]],
    ) -> None:
        self._node, self._settings, self._options = node, settings, options
        self._build, self._source = Builder(), source
        self._scans = ScanPublisher(node, settings)
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._truth = Outlet(node, TRACKS_TYPE, ["truth"] if "scene" in options else [])
        self._markers = Outlet(node, MESSAGE_TYPES["marker_array"], ["markers"])
        self._painter = Painter(self._build, settings)
        self._declare_frame()

    def _declare_frame(self) -> None:
        """Put the world frame into tf, or rviz2 complains that its fixed frame does not exist."""
        if kind := installed(TF_TYPE):
            frame = frame_name(self._settings.frame)
            link = pose_transform(self._build, 0, frame, f"{frame}_played", IDENTITY)
            publisher = self._node.create_publisher(kind, "/tf_static", STATIC_TF_QOS)
            publisher.publish(kind(transforms=[link]))

    def script(self) -> Iterator[float]:
        """Do the whole playback, yielding the seconds to wait."""
        give_up = time.monotonic() + _DISCOVERY
        while not self._scans.is_heard() and time.monotonic() < give_up:
            yield 0.1
        yield from self._play()
        while self._options["loop"]:
            yield from self._play()
        self._node.get_logger().info("Played to the end")

    def _play(self) -> Iterator[float]:
        origin = None
        for end, scans, truth in self._source():
            if origin is None:
                yield from self._run_clock((end, time.monotonic() + _SETTLE), end)
                origin = (end, time.monotonic())
            yield from self._run_clock(origin, end)
            self._scans.publish(end, scans)
            if truth is not None:
                self._truth.offer(self._truth_message, truth)
                self._markers.offer(self._painter.truth, truth)
        if origin is None:
            raise InputError("input: it holds no scan to play")
        # Let the last round's deadlines pass, and make a loop a jump that the nodes cannot miss.
        timing = Timing(self._settings)
        yield from self._run_clock(origin, end + timing.feedback + timing.jump)

    def _run_clock(self, origin: tuple[int, float], until: int) -> Iterator[float]:
        """Publish the clock up to `until`. It reads origin[0] until the wall time origin[1]."""
        (start, started), speed = origin, self._options["rate"] * SECOND
        while True:
            elapsed = time.monotonic() - started
            now = min(start + math.floor(max(elapsed, 0.0) * speed), until)
            self._clock.publish(Clock(clock=self._build.time(now)))
            left = (until - start) / speed - elapsed
            yield min(max(left, 0.0), 1 / self._options["clock_rate"])
            if left <= 0:
                return

    def _truth_message(self, truth: Truth) -> Any:
        build, tracks = self._build, []
        velocities = truth.positions * 0 if truth.velocities is None else truth.velocities
        for n, position, velocity in zip(truth.ids.tolist(), truth.positions, velocities):
            state = {"position": build.point(position), "velocity": build.vector(velocity)}
            tracks.append(build(_TRACK_TYPE, label=str(n), id=n, presence=1.0, **state))
        header = build.header(truth.stamp, self._settings.frame)
        return build(TRACKS_TYPE, header=header, tracks=tracks)


def simulator(node: Node) -> Player:
    """Play a scene with the configuration's sensors and period."""
    settings, options = declare(node, SIMULATOR)
    scene, names = scene_named(options["scene"]), settings.sensor_names
    if settings.dimensions != 2:
        raise InputError("dimensions: the scenes are flat; set it to 2")
    steps = math.ceil(scene.steps * scene.period / settings.period)
    changes = {"sensors": len(names), "period": settings.period, "steps": steps}

    def source() -> Iterator[Round]:
        for truth, scans in simulate(options["scene"], options["seed"], **changes):
            named = [dataclasses.replace(scan, sensor=name) for scan, name in zip(scans, names)]
            yield truth.stamp, named, truth

    return Player(node, as_played(settings, "simulator"), options, source)


def recording(node: Node) -> Player:
    """Play the detections of a bag or a CSV file, already placed in the world frame."""
    settings, options = declare(node, PLAYER)
    if not options["input"]:
        raise InputError("input: empty; give a bag or a detections CSV")
    opened = open_input(options["input"], settings)

    output = SurroundingsOutput(node, opened.settings)

    def source() -> Iterator[Round]:
        # The recording is read some seconds ahead, so each sweep waits here for its round.
        ahead: deque[Surroundings] = deque()
        shift = None
        for end, scans, _ in opened.rounds(ahead.append):
            shift = shift_to_zero(end, scans, opened.settings) if shift is None else shift
            yield end + shift, [shifted(scan, shift) for scan in scans], None
            while ahead and ahead[0].scan.stamp <= end:
                seen = ahead.popleft()
                output.show(seen._replace(scan=shifted(seen.scan, shift)))

    return Player(node, as_played(opened.settings), options, source)
