"""A tracker's subscriptions to tf and odometry, and saying why one is not heard."""

from __future__ import annotations

import contextlib
import functools
import struct
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from plmb_tracker.inputs.definitions import ODOMETRY_TYPE, TF_TYPE
from plmb_tracker.inputs.frames.transforms import COMMON_TF
from plmb_tracker.inputs.odometry import odometry_link, stamped
from plmb_tracker.inputs.topic_names import odometry_trees, tf_topics
from plmb_tracker.outputs.builder import generated_class
from plmb_tracker.outputs.track_bytes import LITTLE_ENDIAN
from plmb_tracker.ros.input.sensor_input import check_topic_name, installed
from plmb_tracker.ros.topics import ANY_TF_QOS, STATIC_TF_QOS, TF_QOS
from plmb_tracker.settings import Settings


class TfInput:
    """Calls `take(topic, static, message)`, unless every sensor has a fixed pose in place of tf."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        sensors: Sequence[str],
        take: Callable[[str, bool, Any], None],
    ) -> None:
        self._node, self._take, self._kind = node, take, installed(TF_TYPE)
        self._heard: set[str] = set()
        self._streams: list[Any] = []  # the subscriptions to what moves
        self._topics = {
            sensor: topic
            for sensor, topic in tf_topics(settings).items()
            if sensor in sensors and (not (own := settings.of_sensor(sensor)).pose or own.frame)
        }
        for sensor, topic in self._topics.items():
            check_topic_name(node, f"tf_topic of {sensor}", topic)
        if self._topics and self._kind:
            for topic in sorted({COMMON_TF, *self._topics.values()}):
                self._subscribe(topic)
        self._odometry = odometry_trees(settings, self._topics)
        for topic in self._odometry:
            self._subscribe_to_odometry(topic)

    def mute(self, is_muted: bool) -> None:
        """Leave the moving transforms for `catch_up`, or take each as it comes."""
        for subscription in self._streams:
            self._node.mute(subscription, is_muted)

    def catch_up(self) -> None:
        """Take the transforms that wait."""
        for subscription in self._streams:
            self._node.catch_up(subscription)

    def problems(self) -> list[str]:
        """Return what may explain a missing transform."""
        resolve = self._node.resolve_topic_name
        remedy = "check odom_topic" if installed(ODOMETRY_TYPE) else "install nav_msgs"
        problems = [
            f"no odometry is heard on {resolve(topic)}; {remedy}"
            for topic in self._odometry
            if topic not in self._heard
        ]
        if self._topics and not self._kind:
            problems.append("tf is not heard, since tf2_msgs is not installed; or set sensor.pose")
        return problems + [
            f"no tf is heard on {resolve(topic)}; check tf_topic of {sensor}"
            for sensor, topic in self._topics.items()
            if self._kind and topic not in self._heard
        ]

    def _subscribe(self, topic: str) -> None:
        for name, static, qos in ((f"{topic}_static", True, STATIC_TF_QOS), (topic, False, TF_QOS)):
            take = functools.partial(self._on_message, topic, static)
            subscription = self._node.create_subscription(self._kind, name, take, qos, raw=True)
            self._streams += [] if static else [subscription]

    def _subscribe_to_odometry(self, topic: str) -> None:
        check_topic_name(self._node, "odom_topic", topic)
        if (kind := installed(ODOMETRY_TYPE)) is None:
            return  # `problems` says so once a scan needs it, as the player's never do
        take = functools.partial(self._on_odometry, topic)
        # Drivers publish odometry with either reliability, and best effort hears both.
        self._streams.append(self._node.create_subscription(kind, topic, take, ANY_TF_QOS))

    def _on_odometry(self, topic: str, message: Any) -> None:
        self._heard.add(topic)
        for tree in self._odometry[topic]:
            self._take(tree, False, odometry_link(topic, message))

    def _on_message(self, topic: str, static: bool, data: bytes) -> None:
        self._heard.add(topic)
        self._take(topic, static, tf_message(data))


def tf_message(data: bytes) -> Any:
    """Read a TFMessage straight from its CDR. rclpy's objects cost as much as all else about it.

    One that is cut off keeps its whole transforms.
    """
    if data[:2] != LITTLE_ENDIAN[:2]:
        return deserialize_message(data, generated_class(TF_TYPE))
    body, at, transforms = data[len(LITTLE_ENDIAN) :], 4, []
    with contextlib.suppress(struct.error):
        for _ in range(*struct.unpack_from("<I", body)):
            sec, nanosec = struct.unpack_from("<iI", body, at)
            parent, at = _text(body, at + 8, 4)
            child, at = _text(body, at, 8)
            x, y, z, *turn = struct.unpack_from("<7d", body, at)
            at += 7 * 8
            stamp, shift = SimpleNamespace(sec=sec, nanosec=nanosec), SimpleNamespace(x=x, y=y, z=z)
            rotation = SimpleNamespace(x=turn[0], y=turn[1], z=turn[2], w=turn[3])
            transforms.append(stamped(stamp, parent, child, shift, rotation))
    return SimpleNamespace(transforms=transforms)


def _text(body: bytes, at: int, next_alignment: int) -> tuple[str, int]:
    end = at + 4 + struct.unpack_from("<I", body, at)[0]
    return body[at + 4 : end - 1].decode(errors="replace"), end + -end % next_alignment
