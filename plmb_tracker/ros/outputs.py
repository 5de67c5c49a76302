"""What a node shows to consumers. Nothing is built for a topic that nobody watches."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from plmb_tracker.core.tracks import Tracks
from plmb_tracker.messages.builder import Builder
from plmb_tracker.messages.definitions import MESSAGE_TYPES
from plmb_tracker.messages.encode import TRACKS_TYPE, tracks_as_detections
from plmb_tracker.messages.markers import Painter
from plmb_tracker.messages.track_bytes import serialized
from plmb_tracker.models.scan import Scan
from plmb_tracker.ros.inputs import installed
from plmb_tracker.ros.topics import OUTPUT_QOS, output_topics
from plmb_tracker.settings import Settings


class Outlet:
    """One kind of message on some topics. It has none if the type is not installed."""

    def __init__(self, node: Node, type_name: str, topics: list[str]) -> None:
        kind = installed(type_name)
        self._publishers = [node.create_publisher(kind, t, OUTPUT_QOS) for t in topics if kind]

    def subscribers(self) -> int:
        """Return how many are watching."""
        return sum(publisher.get_subscription_count() for publisher in self._publishers)

    def offer(self, make: Callable[..., Any], *arguments: Any) -> None:
        """Publish `make(*arguments)` where it is watched."""
        watched = [p for p in self._publishers if p.get_subscription_count()]
        message = make(*arguments) if watched else None
        for publisher in watched:
            publisher.publish(message)


class Outputs:
    """A node's tracks in each form, and the markers of its sensors."""

    def __init__(self, node: Node, settings: Settings, sensor: str, has_sensors: bool) -> None:
        def outlet(type_name: str, name: str) -> Outlet:
            return Outlet(node, type_name, output_topics(settings, sensor, name))

        self._build, self._frame = Builder(), settings.frame
        self._painter = Painter(self._build, settings)
        self.tracks = outlet(TRACKS_TYPE, "tracks")
        self._detections = outlet(MESSAGE_TYPES["detection3d_array"], "tracks_3d")
        self._markers = outlet(MESSAGE_TYPES["marker_array"], "markers")
        # Every sensor draws on the common topic, and on its own for a view from one robot.
        views = sorted({"markers", *output_topics(settings, sensor, "markers")})
        self._views = Outlet(node, MESSAGE_TYPES["marker_array"], views if has_sensors else [])

    def show_tracks(self, tracks: Tracks) -> None:
        """Publish a round's tracks."""
        self.tracks.offer(serialized, tracks, self._frame)
        self._detections.offer(tracks_as_detections, self._build, tracks, self._frame)
        self._markers.offer(self._painter.tracks, tracks)

    def show_scan(self, scan: Scan) -> None:
        """Draw a scan and its field of view."""
        self._views.offer(self._painter.scan, scan)
