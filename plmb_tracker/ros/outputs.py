"""What a node shows to consumers. Nothing is built for a topic that nobody watches."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import PublisherEventCallbacks

from plmb_tracker.arrays import Mask
from plmb_tracker.core.moving import moved_tracks
from plmb_tracker.core.tracks import Tracks, taken
from plmb_tracker.inputs.definitions import MESSAGE_TYPES, TF_TYPE, TRACKED_OBJECTS_TYPE
from plmb_tracker.inputs.frames.fixed import is_start_frame, moving_frame
from plmb_tracker.inputs.raw_scans import Surroundings
from plmb_tracker.inputs.topic_names import tf_topics
from plmb_tracker.models.poses import Pose
from plmb_tracker.models.rigid import UNMOVED, Rigid
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import Look
from plmb_tracker.outputs.boxes import Boxes, Headings
from plmb_tracker.outputs.builder import Builder
from plmb_tracker.outputs.encode import (
    DETAILS_TYPE,
    ROBOTS_TYPE,
    STATUS_TYPE,
    TRACKS_TYPE,
    cloud_message,
    details_message,
    robots_message,
    status_message,
    tracks_as_detections,
)
from plmb_tracker.outputs.following import FOLLOWED, POSE_TYPE, Follower
from plmb_tracker.outputs.markers import Painter
from plmb_tracker.outputs.occupancy import OCCUPANCY_TYPE, Grids, footprints
from plmb_tracker.outputs.own_robots import OwnRobots
from plmb_tracker.outputs.people import PEOPLE_TYPE, people_message
from plmb_tracker.outputs.sensor_messages import pose_transform
from plmb_tracker.outputs.track_bytes import serialized
from plmb_tracker.outputs.tracked_objects import tracked_objects_message
from plmb_tracker.ros.input.sensor_input import installed
from plmb_tracker.ros.topics import FIXED_POINTS, MOVING_POINTS, OUTPUT_QOS, output_topics, topic_of
from plmb_tracker.settings import Settings
from plmb_tracker.settings.tuning import Current, Part


class Outlet:
    """One kind of message on some topics. It has none if the type is not installed."""

    def __init__(self, node: Node, type_name: str, topics: list[str]) -> None:
        kind = installed(type_name)
        # The plain executor pays for each handler at every wait, and a subscriber has its own.
        none = PublisherEventCallbacks(use_default_callbacks=False)
        self._publishers = [
            node.create_publisher(kind, t, OUTPUT_QOS, event_callbacks=none) for t in topics if kind
        ]

    def subscribers(self) -> int:
        """Return how many are watching."""
        return sum(publisher.get_subscription_count() for publisher in self._publishers)

    def offer(self, make: Callable[..., Any], *arguments: Any) -> None:
        """Publish `make(*arguments)` where it is watched."""
        watched = [p for p in self._publishers if p.get_subscription_count()]
        message = make(*arguments) if watched else None
        for publisher in watched:
            publisher.publish(message)


class Navigation(Part):
    """Footprints and grid of one sensor's robot or, with no sensor, of whoever carries them all."""

    def __init__(self, node: Node, current: Current, prefixes: Sequence[str], sensor: str) -> None:
        super().__init__(current)
        self._name, self._build, self._grids = sensor, Builder(), Grids()
        cloud = MESSAGE_TYPES["point_cloud2"]
        self._footprints = Outlet(node, cloud, [f"{prefix}footprints" for prefix in prefixes])
        self._grid = Outlet(node, OCCUPANCY_TYPE, [f"{prefix}occupancy" for prefix in prefixes])

    def subscribers(self) -> int:
        """Return how many are watching."""
        return self._footprints.subscribers() + self._grid.subscribers()

    def show(
        self,
        boxes: Boxes,
        robots: Mapping[str, int],
        riding: set[str],
        looks: Mapping[str, Look],
        maps: Mapping[str, Rigid],
    ) -> None:
        """Publish a round, given the row of each sensor's robot and the sensors on any robot."""
        rows = {robots.get(name) for name in ([self._name] if self._name else riding)}
        if len(rows) == 1 and (own_row := rows.pop()) is not None:
            boxes = taken(boxes, np.delete(np.arange(len(boxes)), own_row))
        to_map = maps.get(self._name, UNMOVED)
        boxes = moved_tracks(boxes, to_map)
        # An empty cloud would read as a free way. With none, Nav2's own timeout stops the robot.
        if any(use.fresh for use in boxes.sensors):
            self._footprints.offer(self._cloud, boxes)
        places = [look.position[:2] for name, look in looks.items() if self._name in ("", name)]
        sensors = to_map.apply(np.reshape(places, (-1, 2)))
        self._grid.offer(self._grids.message, self._build, boxes, sensors, self._settings)

    def _cloud(self, boxes: Boxes) -> Any:
        header = self._build.header(boxes.stamp, self._settings.frame)
        return cloud_message(self._build, header, "xyz", footprints(boxes, self._settings.output))


