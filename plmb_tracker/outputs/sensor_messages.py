"""What a sensor's driver would publish: positions of any type, beams, boxes or a calibration."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from plmb_tracker.arrays import Array, Floats
from plmb_tracker.detectors.camera import Camera
from plmb_tracker.detectors.image_boxes import ImageBoxes
from plmb_tracker.inputs.decoding.table import RADAR_CLASSES
from plmb_tracker.inputs.definitions import AUTOWARE, CAMERA_INFO_TYPE, MESSAGE_TYPES, TF_TYPE
from plmb_tracker.models.poses import Pose, angles_of, in_space
from plmb_tracker.models.scan import Scan
from plmb_tracker.outputs.builder import Builder, packed
from plmb_tracker.outputs.encode import (
    FilledScan,
    cloud_message,
    detections_message,
    extended_message,
    full_message,
    hypothesis,
    oriented_message,
    padded,
    scan_message,
)
from plmb_tracker.outputs.tracked_objects import motion_fields, object_fields

_CUBE, _SPHERE_LIST, _DELETE_ALL = 1, 7, 3
_ORIENTATION_AVAILABLE = 2
_VISION = "vision_msgs/msg"


def sensor_messages(build: Builder, kind: str, scan: Scan, world: str) -> tuple[Any, Any]:
    """Return a TFMessage and the detections, in a frame that has the sensor's name.

    A scan with no sensor position stays in the world frame, and has None for its TFMessage.
    """
    if scan.sensor_position is None:
        return None, _ENCODERS[kind](build, scan, world)
    place, yaw = in_space(np.array([scan.sensor_position]))[0], scan.sensor_yaw or 0.0
    pose = Pose.from_angles([*place, 0.0, 0.0, yaw])
    back = pose.inverse()

    def turned(vectors: Array | None) -> Array | None:
        return None if vectors is None else in_space(np.atleast_2d(vectors)) @ back.rotation.T

    def spread(covariances: Array | None) -> Array | None:
        return None if covariances is None else back.turn(padded(covariances, 3))

    own_velocity, found = turned(scan.sensor_velocity), scan.foreground
    local = dataclasses.replace(
        scan,
        positions=back.apply(in_space(scan.positions)),
        covariances=spread(scan.covariances),
        yaws=None if scan.yaws is None else scan.yaws - yaw,
        velocities=turned(scan.velocities),
        velocity_covariances=spread(scan.velocity_covariances),
        sensor_velocity=None if own_velocity is None else own_velocity[0],
        sensor_position=None,
        foreground=found and dataclasses.replace(found, points=back.apply(found.points)),
    )
    stamped = pose_transform(build, scan.stamp, world, scan.sensor, pose)
    return build(TF_TYPE, transforms=[stamped]), _ENCODERS[kind](build, local, scan.sensor)


def pose_transform(build: Builder, stamp: int, parent: str, child: str, pose: Pose) -> Any:
    """Return a TransformStamped, given the child's pose in the parent."""
    parts = dict(zip("xyzw", Rotation.from_matrix(pose.rotation).as_quat().tolist()))
    turn = build("geometry_msgs/msg/Quaternion", **parts)
    place = build.vector(pose.translation)
    return build(
        "geometry_msgs/msg/TransformStamped",
        header=build.header(stamp, parent),
        child_frame_id=child,
        transform=build("geometry_msgs/msg/Transform", translation=place, rotation=turn),
    )


def laser_message(build: Builder, header: Any, angles: Floats, ranges: Floats, reach: float) -> Any:
    """Return a LaserScan of evenly spaced beams."""
    return build(
        MESSAGE_TYPES["laser_scan"],
        header=header,
        angle_min=float(angles[0]),
        angle_max=float(angles[-1]),
        angle_increment=float(angles[1] - angles[0]),
        range_max=reach,
        ranges=packed(ranges, "f"),
    )


def camera_info_message(build: Builder, header: Any, camera: Camera) -> Any:
    """Return the CameraInfo of a single camera, whose rectified image has the same matrix."""
    matrix = np.vstack([camera.matrix, (0.0, 0.0, 1.0)])
    return build(
        CAMERA_INFO_TYPE,
        header=header,
        width=int(camera.size[0]),
        height=int(camera.size[1]),
        distortion_model=camera.model,
        d=packed(camera.distortion),
        k=matrix.ravel(),
        r=np.eye(3).ravel(),
        p=np.column_stack([matrix, np.zeros(3)]).ravel(),
    )


def boxes_message(build: Builder, header: Any, boxes: ImageBoxes) -> Any:
    """Return a Detection2DArray."""
    rows = np.column_stack([boxes.centres, boxes.extents, boxes.turns]).tolist()
    detections = []
    for row, (x, y, width, height, turn) in enumerate(rows):
        point = build(f"{_VISION}/Point2D", x=x, y=y)
        centre = build(f"{_VISION}/Pose2D", position=point, theta=turn)
        box = build(f"{_VISION}/BoundingBox2D", center=centre, size_x=width, size_y=height)
        category = "" if boxes.categories is None else boxes.categories[row]
        guess = hypothesis(build, category, 0.0 if boxes.scores is None else boxes.scores[row])
        result = build(f"{_VISION}/ObjectHypothesisWithPose", hypothesis=guess)
        detections.append(
            build(f"{_VISION}/Detection2D", header=header, results=[result], bbox=box)
        )
    return build(MESSAGE_TYPES["detection2d_array"], header=header, detections=detections)


