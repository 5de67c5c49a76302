"""Scans and tracks as messages."""

from __future__ import annotations

import array
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.inputs.definitions import MESSAGE_TYPES
from plmb_tracker.models.poses import in_space, vectors_of
from plmb_tracker.models.scan import Rays, Scan
from plmb_tracker.outputs.boxes import Boxes
from plmb_tracker.outputs.builder import Builder, packed
from plmb_tracker.times import stamp_of

TRACKS_TYPE = "plmb_tracker/msg/TrackArray"
STATUS_TYPE = "plmb_tracker/msg/SensorStatusArray"
DETAILS_TYPE = "plmb_tracker/msg/TrackDetails"
ROBOTS_TYPE = "plmb_tracker/msg/RobotTracks"
_FLOAT32 = 7


def scan_message(build: Builder, scan: Scan, frame: str, complete_until: int | None = None) -> Any:
    """Return a Scan message, with a promise if `complete_until` is given."""
    fields: dict[str, Any] = {"positions": packed(in_space(scan.positions))}
    if scan.sensor_position is not None:
        pose = build.pose(scan.sensor_position, scan.sensor_yaw)
        fields.update(has_sensor_pose=True, sensor_pose=pose)
    if scan.covariances is not None:
        fields["covariances"] = packed(padded(scan.covariances, 3))
    if scan.scores is not None:
        fields["scores"] = packed(scan.scores)
    if scan.categories is not None:
        fields["classes"] = [str(name) for name in scan.categories]
    if scan.sizes is not None:
        fields["sizes"] = packed(scan.sizes)
    if complete_until is not None:
        fields.update(has_promise=True, complete_until=build.time(complete_until))
    return build(MESSAGE_TYPES["scan"], header=build.header(scan.stamp, frame), **fields)


def extended_message(
    build: Builder, scan: Scan, frame: str, complete_until: int | None = None
) -> Any:
    """Return an ExtendedScan message, with a promise if `complete_until` is given."""
    rays = scan.rays or Rays(np.empty(0))
    spreads = scan.velocity_covariances
    numbers = {
        "range_rates": scan.range_rates,
        "velocities": None if scan.velocities is None else in_space(scan.velocities),
        "velocity_covariances": None if spreads is None else padded(spreads, 3),
        "bearings": rays.bearings,
        "elevations": rays.elevations,
        "ray_deviations": rays.deviations,
        "ray_scores": rays.scores,
    }
    fields: dict[str, Any] = {name: packed(v) for name, v in numbers.items() if v is not None}
    if rays.categories is not None:
        fields["ray_classes"] = [str(name) for name in rays.categories]
    if scan.sensor_velocity is not None:
        fields.update(has_sensor_velocity=True, sensor_velocity=build.vector(scan.sensor_velocity))
    inner, has_rays = scan_message(build, scan, frame, complete_until), scan.rays is not None
    return build(MESSAGE_TYPES["extended_scan"], scan=inner, has_rays=has_rays, **fields)


def oriented_message(
    build: Builder, scan: Scan, frame: str, complete_until: int | None = None
) -> Any:
    """Return an OrientedScan message, with a promise if `complete_until` is given."""
    extended = extended_message(build, scan, frame, complete_until)
    yaws = packed(np.empty(0) if scan.yaws is None else scan.yaws)
    return build(MESSAGE_TYPES["oriented_scan"], extended=extended, yaws=yaws)


def full_message(build: Builder, scan: Scan, frame: str, complete_until: int | None = None) -> Any:
    """Return a FullScan message, with a promise if `complete_until` is given."""
    fields = {"oriented": oriented_message(build, scan, frame, complete_until)}
    fields.update(is_camera=scan.view_angle is not None, view_angle=scan.view_angle or 0.0)
    if scan.rays and scan.rays.grounds is not None:
        fields["grounds"] = packed(scan.rays.grounds)
    if carrier := scan.carrier:
        pose = carrier.pose.values if carrier.pose else ()
        fields.update(carrier=carrier.name, carrier_pose=packed(pose))
    for name, values in vars(scan.foreground).items() if scan.foreground else ():
        fields[name] = packed(values, {"clusters": "i", "clear": "f"}.get(name, "d"))
    return build(MESSAGE_TYPES["full_scan"], has_foreground=bool(scan.foreground), **fields)


def details_message(build: Builder, tracks: Tracks, frame: str) -> Any:
    """Return the TrackDetails that go with these tracks."""
    fields = {"ids": packed(tracks.ids, "q"), "scores": packed(tracks.scores)}
    if tracks.yaws is not None:
        fields.update(yaws=packed(tracks.yaws), yaw_stamps=packed(tracks.yaw_stamps, "q"))
    return build(DETAILS_TYPE, header=build.header(tracks.stamp, frame), **fields)


def tracks_from_message(message: Any, dimensions: int) -> Tracks:
    """Return the tracks in a TrackArray."""
    items, stamp = message.tracks, stamp_of(message.header.stamp)
    axes = np.array([*range(dimensions), *range(3, 3 + dimensions)])
    covariances = np.array([item.covariance for item in items], float).reshape(-1, 6, 6)
    return Tracks(
        stamp=stamp,
        ids=np.array([item.id for item in items], np.int64),
        positions=vectors_of(item.position for item in items)[:, :dimensions],
        velocities=vectors_of(item.velocity for item in items)[:, :dimensions],
        covariances=covariances[:, axes[:, None], axes],
        presence=np.array([item.presence for item in items], float),
        absence=np.array([item.absence for item in items], float),
        born=np.array([stamp - stamp_of(item.age) for item in items], np.int64),
        last_seen=np.array([stamp_of(item.last_seen) for item in items], np.int64),
        categories=np.array([item.class_id for item in items], object),
        sizes=vectors_of(item.size for item in items),
    )