class Outputs(Part):
    """A node's tracks in each form, and the markers of its sensors."""

    def __init__(
        self, node: Node, current: Current, sensor: str, has_sensors: bool, *, stands_alone: bool
    ) -> None:
        """A tracker that `stands_alone` reports on the centre's topics too, while there is none."""
        super().__init__(current)
        settings = current.settings
        prefixes = output_topics(settings, sensor, "") + [""] * stands_alone

        def outlet(type_name: str, name: str) -> Outlet:
            return Outlet(node, type_name, [prefix + name for prefix in prefixes])

        self.tracks_topics = [node.resolve_topic_name(f"{prefix}tracks") for prefix in prefixes]
        self.on_robots: Collection[str] = ()  # the sensors that are said to ride on one
        self._node, self._sensor, self._own_robots = node, sensor, OwnRobots(current)
        self._navigations = {"": Navigation(node, current, prefixes, sensor)}
        self._build, self._frame = Builder(), settings.frame
        self._painter, self._headings = Painter(self._build, settings), Headings()
        self.tracks = outlet(TRACKS_TYPE, "tracks")
        self._details = outlet(DETAILS_TYPE, "track_details")
        self._status = outlet(STATUS_TYPE, "sensor_status")
        self._robots = outlet(ROBOTS_TYPE, "robots")
        self._detections = outlet(MESSAGE_TYPES["detection3d_array"], "tracks_3d")
        self._objects = outlet(TRACKED_OBJECTS_TYPE, "tracked_objects")
        self._markers = outlet(MESSAGE_TYPES["marker_array"], "markers")
        self._people = outlet(PEOPLE_TYPE, "people")
        self.follower = Follower(current, self._build, sensor)
        self._followed_topics = [prefix + FOLLOWED for prefix in prefixes]
        # Every sensor draws on the common topic, and on its own for a view from one robot.
        views = sorted({"markers", *output_topics(settings, sensor, "markers")})
        self._views = Outlet(node, MESSAGE_TYPES["marker_array"], views if has_sensors else [])
        self._serve_robots()

    def _serve_robots(self) -> None:
        """A node that serves several sensors has topics for each one's robot, a guest's too."""
        settings = self._settings
        if not self._sensor and len(settings.sensor_names) > 1:
            for name in settings.sensor_names:
                if name not in self._navigations:
                    prefix = topic_of(settings, name, "")
                    self._navigations[name] = Navigation(self._node, self.current, [prefix], name)

    def show_tracks(
        self, tracks: Tracks, looks: Mapping[str, Look], maps: Mapping[str, Rigid]
    ) -> None:
        """Publish a round's tracks. `looks` has each sensor's newest scan in them.

        `maps` lead to the frames of the robots whose own differs, in which they navigate.
        """
        self.tracks.offer(serialized, tracks, self._frame)
        self._details.offer(details_message, self._build, tracks, self._frame)
        self._status.offer(status_message, self._build, tracks, self._frame)
        self._serve_robots()
        watched = [each for each in self._navigations.values() if each.subscribers()]
        others = (self._robots, self._detections, self._objects, self._markers, self._people)
        follows = self._settings.output.follow or self.follower.wanted
        if not (watched or follows or any(each.subscribers() for each in others)):
            return
        robots = self._own_robots.find(tracks, looks, self.on_robots)
        if follows:
            self._follow(tracks, looks, robots.values())
        self._people.offer(people_message, self._build, tracks, robots.values(), self._frame)
        self._robots.offer(robots_message, self._build, tracks, robots, self._frame)
        boxes = self._headings.boxes(tracks)
        for navigation in watched:
            navigation.show(boxes, robots, self._own_robots.riding, looks, maps)
        self._detections.offer(tracks_as_detections, self._build, boxes, self._frame)
        size = self._settings.output.size
        self._objects.offer(tracked_objects_message, self._build, boxes, self._frame, size)
        self._markers.offer(self._drawing, boxes, robots)

    def show_scan(self, scan: Scan) -> None:
        """Draw a scan and its field of view."""
        self._views.offer(self._painter.scan, scan)

    @functools.cached_property
    def _followed(self) -> tuple[Outlet, Outlet]:
        """These are made when first needed, so that a node that follows nobody keeps off tf."""
        tree = tf_topics(self._settings)[self.follower.sensor]
        poses = Outlet(self._node, POSE_TYPE, self._followed_topics)
        return poses, Outlet(self._node, TF_TYPE, [tree])

    def _follow(self, tracks: Tracks, looks: Mapping[str, Look], robots: Collection[int]) -> None:
        (poses, tf), now = self._followed, self._node.get_clock().now().nanoseconds
        if not self.follower.take(tracks, looks, robots):
            return
        poses.offer(self.follower.pose_message)
        # A frame has its topic's whole name, so that those of two robots differ in one tree.
        for topic in self._followed_topics:
            tf.offer(self.follower.tf_message, self._node.resolve_topic_name(topic)[1:], now)
        # So the choice outlasts this object when a sensor is added, and nearest can be set again.
        if self._settings.output.follow != self.follower.label:
            self._node.set_parameters([Parameter("output.follow", value=self.follower.label)])

    def _drawing(self, boxes: Boxes, robots: Mapping[str, int]) -> Any:
        captions = boxes.categories.copy()
        for name, row in robots.items():
            captions[row] = f"robot:{name}"
        return self._painter.tracks(replace(boxes, categories=captions))


