"""A running filter: the ROS side of one object of `network`."""

from __future__ import annotations

import math
import secrets
import statistics
import time
from collections import Counter, deque
from collections.abc import Collection, Iterable
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from plmb_tracker.core.tracks import Tracks
from plmb_tracker.drops import SHED
from plmb_tracker.extrinsics.own_poses import OwnPoses
from plmb_tracker.inputs.intake import Intake
from plmb_tracker.inputs.raw_scans import Surroundings
from plmb_tracker.inputs.timeline.clocks import ClockReport
from plmb_tracker.models.scan import Scan
from plmb_tracker.network.messages import FUSED, Message, Output
from plmb_tracker.network.node import Node as Core
from plmb_tracker.network.nodes import Role, make_node
from plmb_tracker.network.trackers import SequentialTracker
from plmb_tracker.outputs.symptoms import Barren
from plmb_tracker.ros.health.diagnostics import SUBSCRIBERS, UNCONNECTED, Health
from plmb_tracker.ros.health.sensor_watch import SensorWatch
from plmb_tracker.ros.input.camera_input import CameraInput
from plmb_tracker.ros.input.sensor_input import LOST, SensorInput
from plmb_tracker.ros.input.tf_input import TfInput
from plmb_tracker.ros.outputs import Outputs, SurroundingsOutput
from plmb_tracker.ros.tracking.backlog import Backlog
from plmb_tracker.ros.tracking.found_poses import FoundPoses
from plmb_tracker.ros.tracking.peer_links import PeerLinks
from plmb_tracker.ros.tracking.team_link import TeamLink
from plmb_tracker.settings import Settings
from plmb_tracker.times import SECOND, STAMPS

_DISCOVERY_INTERVAL = 0.1  # s
# A node that was kept off the CPU first takes what arrived in time, and only then its deadline.
_BACKLOG_WAIT = 0.0005  # s
_PLAYER_START = 10.0  # s in which a player may still be opening its recording
_LATENCIES = 100  # rounds
_OVERLOADED = (
    "this node cannot keep up with its messages, so it sheds scans or its tracks are late; free"
    " some CPU, or lower the rate of the sensors or of a bag's replay"
)
_ONE_NODE = "; on one computer, mode sequential needs far less"