def tracks_as_detections(build: Builder, boxes: Boxes, frame: str) -> Any:
    """Return a Detection3DArray. The id is the label."""
    dimensions = boxes.positions.shape[1]
    scan = Scan(
        "",
        boxes.stamp,
        boxes.positions,
        covariances=boxes.covariances[:, :dimensions, :dimensions],
        scores=boxes.scores,
        categories=boxes.categories,
        sizes=boxes.sizes,
        yaws=boxes.yaws,
    )
    message = detections_message(build, scan, frame)
    for detection, label in zip(message.detections, boxes.labels):
        detection.id = label
    return message


def detections_message(build: Builder, scan: Scan, frame: str) -> Any:
    """Return a Detection3DArray."""
    header, full = build.header(scan.stamp, frame), FilledScan(scan)
    detections = []
    for row, covariance in enumerate(padded(full.covariances, 6)):
        pose, size = build.pose(full.positions[row], full.yaws[row]), build.vector(full.sizes[row])
        result = build(
            "vision_msgs/msg/ObjectHypothesisWithPose",
            hypothesis=hypothesis(build, full.categories[row], full.scores[row]),
            pose=build(
                "geometry_msgs/msg/PoseWithCovariance", pose=pose, covariance=covariance.ravel()
            ),
        )
        box = build("vision_msgs/msg/BoundingBox3D", center=pose, size=size)
        detections.append(
            build("vision_msgs/msg/Detection3D", header=header, results=[result], bbox=box)
        )
    return build(MESSAGE_TYPES["detection3d_array"], header=header, detections=detections)


def hypothesis(build: Builder, category: str, score: float) -> Any:
    """Return an ObjectHypothesis."""
    return build("vision_msgs/msg/ObjectHypothesis", class_id=str(category), score=float(score))


def status_message(build: Builder, tracks: Tracks, frame: str) -> Any:
    """Return the SensorStatusArray that goes with these tracks."""
    sensors = [
        build(
            "plmb_tracker/msg/SensorStatus",
            name=use.name,
            contributed=use.contributed,
            fresh=use.fresh,
            heard=use.last_scan is not None,
            last_scan=build.time(max(use.last_scan or 0, 0)),
            age=build.time(
                0 if use.last_scan is None else tracks.stamp - use.last_scan, "Duration"
            ),
        )
        for use in tracks.sensors
    ]
    return build(STATUS_TYPE, header=build.header(tracks.stamp, frame), sensors=sensors)


def robots_message(build: Builder, tracks: Tracks, rows: Mapping[str, int], frame: str) -> Any:
    """Return the RobotTracks that goes with these tracks, given the row of each sensor's robot."""
    ids = [int(tracks.ids[row]) for row in rows.values()]
    return build(ROBOTS_TYPE, header=build.header(tracks.stamp, frame), sensors=list(rows), ids=ids)


def cloud_message(build: Builder, header: Any, names: Sequence[str], rows: Array) -> Any:
    """Return a PointCloud2 with a float32 field for each column."""
    points = rows.astype("<f4")
    fields = [
        build("sensor_msgs/msg/PointField", name=name, offset=4 * i, datatype=_FLOAT32, count=1)
        for i, name in enumerate(names)
    ]
    return build(
        MESSAGE_TYPES["point_cloud2"],
        header=header,
        height=1,
        width=len(points),
        fields=fields,
        point_step=4 * len(fields),
        row_step=points.nbytes,
        data=array.array("B", points.tobytes()),
        is_dense=True,
    )


class FilledScan:
    """A scan's detections in 3-D, with the value that ROS takes for unset where one is unknown."""

    def __init__(self, scan: Scan) -> None:
        count, spreads = len(scan.positions), scan.velocity_covariances
        numbers, vectors, matrices = np.zeros(count), np.zeros((count, 3)), np.zeros((count, 3, 3))
        self.positions = in_space(scan.positions)
        self.covariances = matrices if scan.covariances is None else padded(scan.covariances, 3)
        self.scores = numbers if scan.scores is None else np.nan_to_num(scan.scores)
        self.categories = np.full(count, "", object) if scan.categories is None else scan.categories
        self.sizes = vectors if scan.sizes is None else scan.sizes
        self.yaws = numbers if scan.yaws is None else np.nan_to_num(scan.yaws)
        self.range_rates = numbers if scan.range_rates is None else scan.range_rates
        self.velocities = vectors if scan.velocities is None else in_space(scan.velocities)
        self.velocity_covariances = matrices if spreads is None else padded(spreads, 3)


def padded(matrices: Array, size: int) -> Array:
    """Return (n, d, d) matrices in the corner of (n, size, size) zeros."""
    full = np.zeros((len(matrices), size, size))
    if len(matrices):
        full[:, : matrices.shape[1], : matrices.shape[2]] = matrices
    return full
