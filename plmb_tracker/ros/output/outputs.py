"""What a node shows to consumers. Nothing is built for a topic that nobody watches."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from plmb_tracker.core.tracks import Tracks
from plmb_tracker.errors import InputError
from plmb_tracker.messages.builder import Builder
from plmb_tracker.messages.definitions import MESSAGE_TYPES, TRACKED_OBJECTS_TYPE
from plmb_tracker.messages.output.boxes import Boxes, Headings, Oriented, oriented
from plmb_tracker.messages.output.encode import (
    ORIENTATIONS_TYPE,
    STATUS_TYPE,
    TRACKS_TYPE,
    cloud_message,
    orientations_from_message,
    orientations_message,
    status_message,
    tracks_as_detections,
)
from plmb_tracker.messages.output.footprints import footprints
from plmb_tracker.messages.output.markers import Painter
from plmb_tracker.messages.output.track_bytes import serialized
from plmb_tracker.messages.output.tracked_objects import tracked_objects_message
from plmb_tracker.models.scan import Scan
from plmb_tracker.ros.input.sensor_input import installed
from plmb_tracker.ros.topics import ORIENTATIONS, OUTPUT_QOS, output_topics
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


class OrientationOutlet(Outlet):
    """Sends the detector's headings to the nodes that publish boxes."""

    def __init__(self, node: Node, frame: str) -> None:
        super().__init__(node, ORIENTATIONS_TYPE, [ORIENTATIONS])
        self._build, self._frame = Builder(), frame

    def send(self, detections: Oriented | None) -> None:
        """Publish a scan's headings, if it has any."""
        if detections is not None:
            self.offer(orientations_message, self._build, detections, self._frame)


class Outputs:
    """A node's tracks in each form, and the markers of its sensors."""

    def __init__(
        self, node: Node, settings: Settings, sensor: str, has_sensors: bool, drops: Counter[str]
    ) -> None:
        def outlet(type_name: str, name: str) -> Outlet:
            return Outlet(node, type_name, output_topics(settings, sensor, name))

        self.options = settings.output
        self._build, self._frame, self._drops = Builder(), settings.frame, drops
        self._painter, self._headings = Painter(self._build, settings), Headings()
        self.tracks = outlet(TRACKS_TYPE, "tracks")
        self._status = outlet(STATUS_TYPE, "sensor_status")
        self._footprints = outlet(MESSAGE_TYPES["point_cloud2"], "footprints")
        self._detections = outlet(MESSAGE_TYPES["detection3d_array"], "tracks_3d")
        self._objects = outlet(TRACKED_OBJECTS_TYPE, "tracked_objects")
        self._markers = outlet(MESSAGE_TYPES["marker_array"], "markers")
        # Every sensor draws on the common topic, and on its own for a view from one robot.
        views = sorted({"markers", *output_topics(settings, sensor, "markers")})
        self._views = Outlet(node, MESSAGE_TYPES["marker_array"], views if has_sensors else [])
        self._orientations = OrientationOutlet(node, self._frame)
        self._has_peers = settings.mode != "sequential"
        kind = installed(ORIENTATIONS_TYPE)
        node.create_subscription(kind, ORIENTATIONS, self._on_orientations, OUTPUT_QOS)

    def show_tracks(self, tracks: Tracks) -> None:
        """Publish a round's tracks."""
        self.tracks.offer(serialized, tracks, self._frame)
        self._status.offer(status_message, self._build, tracks, self._frame)
        boxed = (self._footprints, self._detections, self._objects, self._markers)
        if not any(each.subscribers() for each in boxed):
            return
        boxes = self._headings.boxes(tracks)
        # An empty cloud would read as a free way. With none, Nav2's own timeout stops the robot.
        if any(use.fresh for use in tracks.sensors):
            self._footprints.offer(self._cloud, tracks, boxes)
        self._detections.offer(tracks_as_detections, self._build, tracks, boxes, self._frame)
        size = self.options.size
        self._objects.offer(tracked_objects_message, self._build, tracks, boxes, self._frame, size)
        self._markers.offer(self._painter.tracks, tracks, boxes)

    def note_headings(self, scan: Scan) -> None:
        """Keep a scan's headings for its tracks, here and on the other nodes."""
        detections = oriented(scan)
        self._headings.note(detections)
        if self._has_peers:
            self._orientations.send(detections)

    def show_scan(self, scan: Scan) -> None:
        """Draw a scan and its field of view."""
        self._views.offer(self._painter.scan, scan)

    def _cloud(self, tracks: Tracks, boxes: Boxes) -> Any:
        header = self._build.header(tracks.stamp, self._frame)
        return cloud_message(self._build, header, "xyz", footprints(tracks, boxes, self.options))

    def _on_orientations(self, message: Any) -> None:
        try:
            self._headings.note(orientations_from_message(message, self._frame))
        except InputError as error:
            self._drops[f"bad orientations: {error}"] += 1
