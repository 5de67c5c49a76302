"""Scans as a sensor's driver would publish them: any input type, in the sensor's own frame."""

from __future__ import annotations

import array
import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from plmb_tracker.frames.poses import Pose, in_space
from plmb_tracker.messages.builder import Builder
from plmb_tracker.messages.decode import RADAR_CLASSES
from plmb_tracker.messages.definitions import MESSAGE_TYPES, TF_TYPE
from plmb_tracker.messages.encode import (
    cloud_message,
    detections_message,
    padded,
    scan_message,
    with_defaults,
)
from plmb_tracker.models.scan import Scan

_CUBE, _SPHERE_LIST, _DELETE_ALL = 1, 7, 3


def sensor_messages(build: Builder, kind: str, scan: Scan, world: str) -> tuple[Any, Any]:
    """Return a TFMessage and the detections, in a frame that has the sensor's name.

    A scan with no sensor position stays in the world frame, and has None for its TFMessage.
    """
    if scan.sensor_position is None:
        return None, _ENCODERS[kind](build, scan, world)
    place, yaw = in_space(np.array([scan.sensor_position]))[0], scan.sensor_yaw or 0.0
    back = Pose.from_angles([*place, 0.0, 0.0, yaw]).inverse()
    local = dataclasses.replace(
        scan,
        positions=back.apply(in_space(scan.positions)),
        covariances=None if scan.covariances is None else back.turn(padded(scan.covariances, 3)),
        yaws=None if scan.yaws is None else scan.yaws - yaw,
        sensor_position=None,
    )
    stamped = build(
        "geometry_msgs/msg/TransformStamped",
        header=build.header(scan.stamp, world),
        child_frame_id=scan.sensor,
        transform=build(
            "geometry_msgs/msg/Transform",
            translation=build.point(place, "Vector3"),
            rotation=build.rotation(yaw),
        ),
    )
    return build(TF_TYPE, transforms=[stamped]), _ENCODERS[kind](build, local, scan.sensor)


def _pose_array(build: Builder, scan: Scan, frame: str) -> Any:
    poses = [build.pose(position) for position in scan.positions]
    return build(MESSAGE_TYPES["pose_array"], header=build.header(scan.stamp, frame), poses=poses)


def _point_cloud2(build: Builder, scan: Scan, frame: str) -> Any:
    full = with_defaults(scan)
    points = np.column_stack([full.positions, full.scores])
    return cloud_message(build, build.header(scan.stamp, frame), ("x", "y", "z", "score"), points)


def _point_cloud(build: Builder, scan: Scan, frame: str) -> Any:
    scores = array.array("f", with_defaults(scan).scores.tolist())
    return build(
        MESSAGE_TYPES["point_cloud"],
        header=build.header(scan.stamp, frame),
        points=build.points(scan.positions, "Point32"),
        channels=[build("sensor_msgs/msg/ChannelFloat32", name="score", values=scores)],
    )


def _radar_scan(build: Builder, scan: Scan, frame: str) -> Any:
    x, y, z = in_space(scan.positions).T
    level = np.hypot(x, y)
    rows = np.column_stack([np.hypot(level, z), np.arctan2(y, x), np.arctan2(z, level)])
    returns = [
        build("radar_msgs/msg/RadarReturn", range=distance, azimuth=azimuth, elevation=elevation)
        for distance, azimuth, elevation in rows.tolist()
    ]
    header = build.header(scan.stamp, frame)
    return build(MESSAGE_TYPES["radar_scan"], header=header, returns=returns)


def _radar_tracks(build: Builder, scan: Scan, frame: str) -> Any:
    full = with_defaults(scan)
    numbers = {name: number for number, name in RADAR_CLASSES.items()}
    tracks = [
        build(
            "radar_msgs/msg/RadarTrack",
            position=build.point(position),
            size=build.point(size, "Vector3"),
            classification=numbers.get(category, 0),
            position_covariance=covariance[np.triu_indices(3)].astype(np.float32),
        )
        for position, covariance, category, size in zip(
            full.positions, full.covariances, full.categories, full.sizes
        )
    ]
    header = build.header(scan.stamp, frame)
    return build(MESSAGE_TYPES["radar_tracks"], header=header, tracks=tracks)


def _marker_array(build: Builder, scan: Scan, frame: str) -> Any:
    full = with_defaults(scan)
    shapes: list[dict[str, Any]] = [{"action": _DELETE_ALL}]
    for position, category, size in zip(full.positions, full.categories, full.sizes):
        shape = {"type": _CUBE, "scale": build.point(size, "Vector3")}
        if not size.all():  # rviz draws no solid of size zero, and a list's scale is no size
            origin, scale = build.points(np.zeros((1, 3))), build.point(np.ones(3), "Vector3")
            shape = {"type": _SPHERE_LIST, "scale": scale, "points": origin}
        shapes.append(shape | {"pose": build.pose(position), "text": str(category)})
    common = {
        "header": build.header(scan.stamp, frame),
        "color": build("std_msgs/msg/ColorRGBA", r=1.0, a=1.0),
    }
    markers = [
        build("visualization_msgs/msg/Marker", id=number, **common, **shape)
        for number, shape in enumerate(shapes)
    ]
    return build(MESSAGE_TYPES["marker_array"], markers=markers)


_ENCODERS: dict[str, Callable[[Builder, Scan, str], Any]] = {
    "scan": scan_message,
    "pose_array": _pose_array,
    "detection3d_array": detections_message,
    "point_cloud2": _point_cloud2,
    "point_cloud": _point_cloud,
    "radar_scan": _radar_scan,
    "radar_tracks": _radar_tracks,
    "marker_array": _marker_array,
}
