"""A tracker or fusion node: the ROS side of one object of `network`."""

from __future__ import annotations

import functools
import math
import secrets
import time
from typing import Any

from rclpy.node import Node

from plmb_tracker.core.tracks import Tracks
from plmb_tracker.errors import InputError
from plmb_tracker.messages.definitions import CLOUD_KINDS, RAW_KINDS
from plmb_tracker.messages.input.intake import Intake, Promise
from plmb_tracker.models.scan import Scan
from plmb_tracker.msg import Lmb
from plmb_tracker.network.messages import EXCHANGE, RELAYED, Output
from plmb_tracker.network.node import Address
from plmb_tracker.network.nodes import Role, make_node, plan
from plmb_tracker.network.parts import Parts, split
from plmb_tracker.network.topology import neighbours
from plmb_tracker.ros import topics
from plmb_tracker.ros.health.diagnostics import SUBSCRIBERS, UNCONNECTED, Diagnostics
from plmb_tracker.ros.health.sensor_watch import SensorWatch
from plmb_tracker.ros.input.camera_input import CameraInput
from plmb_tracker.ros.input.sensor_input import SensorInput
from plmb_tracker.ros.input.tf_input import TfInput
from plmb_tracker.ros.node_parameters import ROLE, declare
from plmb_tracker.ros.output.outputs import Outputs
from plmb_tracker.ros.output.surroundings import SurroundingsOutput
from plmb_tracker.ros.tracking.clock_exchange import ClockExchange
from plmb_tracker.ros.tracking.lmb_message import from_ros, to_ros
from plmb_tracker.ros.tracking.reset_service import offer_reset
from plmb_tracker.ros.tracking.tuning import Tuning
from plmb_tracker.settings import Settings
from plmb_tracker.times import SECOND

_DISCOVERY_INTERVAL = 0.1  # s
# A node that was kept off the CPU first takes what arrived in time, and only then its deadline.
_BACKLOG_WAIT = 0.0005  # s
_STAMPS = range(-(2**31) * SECOND, 2**31 * SECOND)  # that a header can hold