class SurroundingsOutput:
    """Publishes the returns that are taken for moving, the others, and any start frame."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self._build, self._frame = Builder(), settings.frame
        self._moving = Outlet(node, MESSAGE_TYPES["point_cloud2"], [MOVING_POINTS])
        self._fixed = Outlet(node, MESSAGE_TYPES["point_cloud2"], [FIXED_POINTS])
        trees = sorted(set(tf_topics(settings).values())) if is_start_frame(self._frame) else []
        self._tf = Outlet(node, TF_TYPE, trees)

    def show(self, seen: Surroundings, motion: Rigid = UNMOVED) -> None:
        """Publish what the detector made of one sweep, after the `motion` of a corrected pose."""
        if seen.robot is not None:
            self._tf.offer(self._transform, seen.scan.stamp, seen.robot.inverse())
        self._moving.offer(self._cloud, seen, seen.is_moving, motion)
        self._fixed.offer(self._cloud, seen, ~seen.is_moving, motion)

    def _cloud(self, seen: Surroundings, chosen: Mask, motion: Rigid) -> Any:
        header = self._build.header(seen.scan.stamp, self._frame)
        return cloud_message(self._build, header, "xyz", motion.apply(seen.points[chosen]))

    def _transform(self, stamp: int, start: Pose) -> Any:
        """The start frame is made the child, since the robot's frame may have a parent in tf."""
        link = pose_transform(self._build, stamp, moving_frame(self._frame), self._frame, start)
        return self._build(TF_TYPE, transforms=[link])