class FilterNode:
    """Publishes as soon as a message completes a round. The clock serves only for deadlines."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        role: Role,
        earlier: FilterNode | None,
        stands_alone: bool,
    ) -> None:
        """It goes on with the tracks of an `earlier` one, which had fewer sensors.

        A tracker that `stands_alone` was started with nothing, and may well have no centre.
        Raise InputError if ROS refuses a topic or a type.
        """
        self._node, self._clock = node, node.get_clock()
        self._sensor, self._stands_alone = role.sensor, stands_alone
        core = earlier._core if earlier else make_node(settings, role, secrets.randbits(62))
        self._core: Core = core
        self.current, self._timeline = core.current, core.timeline
        self.current.settings, core.on_reset = settings, self._on_reset
        self._intake: Intake = Intake(settings, node.get_logger().warning, self._timeline)
        self._backlog = Backlog(node, settings.period)
        self._started_at, self._discovered_at = time.monotonic(), 0.0
        self._quiet_since: float | None = None  # past a deadline, and no message has come
        self._barren, self._latencies = Barren(), deque[int](maxlen=_LATENCIES)
        self._away: Collection[str] = ()
        self._connect(node, settings, core)
        if earlier is not None:
            self._intake.take_over(earlier._intake)
            self._barren, self._latencies = earlier._barren, earlier._latencies
            self._outputs.follower = earlier._outputs.follower  # Its track may be hidden just now.
            self._found.sent = earlier._found.sent

    def can_take(self, settings: Settings) -> bool:
        """Can it go on under these settings? It cannot if its own sensor has another number."""
        own, names = self._sensor, self.current.settings.sensor_names
        return not own or settings.sensor_names.index(own) == names.index(own)

    def meet(self, team: TeamLink) -> None:
        """Take what the other nodes have announced, and tell them of this one."""
        self._outputs.on_robots, self._away = team.on_robots(), team.membership.away()
        self._core.note_away(self._away)
        now, others = self._now(), team.membership.others
        # While messages queue up here, a simulated clock is stale, or a report is of the last lap.
        self._watch.note_clocks(others, now + self._backlog.longest_wait())
        self._timeline.clocks.hear_of([report for each in others for report in each.clocks], now)
        self._advance(self._intake.tick(now), now)
        on_robots = (s for s in self._core.sensors if self._intake.placers[s].is_on_a_robot())
        team.announce(self._outputs.tracks_topics, list(on_robots), self.clock_reports())

    def clock_reports(self) -> list[ClockReport]:
        """Return what is known of its sensors' clocks."""
        return list(map(self._timeline.clocks.report, self._core.sensors))

    def poll(self) -> float:
        """Do what is due, and return the seconds until the next deadline."""
        self._backlog.poll()
        if time.monotonic() >= self._discovered_at + _DISCOVERY_INTERVAL:
            self._discovered_at = time.monotonic()
            for sensor_input in self._inputs:
                sensor_input.discover()
            self._cameras.discover()
            self._peers.discover()
            self._tf.catch_up()
        # Simulated time may jump, and a transform must not be taken on the other side of that.
        self._tf.mute(not (self._clock.ros_time_is_active or self._timeline.placing_deadline()))
        if self._backlog.is_behind():  # No deadline passes for what may wait in the queue.
            return _BACKLOG_WAIT
        if newest := self._backlog.release():
            self._take(newest)
        now, deadline = self._now(), self._deadline()
        if self._clock.ros_time_is_active:
            self._timeline.clocks.note_simulated_time(now)
        if now >= deadline and self._quiet_since is None:
            self._advance([], now)  # A round that has all its scans waited only for its end.
            now, deadline = self._now(), self._deadline()
        if now < deadline:
            self._quiet_since = None
            # In simulated time, each message on /clock ends the wait.
            return math.inf if self._clock.ros_time_is_active else (deadline - now) / SECOND
        self._quiet_since = self._quiet_since or time.monotonic()
        if time.monotonic() < self._quiet_since + _BACKLOG_WAIT:
            return _BACKLOG_WAIT
        self._advance(self._intake.tick(now), now)
        self._publish(self._core.tick(now))
        return 0.0

    def health(self) -> Health:
        """Return what to report."""
        state = self._core.status() | self._watch.values() | self._barren.causes()
        state |= self._found.values(self._poses) if self._core.sensors else {}
        received = {each.sensor: each.received for each in self._inputs}
        problems = [f"{key} is absent" for key, value in state.items() if value == "absent"]
        if problems and self._core.sensors and not self._peers.present():
            remedy = "start that fusion node, or set mode to sequential if this tracker is alone"
            problems = [] if self._stands_alone else [f"{problems[0]}; {remedy}"]
        awaits_clock = self._clock.ros_time_is_active and self._now() == 0
        is_overloaded = self._backlog.is_overloaded()
        if is_overloaded:  # Other nodes then seem absent, whose messages only wait in the queue.
            problems = [_OVERLOADED + _ONE_NODE * bool(self._core.subscribes)]
        if is_overloaded or (awaits_clock and time.monotonic() < self._started_at + _PLAYER_START):
            for sensor_input in self._inputs:
                sensor_input.excuse_silence()
        problems += filter(None, (sensor_input.problem() for sensor_input in self._inputs))
        problems += self._watch.problems(received, self._away, is_overloaded)
        problems += filter(None, (*self._core.warnings(), self._outputs.follower.problem))
        if self._intake.drops["no transform"]:
            problems += self._tf.problems()
        if awaits_clock:
            state["clock"] = "use_sim_time is set, and /clock has not started"
        state[UNCONNECTED] = self._peers.unconnected(self._away)
        state[SUBSCRIBERS] = self._outputs.tracks.subscribers()
        if self._latencies:
            state["latency median, ms"] = round(statistics.median(self._latencies) / 1e6, 1)
            state["latency greatest, ms"] = round(max(self._latencies) / 1e6, 1)
        counts = {f"{sensor} messages": count for sensor, count in received.items()}
        counts |= {"rounds": self._core.rounds, "bytes sent": self._peers.bytes_sent}
        drops = self._core.drops + Counter({LOST: sum(each.lost for each in self._inputs)})
        wrong_clocks = self._watch.wrong_clocks()
        return Health(state, counts, drops, problems, wrong_clocks, self._watch.is_between_laps)

    def _connect(self, node: Node, settings: Settings, core: Core) -> None:
        sensor, alone = self._sensor, self._stands_alone
        self._outputs = Outputs(node, self.current, sensor, bool(core.sensors), stands_alone=alone)
        if core.sensors:
            self._surroundings = SurroundingsOutput(node, settings)
            self._intake.watch_surroundings(self._on_sweep)
        self._found = FoundPoses(node, settings, self._intake.placers)
        self._watch = SensorWatch(core, self._intake)
        node.create_service(Trigger, "~/reset", self._on_reset_request)
        # The node that publishes the plain `tracks` serves the plain `reset` too.
        is_first_fusion = not core.sensors and sensor in ("", settings.sensor_names[0])
        if is_first_fusion or settings.mode == "sequential":
            node.create_service(Trigger, "reset", self._on_reset_request)
        self._peers = PeerLinks(node, core, self._on_peer)
        self._tf = TfInput(node, settings, core.sensors, self._on_tf)
        self._inputs = [SensorInput(node, settings, s, self._on_detections) for s in core.sensors]
        self._cameras = CameraInput(
            node, settings, self._inputs, self._intake.calibrations, self._on_camera_info
        )

    @property
    def _poses(self) -> OwnPoses:
        assert isinstance(self._core, SequentialTracker)
        return self._core.own_poses

    def _now(self) -> int:
        return int(self._clock.now().nanoseconds)

    def _deadline(self) -> float:
        deadlines = (self._timeline.placing_deadline(), self._core.deadline())
        return min((due for due in deadlines if due is not None), default=math.inf)

    def _on_reset_request(self, _: Any, response: Any) -> Any:
        self._core.request_reset(int(time.time()))
        others = "; the other nodes follow with the next rounds" if self._core.subscribes else ""
        response.success, response.message = True, f"Forgot all tracks and what was learned{others}"
        self._node.get_logger().info(response.message)
        return response

    def _on_reset(self) -> None:
        """The world frame may have moved, so the detectors learn anew what is fixed."""
        self._intake.forget_surroundings()
        self._outputs.follower.last = None

    def _on_sweep(self, seen: Surroundings) -> None:
        self._watch.note_sweep(seen)
        if motion := self._poses.shown(seen.scan):
            self._surroundings.show(seen, motion)

    def _on_tf(self, topic: str, static: bool, message: Any) -> None:
        now, is_awaited = self._now(), self._timeline.placing_deadline() is not None
        made = self._intake.add_transforms(self._found.of_others(message), static, now, topic)
        if is_awaited:
            self._advance(made, now)
        else:
            self._node.spin_on()

    def _on_camera_info(self, topic: str, message: Any) -> None:
        now = self._now()
        self._advance(self._intake.add_camera_info(topic, message, now), now)

    def _on_detections(self, sensor: str, kind: str, message: Any) -> None:
        self._note_message()
        # A recording is tracked whole, however long that takes.
        if self._timeline.is_promised(sensor) or not self._backlog.is_shedding():
            self._take([*self._backlog.release(), (sensor, kind, message)])
        elif self._backlog.hold(sensor, kind, message):
            self._core.drops.add_scan(sensor, SHED)
            self._timeline.skip_gap()

    def _take(self, messages: Iterable[tuple[str, str, Any]]) -> None:
        self._tf.catch_up()
        now, queued = self._now(), self._backlog.longest_wait()
        self._advance([s for each in messages for s in self._intake.add(*each, now, queued)], now)

    def _note_message(self) -> None:
        self._quiet_since = None
        self._backlog.note_message()

    def _on_peer(self, message: Message) -> None:
        self._note_message()
        self._publish(self._core.receive(message, self._now()))

    def _advance(self, made: list[Scan], now: int) -> None:
        self._publish(self._core.advance(now))
        for scan in made:  # Drawing comes last, since other nodes wait for the rest.
            for placed in self._poses.as_placed(scan):
                self._outputs.show_scan(placed)
            self._found.publish(scan, self._poses)
            self._barren.add(scan)

    def _publish(self, output: Output) -> None:
        for item in sorted(output, key=_urgency):
            if int(item.stamp) not in STAMPS:
                self._core.drops["rounds beyond the range of a stamp"] += 1
                continue
            if isinstance(item, Tracks):
                self._outputs.show_tracks(item, self._core.last_looks(), self._core.robots_maps())
                self._watch.note(item.sensors)
            else:
                self._peers.send(item)
            if isinstance(item, Tracks) or (self._core.sensors and not item.request):
                self._latencies.append(self._now() - item.stamp)


def _urgency(item: Message | Tracks) -> int:
    """Order what this round waits for, then its tracks, then what only the next round needs.

    The fused posterior wakes every tracker, which on one computer would hold the tracks up.
    """
    if isinstance(item, Tracks):
        return 1
    return 2 if item.channel == FUSED else 0
