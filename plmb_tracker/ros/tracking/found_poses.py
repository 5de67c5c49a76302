"""Corrected poses on the graph: in tf, and in the diagnostics for `plmb init --live`."""

from __future__ import annotations

import functools
import json
from collections import deque
from collections.abc import Iterable
from typing import Any

from rclpy.node import Node

from plmb_tracker.autoconfig.choice import Choice
from plmb_tracker.extrinsics.own_poses import OwnPoses
from plmb_tracker.inputs.definitions import TF_TYPE
from plmb_tracker.inputs.placing import Placer, level_root
from plmb_tracker.inputs.topic_names import detection_topics, tf_topics
from plmb_tracker.models.poses import Pose
from plmb_tracker.models.scan import Scan
from plmb_tracker.outputs.builder import Builder
from plmb_tracker.outputs.sensor_messages import pose_transform
from plmb_tracker.ros.health.diagnostics import values_of
from plmb_tracker.ros.outputs import Outlet
from plmb_tracker.settings import Settings
from plmb_tracker.times import SECOND, stamp_of

_TO_SAVE = "pose to save for "
_AHEAD = SECOND  # as a localizer stamps its transform, so that no newer message has to wait for it


class FoundPoses:
    """Links the root of a sensor's tree to the world frame, for as long as nothing else does."""

    def __init__(self, node: Node, settings: Settings, placers: dict[str, Placer]) -> None:
        self.sent: deque[tuple[str, int]] = deque(maxlen=1000)  # child frames and stamps
        self._node, self._settings, self._placers = node, settings, placers
        self._build = Builder()
        self._outlet = functools.cache(lambda topic: Outlet(node, TF_TYPE, [topic]))

    def publish(self, scan: Scan, poses: OwnPoses) -> None:
        """Publish the link by which a scan was placed, if its sensor is the first of its tree."""
        root, stamp = self._placers[scan.sensor].root, scan.stamp + _AHEAD
        if not root or (motion := poses.shown(scan)) is None or not poses.leads(scan.sensor):
            return
        pose = Pose.from_angles(motion.values) @ level_root(root)
        link = pose_transform(self._build, stamp, self._settings.frame, root, pose)
        self.sent.append((root, stamp))
        outlet = self._outlet(tf_topics(self._settings)[scan.sensor])
        outlet.offer(lambda: self._build(TF_TYPE, transforms=[link]))

    def of_others(self, message: Any) -> Any:
        """Return a tf message without the links that were published here."""
        if self.sent:
            roots = {self.sent[-1][0], *(placer.root for placer in self._placers.values())}
            message.transforms = [
                link
                for link in message.transforms
                if link.child_frame_id not in roots
                or (link.child_frame_id, stamp_of(link.header.stamp)) not in self.sent
            ]
        return message

    def values(self, poses: OwnPoses) -> dict[str, str]:
        """Return each pose that tf does not give, as its sensor's keys."""
        found, topics, values = poses.found(), detection_topics(self._settings), {}
        for name in poses.sensors:
            sensor = self._settings.of_sensor(name)
            keys = {"pose": sensor.pose} if sensor.pose else {}
            keys |= found[name].as_keys(self._placers[name].fixed_pose()) if name in found else {}
            if keys:
                topic = self._node.resolve_topic_name(topics[name])
                values[f"{_TO_SAVE}{topic} {sensor.only_frame}".strip()] = json.dumps(keys)
        return values


def saved_poses(reports: Iterable[Any], choice: Choice) -> dict[str, Any]:
    """Return the chosen sensors' keys that running trackers give in these DiagnosticArrays."""
    statuses = (s for report in reports for s in report.status if s.hardware_id == "plmb_tracker")
    said = {key: text for status in statuses for key, text in values_of(status).items()}
    return {
        f"sensors.{name}.{leaf}": tuple(values)
        for name, each in choice.chosen.items()
        if (text := said.get(f"{_TO_SAVE}{each.topic.name} {each.only_frame}".strip()))
        for leaf, values in json.loads(text).items()
    }