def _pose_array(build: Builder, scan: Scan, frame: str) -> Any:
    poses = [build.pose(position) for position in scan.positions]
    return build(MESSAGE_TYPES["pose_array"], header=build.header(scan.stamp, frame), poses=poses)


def _channels(scan: Scan) -> dict[str, Array]:
    doppler = {} if scan.range_rates is None else {"doppler": scan.range_rates}
    return {"score": FilledScan(scan).scores} | doppler


def _point_cloud2(build: Builder, scan: Scan, frame: str) -> Any:
    channels = _channels(scan)
    points = np.column_stack([in_space(scan.positions), *channels.values()])
    return cloud_message(build, build.header(scan.stamp, frame), (*"xyz", *channels), points)


def _point_cloud(build: Builder, scan: Scan, frame: str) -> Any:
    channels = [
        build("sensor_msgs/msg/ChannelFloat32", name=name, values=packed(values, "f"))
        for name, values in _channels(scan).items()
    ]
    return build(
        MESSAGE_TYPES["point_cloud"],
        header=build.header(scan.stamp, frame),
        points=build.points(scan.positions, "Point32"),
        channels=channels,
    )


def _radar_scan(build: Builder, scan: Scan, frame: str) -> Any:
    full, names = FilledScan(scan), ("range", "azimuth", "elevation", "doppler_velocity")
    ranges = np.linalg.norm(full.positions, axis=1)
    rows = np.column_stack([ranges, *angles_of(full.positions), full.range_rates])
    returns = [build("radar_msgs/msg/RadarReturn", **dict(zip(names, r))) for r in rows.tolist()]
    header = build.header(scan.stamp, frame)
    return build(MESSAGE_TYPES["radar_scan"], header=header, returns=returns)


def _radar_tracks(build: Builder, scan: Scan, frame: str) -> Any:
    full, upper = FilledScan(scan), np.triu_indices(3)
    numbers = {name: number for number, name in RADAR_CLASSES.items()}
    tracks = [
        build(
            "radar_msgs/msg/RadarTrack",
            position=build.point(full.positions[row]),
            velocity=build.vector(full.velocities[row]),
            size=build.vector(full.sizes[row]),
            classification=numbers.get(category, 0),
            position_covariance=full.covariances[row][upper].astype(np.float32),
            velocity_covariance=full.velocity_covariances[row][upper].astype(np.float32),
        )
        for row, category in enumerate(full.categories)
    ]
    header = build.header(scan.stamp, frame)
    return build(MESSAGE_TYPES["radar_tracks"], header=header, tracks=tracks)


def _detected_objects(build: Builder, scan: Scan, frame: str) -> Any:
    full, objects = FilledScan(scan), []
    for row, yaw in enumerate(full.yaws.tolist()):
        place, speed = full.covariances[row], full.velocity_covariances[row]
        kinematics = build(
            f"{AUTOWARE}/DetectedObjectKinematics",
            **motion_fields(build, full.positions[row], place, yaw, full.velocities[row], speed),
            has_position_covariance=bool(place.any()),
            orientation_availability=_ORIENTATION_AVAILABLE if yaw else 0,
            has_twist=scan.velocities is not None,
            has_twist_covariance=bool(speed.any()),
        )
        fields = object_fields(build, full.scores[row], full.categories[row], full.sizes[row])
        objects.append(build(f"{AUTOWARE}/DetectedObject", kinematics=kinematics, **fields))
    header = build.header(scan.stamp, frame)
    return build(MESSAGE_TYPES["detected_objects"], header=header, objects=objects)


def _marker_array(build: Builder, scan: Scan, frame: str) -> Any:
    full = FilledScan(scan)
    shapes: list[dict[str, Any]] = [{"action": _DELETE_ALL}]
    for position, category, size in zip(full.positions, full.categories, full.sizes):
        shape = {"type": _CUBE, "scale": build.vector(size)}
        if not size.all():  # rviz draws no solid of size zero, and a list's scale is no size
            origin, scale = build.points(np.zeros((1, 3))), build.vector(np.ones(3))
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
    "extended_scan": extended_message,
    "oriented_scan": oriented_message,
    "full_scan": full_message,
    "detected_objects": _detected_objects,
    "pose_array": _pose_array,
    "detection3d_array": detections_message,
    "point_cloud2": _point_cloud2,
    "point_cloud": _point_cloud,
    "radar_scan": _radar_scan,
    "radar_tracks": _radar_tracks,
    "marker_array": _marker_array,
}
