"""A tracker's subscriptions to CameraInfo, once one of its sensors turns out to be a camera."""

from __future__ import annotations

import contextlib
import functools
import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from plmb_tracker.inputs.calibrations import Calibrations
from plmb_tracker.inputs.definitions import CAMERA_INFO_TYPE, CAMERA_KINDS
from plmb_tracker.inputs.topic_names import detection_topics
from plmb_tracker.outputs.builder import generated_class
from plmb_tracker.ros.input.sensor_input import SensorInput, check_topic_name
from plmb_tracker.settings import Settings

_INTERVAL = 1.0  # s between looks at the whole graph
_STREAMED = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class CameraInput:
    """Calls `take(topic, message)` for each CameraInfo that may be one of these sensors'."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        inputs: Sequence[SensorInput],
        calibrations: Calibrations,
        take: Callable[[str, Any], None],
    ) -> None:
        self._node, self._take = node, take
        self._named: dict[SensorInput, str] = {}
        self._subscribed: set[tuple[str, bool]] = set()
        self._looked_at = -_INTERVAL
        for each in inputs:
            if topic := settings.of_sensor(each.sensor).camera_info:
                check_topic_name(node, f"camera_info of {each.sensor}", topic)
                topic = node.resolve_topic_name(topic)
            self._named[each] = topic
            boxes_topic = node.resolve_topic_name(detection_topics(settings)[each.sensor])
            calibrations.resolve(each.sensor, boxes_topic, topic)

    def discover(self) -> None:
        """Subscribe to the configured topics, and to all if some camera has none configured."""
        topics = {topic for each, topic in self._named.items() if each.kind in CAMERA_KINDS}
        if not topics or time.monotonic() < self._looked_at + _INTERVAL:
            return
        self._looked_at = time.monotonic()
        if "" in topics:
            graph = self._node.get_topic_names_and_types()
            topics |= {topic for topic, types in graph if CAMERA_INFO_TYPE in types}
        for topic in topics - {""}:
            for publisher in self._node.get_publishers_info_by_topic(topic):
                if publisher.topic_type == CAMERA_INFO_TYPE:
                    self._subscribe(topic, publisher.qos_profile)

    def _subscribe(self, topic: str, offered: QoSProfile) -> None:
        """A calibration may be published just once, and kept for those who come later."""
        is_kept = offered.durability == DurabilityPolicy.TRANSIENT_LOCAL
        is_latched = is_kept and offered.reliability == ReliabilityPolicy.RELIABLE
        if (topic, is_latched) not in self._subscribed:
            take, qos = functools.partial(self._take, topic), _LATCHED if is_latched else _STREAMED
            with contextlib.suppress(RuntimeError):  # this node has the topic with another type
                self._node.create_subscription(generated_class(CAMERA_INFO_TYPE), topic, take, qos)
                self._subscribed.add((topic, is_latched))