class FilterNode:
    """Publishes as soon as a message completes a round. The clock serves only for deadlines."""

    def __init__(self, node: Node, kind: str) -> None:
        settings, own = declare(node, ROLE, can_retune=True)
        role = _role(settings, kind, own["sensor_name"])
        self._node, self._settings, self._clock = node, settings, node.get_clock()
        self._core = core = make_node(settings, role, secrets.randbits(62))
        self._intake = Intake(settings, node.get_logger().warning)
        self._outputs = Outputs(node, settings, role.sensor, bool(core.sensors), core.drops)
        if core.sensors:
            self._intake.watch_surroundings(SurroundingsOutput(node, settings).show)
        self._diagnostics, self._watch = (
            Diagnostics(node),
            SensorWatch(settings, core, self._intake),
        )
        self._exchange = ClockExchange(node, self._intake.clocks, core.sensors, self._on_clocks)
        self._tuning = Tuning(node, settings, self._retune)
        offer_reset(node, core, settings, role)
        self._discovered_at = 0.0
        self._quiet_since: float | None = None  # past a deadline, and no message has come
        self._sent = self._resets = 0
        qos = topics.network_qos(settings)
        self._publishers = {
            address: node.create_publisher(Lmb, self._name_of(address), qos)
            for address in core.publishes
        }
        self._parts = {address: Parts(settings, core.drops) for address in core.subscribes}
        for address in core.subscribes:
            take = functools.partial(self._on_peer, address)
            node.create_subscription(Lmb, self._name_of(address), take, qos)
        self._tf = TfInput(node, settings, core.sensors, self._on_tf)
        self._inputs = [SensorInput(node, settings, s, self._on_detections) for s in core.sensors]
        self._cameras = CameraInput(
            node, settings, self._inputs, self._intake.calibrations, self._on_camera_info
        )

    def poll(self) -> float:
        """Do what is due, and return the seconds until the next deadline."""
        self._tuning.show_learned()
        if time.monotonic() >= self._discovered_at + _DISCOVERY_INTERVAL:
            self._discovered_at = time.monotonic()
            for sensor_input in self._inputs:
                sensor_input.discover()
            self._cameras.discover()
            if self._diagnostics.is_due():
                self._report()
        now, deadline = self._now(), self._deadline()
        self._exchange.follow_clock(now)
        if now < deadline:
            self._quiet_since = None
            # In simulated time, each message on /clock ends the wait.
            return math.inf if self._clock.ros_time_is_active else (deadline - now) / SECOND
        self._quiet_since = self._quiet_since or time.monotonic()
        if time.monotonic() < self._quiet_since + _BACKLOG_WAIT:
            return _BACKLOG_WAIT
        self._feed(self._intake.tick(now), now)
        self._publish(self._core.tick(now))
        return 0.0

    def _now(self) -> int:
        return int(self._clock.now().nanoseconds)

    def _deadline(self) -> float:
        deadlines = (self._intake.deadline(), self._core.deadline())
        return min((due for due in deadlines if due is not None), default=math.inf)

    def _name_of(self, address: Address) -> str:
        channel, sender = address
        return topics.topic_of(self._settings, sender, channel)

    def _on_tf(self, topic: str, static: bool, message: Any) -> None:
        now = self._now()
        self._feed(self._intake.add_transforms(message, static, now, topic), now)

    def _on_camera_info(self, topic: str, message: Any) -> None:
        now = self._now()
        self._feed(self._intake.add_camera_info(topic, message, now), now)

    def _on_detections(self, sensor: str, kind: str, message: Any) -> None:
        now, self._quiet_since = self._now(), None
        if kind in (*RAW_KINDS, *CLOUD_KINDS):
            self._follow_resets()
        self._feed_with_clocks(self._intake.add(sensor, kind, message, now), now)

    def _follow_resets(self) -> None:
        """After a reset the world frame may have moved, and with it all that seemed fixed."""
        resets = int(self._core.status()["requested resets"])
        if resets != self._resets:
            self._resets = resets
            self._intake.forget_surroundings()

    def _on_clocks(self) -> None:
        now = self._now()
        self._feed_with_clocks(self._intake.tick(now), now)

    def _feed_with_clocks(self, items: list[Scan | Promise], now: int) -> None:
        self._core.allow_delay(self._intake.clocks.delay())
        self._exchange.send(only_news=True)
        self._feed(items, now)

    def _retune(self, settings: Settings) -> None:
        self._core.retune(settings)
        self._intake.clocks.retune(settings)
        self._outputs.options = settings.output

    def _on_peer(self, address: Address, given: Any) -> None:
        try:
            if given.channel not in (address[0], RELAYED) or given.sender != address[1]:
                raise InputError("other sender than the topic's")
            message = from_ros(given, self._settings.frame)
        except InputError as error:
            self._core.drops[f"bad messages: {error}"] += 1
        else:
            self._quiet_since = None
            if whole := self._parts[address].add(message):
                self._publish(self._core.receive(whole, self._now()))

    def _feed(self, items: list[Scan | Promise], now: int) -> None:
        for item in items:
            if isinstance(item, Promise):
                self._publish(self._core.promise(item.sensor, item.stamp, now))
            else:
                self._outputs.note_headings(item)
                self._publish(self._core.add_scan(item, now))
        for item in items:  # drawing comes last, since other nodes wait for the rest
            if isinstance(item, Scan):
                self._outputs.show_scan(item)

    def _publish(self, output: Output) -> None:
        for item in sorted(output, key=lambda item: isinstance(item, Tracks)):
            if item.stamp not in _STAMPS:
                self._core.drops["rounds beyond the range of a stamp"] += 1
                continue
            if isinstance(item, Tracks):
                self._outputs.show_tracks(item)
                self._watch.note(item.sensors)
            else:
                publisher = self._publishers[item.channel, item.sender]
                for part in split(item):
                    publisher.publish(to_ros(part, self._settings.frame))
                self._sent += item.size()
            if isinstance(item, Tracks) or (self._core.sensors and not item.request):
                self._diagnostics.latencies.append(self._now() - item.stamp)

    def _report(self) -> None:
        self._intake.clocks.judge(self._now())
        self._exchange.send(only_news=False)
        state = self._core.status() | self._watch.values()
        received = {each.sensor: each.received for each in self._inputs}
        problems = [f"{key} is absent" for key, value in state.items() if value == "absent"]
        problems += filter(None, (sensor_input.problem() for sensor_input in self._inputs))
        problems += self._watch.problems(received) + self._exchange.problems()
        problems += self._core.warnings()
        if self._intake.drops["no transform"]:
            problems += self._tf.problems()
        if self._clock.ros_time_is_active and self._now() == 0:
            state["clock"] = "use_sim_time is set, and /clock has not started"
        state[UNCONNECTED] = self._unconnected_links()
        state[SUBSCRIBERS] = self._outputs.tracks.subscribers()
        counts = {f"{sensor} messages": count for sensor, count in received.items()}
        counts |= {"rounds": int(state["rounds"]), "bytes sent": self._sent}
        drops = self._core.drops + self._intake.drops
        self._diagnostics.report(state, counts, drops, problems, self._watch.wrong_clocks())

    def _unconnected_links(self) -> int:
        """Return how many links to and from other nodes DDS has yet to find."""
        unheard = sum(
            not self._node.count_publishers(self._node.resolve_topic_name(self._name_of(address)))
            for address in self._core.subscribes
        )
        return unheard + sum(
            max(_listeners(self._settings, address) - publisher.get_subscription_count(), 0)
            for address, publisher in self._publishers.items()
        )


def _role(settings: Settings, kind: str, sensor: str) -> Role:
    served = [role.sensor for role in plan(settings) if role.kind == kind]
    if not served:
        raise InputError(f"mode: {settings.mode} has no {kind} node; start only the tracker")
    if not sensor and len(served) == 1:
        return Role(kind, served[0])
    if sensor not in served:
        remedy = f"use one of {', '.join(served)}" if served[0] else "leave it empty"
        raise InputError(f"sensor_name: no {settings.mode} {kind} node serves {sensor!r}; {remedy}")
    return Role(kind, sensor)


def _listeners(settings: Settings, address: Address) -> int:
    channel, sender = address
    if channel == EXCHANGE:
        return len(neighbours(settings)[sender])
    return 1 if sender else len(settings.sensor_names)
