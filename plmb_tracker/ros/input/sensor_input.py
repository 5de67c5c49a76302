"""A sensor's subscription: finding the type on its topic, and saying why messages do not come."""

from __future__ import annotations

import contextlib
import functools
import time
from collections import deque
from collections.abc import Callable, Collection
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import SubscriptionEventCallbacks
from rclpy.validate_topic_name import validate_topic_name

from plmb_tracker.drops import GOOD_PART
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.decoding.livox import LIVOX_TYPES, livox_cloud
from plmb_tracker.inputs.definitions import KINDS, MESSAGE_TYPES
from plmb_tracker.inputs.filters import FrameFilter
from plmb_tracker.inputs.topic_names import detection_topics
from plmb_tracker.outputs.builder import generated_class
from plmb_tracker.ros.topics import input_qos
from plmb_tracker.settings import Settings
from plmb_tracker.shipped import shipped_folder

_REDISCOVERY = 1.0  # s between looks at the publishers of a topic that has been heard
_SILENCE = 3.0  # s, or that many periods
_REPORTS = 5  # over which losses are counted
LOST, FEWEST_LOST = "messages lost on the way", 3  # Fewer may be a fluke.
# Humble has it under the second name.
_Event = getattr(_rclpy, "EventHandle" if hasattr(_rclpy, "EventHandle") else "QoSEvent")


def installed(type_name: str) -> Any:
    """Return the class of a message type, or None if its package is not installed."""
    try:
        return generated_class(type_name)
    except ImportError:
        return None


def check_topic_name(node: Node, key: str, topic: str) -> None:
    """Raise InputError unless ROS takes the name."""
    try:
        validate_topic_name(topic)
        node.count_publishers(topic)
    except (InvalidTopicNameException, ValueError, RuntimeError) as error:
        raise InputError(
            f"{key}: {topic!r} is no topic name; use letters, digits, _ and /"
        ) from error


def subscribe(
    node: Node,
    type_name: str,
    topic: str,
    take: Callable[[Any], None],
    qos: QoSProfile,
    raw: bool = False,
) -> Any:
    """Return a subscription that can be let go again. A Livox's messages come as clouds."""
    is_livox = type_name in LIVOX_TYPES
    return node.create_subscription(
        generated_class(type_name),
        topic,
        (lambda data: take(livox_cloud(data))) if is_livox else take,
        qos,
        raw=raw or is_livox,
        # rclpy's own handlers would outlive the subscription, and hold on to its type.
        event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
    )


