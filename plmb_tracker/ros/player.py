"""The simulator and the player: nodes that publish rounds of scans, and the clock."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from plmb_tracker.errors import InputError
from plmb_tracker.files.inputs import open_input
from plmb_tracker.messages.boxes import oriented
from plmb_tracker.messages.builder import Builder
from plmb_tracker.messages.definitions import MESSAGE_TYPES
from plmb_tracker.messages.encode import TRACKS_TYPE, promise_message, scan_message
from plmb_tracker.messages.markers import Painter
from plmb_tracker.messages.topic_names import detection_topics
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.truth import Truth
from plmb_tracker.msg import Scan as ScanMessage
from plmb_tracker.network.runner import rounds
from plmb_tracker.network.timing import Timing
from plmb_tracker.ros.node_parameters import PLAYER, SIMULATOR, declare
from plmb_tracker.ros.node_plan import as_played
from plmb_tracker.ros.outputs import OrientationOutlet, Outlet
from plmb_tracker.ros.paced import Paced
from plmb_tracker.ros.topics import input_qos
from plmb_tracker.settings import Settings
from plmb_tracker.sim.scenes import scene_named, simulate
from plmb_tracker.times import SECOND

Round = tuple[int, Sequence[Scan], Truth | None]

_DISCOVERY = 15.0  # s; trackers that have not appeared by then join later
_SETTLE = 1.0  # s for the nodes to find each other, or to see the clock jump back


class ScanPublisher:
    """Publishes a round's scans with the promise that there are no more, which closes it."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self._build, self._frame = Builder(), settings.frame
        self._publishers = {
            sensor: node.create_publisher(ScanMessage, topic, input_qos("reliable"))
            for sensor, topic in detection_topics(as_played(settings)).items()
        }

    def is_heard(self) -> bool:
        """Has every sensor's topic a subscriber?"""
        return all(publisher.get_subscription_count() for publisher in self._publishers.values())

    def publish(self, end: int, scans: Sequence[Scan]) -> None:
        """Publish scans that are in order of stamp, none after `end`."""
        last = {scan.sensor: scan for scan in scans}
        for scan in scans:
            promise = end if scan is last[scan.sensor] else scan.stamp
            message = scan_message(self._build, scan, self._frame, promise)
            self._publishers[scan.sensor].publish(message)
        for sensor, publisher in self._publishers.items():
            if sensor not in last:
                publisher.publish(promise_message(self._build, end, self._frame))


class Player(Paced):
    """Plays rounds against the wall clock."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        options: Mapping[str, Any],
        source: Callable[[], Iterator[Round]],
    ) -> None:
        self._node, self._settings, self._options = node, settings, options
        self._build = Builder()
        self._scans = ScanPublisher(node, settings)
        self._orientations = OrientationOutlet(node, settings.frame)
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._truth = Outlet(node, TRACKS_TYPE, ["truth"] if "scene" in options else [])
        self._markers = Outlet(node, MESSAGE_TYPES["marker_array"], ["markers"])
        self._painter = Painter(self._build, settings)
        super().__init__(self._script(source))

    def _script(self, source: Callable[[], Iterator[Round]]) -> Iterator[float]:
        """Do the whole playback, yielding the seconds to wait."""
        give_up = time.monotonic() + _DISCOVERY
        while not self._scans.is_heard() and time.monotonic() < give_up:
            yield 0.1
        yield from self._play(source())
        while self._options["loop"]:
            yield from self._play(source())
        self._node.get_logger().info("Played to the end")

    def _play(self, played: Iterator[Round]) -> Iterator[float]:
        origin = None
        for end, scans, truth in played:
            if origin is None:
                yield from self._run_clock((end, time.monotonic() + _SETTLE), end)
                origin = (end, time.monotonic())
            yield from self._run_clock(origin, end)
            for scan in scans:  # a Scan message has no headings
                self._orientations.send(oriented(scan))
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
            self._clock.publish(Clock(clock=self._build.time(max(now, 0))))
            left = (until - start) / speed - elapsed
            yield min(max(left, 0.0), 1 / self._options["clock_rate"])
            if left <= 0:
                return

    def _truth_message(self, truth: Truth) -> Any:
        build = self._build
        velocities = truth.positions * 0 if truth.velocities is None else truth.velocities
        columns = (
            truth.ids.tolist(),
            build.points(truth.positions),
            build.points(velocities, "Vector3"),
        )
        tracks = [
            build(
                "plmb_tracker/msg/Track", label=str(n), id=n, position=p, velocity=v, presence=1.0
            )
            for n, p, v in zip(*columns)
        ]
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

    return Player(node, settings, options, source)


def recording(node: Node) -> Player:
    """Play the detections of a bag or a CSV file, already placed in the world frame."""
    settings, options = declare(node, PLAYER)
    if not options["input"]:
        raise InputError("input: empty; give a bag or a detections CSV")
    opened = open_input(options["input"], settings)

    def source() -> Iterator[Round]:
        return ((end, scans, None) for end, scans in rounds(opened.scans(), opened.settings))

    return Player(node, opened.settings, options, source)