class SensorInput:
    """Calls `take(sensor, kind, message)` for each message on a sensor's topic."""

    def __init__(
        self, node: Node, settings: Settings, sensor: str, take: Callable[[str, str, Any], None]
    ) -> None:
        self.sensor, self.received, self.lost = sensor, 0, 0
        self._lost_before = 0  # by earlier subscriptions
        self._totals = deque([(0, 0)], maxlen=_REPORTS + 1)  # of lost and received messages
        self._node, self._take, self._own = node, take, settings.of_sensor(sensor)
        self._topic = detection_topics(settings)[sensor]
        self._patience = _SILENCE * max(settings.period, 1.0)
        self._heard_at = self._excused_at = self._discovered_at = time.monotonic()
        self._frames = FrameFilter(sensor, self._own.only_frame)
        self.kind = self._type = ""
        self._subscription: Any = None
        check_topic_name(node, f"topic of {sensor}", self._topic)
        if self._own.type != "auto":
            type_name = MESSAGE_TYPES[self._own.type]
            if not installed(type_name):
                raise InputError(f"type of {sensor}: {missing_package(type_name)}")
            if self._own.reliability != "auto":
                self._subscribe(type_name, input_qos(self._own.reliability))

    def discover(self) -> None:
        """Where a key is auto, match the publishers' reliability, or after a silence their type."""
        if self.received and time.monotonic() < self._discovered_at + _REDISCOVERY:
            return
        self._discovered_at = time.monotonic()
        publishers, name = self._publishers(), self._type or MESSAGE_TYPES.get(self._own.type, "")
        types = {publisher.topic_type for publisher in publishers}
        if self._own.type == "auto" and (not self._type or self._is_silent()):
            usable = [n for n in sorted(types) if (n in KINDS or self._own.fields) and installed(n)]
            name = usable[0] if usable and name not in usable else name
        offers = [p.qos_profile for p in publishers if p.topic_type == name]
        qos = input_qos(self._own.reliability, offers)
        if offers and (name != self._type or qos != self._subscription.qos_profile):
            # DDS refuses a second type for a topic until the executor has let go of the first.
            with contextlib.suppress(RuntimeError):
                self._subscribe(name, qos)

    def excuse_silence(self) -> None:
        """Do not hold the silence until now against the sensor."""
        self._excused_at = time.monotonic()

    def problem(self) -> str:
        """Return why messages do not arrive, or nothing if they do. Ask once a report."""
        publishers, topic = self._publishers(), self._node.resolve_topic_name(self._topic)
        offers = [p.qos_profile for p in publishers if p.topic_type == self._type]
        if self._loses_much() and offers:
            return f"{self.sensor} on {topic}: {loss_advice(offers, self._own.reliability)}"
        if not self._is_silent() or time.monotonic() - self._excused_at <= self._patience:
            return ""
        cause = self._frames.mismatch() or "its publisher sends nothing; check its driver"
        if not publishers and self.received:
            cause = "its publisher has gone; restart its driver"
        elif not publishers:
            cause = "nothing publishes it; check sensor.topic"
        elif not offers:
            found = publishers[0].topic_type
            cause = f"it carries {found}, which is no input type; see sensor.topic, sensor.fields"
            if found in KINDS or self._own.fields:
                cause = f"it carries {found}; check sensor.type"
                cause = cause if installed(found) else missing_package(found)
        elif self._own.reliability == "reliable" and all(
            offer.reliability == ReliabilityPolicy.BEST_EFFORT for offer in offers
        ):
            cause = "its publisher is best effort; set sensor.reliability to auto"
        return f"{self.sensor} is silent on {topic}: {cause}"

    def _loses_much(self) -> bool:
        if self._subscription is not None:
            self.lost = self._lost_before + lost_messages(self._subscription)
        self._totals.append((self.lost, self.received))
        lost, received = (now - then for now, then in zip(self._totals[-1], self._totals[0]))
        return lost >= max(FEWEST_LOST, GOOD_PART * (lost + received))

    def _is_silent(self) -> bool:
        return time.monotonic() - self._heard_at > self._patience

    def _publishers(self) -> list[Any]:
        return list(self._node.get_publishers_info_by_topic(self._topic))

    def _subscribe(self, type_name: str, qos: QoSProfile) -> None:
        if self._subscription is not None:
            self._lost_before += lost_messages(self._subscription)
            self._node.destroy_subscription(self._subscription)
        self.kind, self._type, self._subscription = "", "", None
        take = functools.partial(self._on_message, KINDS[type_name])
        self._subscription = subscribe(self._node, type_name, self._topic, take, qos)
        self.kind, self._type = KINDS[type_name], type_name

    def _on_message(self, kind: str, message: Any) -> None:
        if not self._frames.takes(message):  # another sensor's must not hide this one's silence
            return
        self.received += 1
        self._heard_at = time.monotonic()
        self._take(self.sensor, kind, message)


def missing_package(type_name: str) -> str:
    """Return the advice for a type that is not installed."""
    return f"{type_name} is not installed; install the package {type_name.partition('/')[0]}"


def lost_messages(subscription: Any) -> int:
    """Return the total. DDS numbers the messages, so it knows of a loss even if none arrives.

    A callback would crash the events executor, if an event outlived its subscription in the queue.
    """
    kind = _rclpy.rcl_subscription_event_type_t.RCL_SUBSCRIPTION_MESSAGE_LOST
    with contextlib.suppress(RuntimeError), subscription.handle:  # Not every middleware counts.
        return int(getattr(_Event(subscription.handle, kind).take_event(), "total_count", 0))
    return 0


def loss_advice(offers: Collection[QoSProfile], reliability: str = "auto") -> str:
    """Return the cause and the remedy, given what the topic's publishers offer."""
    profile = shipped_folder("config") / "large_messages.xml"
    remedy = f"on one computer, start its driver with FASTRTPS_DEFAULT_PROFILES_FILE={profile}"
    if input_qos("auto", offers).reliability != ReliabilityPolicy.RELIABLE:
        remedy = f"make its publisher reliable or, {remedy}"
    elif reliability == "best_effort":
        remedy = "set sensor.reliability to auto"
    return f"many of its messages are lost on the way; {remedy}"
