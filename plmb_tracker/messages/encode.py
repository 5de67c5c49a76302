"""Scans and tracks as messages."""

from __future__ import annotations

import array
import dataclasses
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array, PointRows
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.frames.poses import in_space, vectors_of
from plmb_tracker.messages.builder import Builder
from plmb_tracker.messages.definitions import MESSAGE_TYPES
from plmb_tracker.models.scan import Scan
from plmb_tracker.times import stamp_of

TRACKS_TYPE = "plmb_tracker/msg/TrackArray"


def scan_message(build: Builder, scan: Scan, frame: str, complete_until: int | None = None) -> Any:
    """Return a Scan message, with a promise if `complete_until` is given."""
    fields: dict[str, Any] = {"positions": _doubles(in_space(scan.positions))}
    if scan.sensor_position is not None:
        pose = build.pose(scan.sensor_position, scan.sensor_yaw)
        fields.update(has_sensor_pose=True, sensor_pose=pose)
    if scan.covariances is not None:
        fields["covariances"] = _doubles(padded(scan.covariances, 3))
    if scan.scores is not None:
        fields["scores"] = _doubles(scan.scores)
    if scan.categories is not None:
        fields["classes"] = [str(name) for name in scan.categories]
    if scan.sizes is not None:
        fields["sizes"] = _doubles(scan.sizes)
    if complete_until is not None:
        fields.update(has_promise=True, complete_until=build.time(complete_until))
    return build(MESSAGE_TYPES["scan"], header=build.header(scan.stamp, frame), **fields)


def promise_message(build: Builder, complete_until: int, frame: str) -> Any:
    """Return a Scan message that is no scan, and only says that none up to a stamp will come."""
    message = scan_message(build, Scan("", complete_until, np.empty((0, 3))), frame, complete_until)
    message.promise_only = True
    return message


def tracks_message(build: Builder, tracks: Tracks, frame: str) -> Any:
    """Return a TrackArray."""
    dimensions = tracks.positions.shape[1]
    axes = np.array([*range(dimensions), *range(3, 3 + dimensions)])
    covariances = np.zeros((len(tracks), 6, 6))
    covariances[:, axes[:, None], axes] = tracks.covariances
    columns = {
        "label": tracks.labels,
        "id": tracks.ids.tolist(),
        "position": build.points(tracks.positions),
        "velocity": build.points(tracks.velocities, "Vector3"),
        "covariance": covariances.reshape(-1, 36),
        "presence": tracks.presence.astype(float).tolist(),
        "absence": tracks.absence.astype(float).tolist(),
        "age": [build.time(tracks.stamp - born, "Duration") for born in tracks.born.tolist()],
        "last_seen": [build.time(stamp) for stamp in tracks.last_seen.tolist()],
        "class_id": [str(name) for name in tracks.categories],
        "size": build.points(tracks.sizes, "Vector3"),
    }
    rows = (dict(zip(columns, row)) for row in zip(*columns.values()))
    items = [build("plmb_tracker/msg/Track", **row) for row in rows]
    return build(TRACKS_TYPE, header=build.header(tracks.stamp, frame), tracks=items)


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


def tracks_as_detections(build: Builder, tracks: Tracks, frame: str) -> Any:
    """Return a Detection3DArray. The id is the label, and the score is 1 - absence."""
    dimensions = tracks.positions.shape[1]
    scan = Scan(
        "",
        tracks.stamp,
        tracks.positions,
        covariances=tracks.covariances[:, :dimensions, :dimensions],
        scores=1 - tracks.absence,
        categories=tracks.categories,
        sizes=tracks.sizes,
    )
    message = detections_message(build, scan, frame)
    for detection, label in zip(message.detections, tracks.labels):
        detection.id = label
    return message


def detections_message(build: Builder, scan: Scan, frame: str) -> Any:
    """Return a Detection3DArray."""
    header, full = build.header(scan.stamp, frame), with_defaults(scan)
    detections = []
    for position, covariance, score, category, size in zip(
        full.positions, padded(full.covariances, 6), full.scores, full.categories, full.sizes
    ):
        pose = build.pose(position)
        result = build(
            "vision_msgs/msg/ObjectHypothesisWithPose",
            hypothesis=build(
                "vision_msgs/msg/ObjectHypothesis", class_id=str(category), score=float(score)
            ),
            pose=build(
                "geometry_msgs/msg/PoseWithCovariance", pose=pose, covariance=covariance.ravel()
            ),
        )
        box = build("vision_msgs/msg/BoundingBox3D", center=pose, size=build.point(size, "Vector3"))
        detections.append(
            build("vision_msgs/msg/Detection3D", header=header, results=[result], bbox=box)
        )
    return build(MESSAGE_TYPES["detection3d_array"], header=header, detections=detections)


@dataclasses.dataclass(frozen=True)
class FullScan:
    """A scan's detections in 3-D, with the value that ROS takes for unset where one is unknown."""

    positions: PointRows
    covariances: Array
    scores: Array
    categories: Array
    sizes: Array


def with_defaults(scan: Scan) -> FullScan:
    """Fill in what a scan does not give."""
    count = len(scan.positions)
    return FullScan(
        in_space(scan.positions),
        np.zeros((count, 3, 3)) if scan.covariances is None else padded(scan.covariances, 3),
        np.zeros(count) if scan.scores is None else np.nan_to_num(scan.scores),
        np.full(count, "", object) if scan.categories is None else scan.categories,
        np.zeros((count, 3)) if scan.sizes is None else scan.sizes,
    )


def padded(matrices: Array, size: int) -> Array:
    """Return (n, d, d) matrices in the corner of (n, size, size) zeros."""
    full = np.zeros((len(matrices), size, size))
    if len(matrices):
        full[:, : matrices.shape[1], : matrices.shape[2]] = matrices
    return full


def _doubles(values: Array) -> array.array[float]:
    """Return the one form of a float64[] that rclpy takes without a check of each element."""
    return array.array("d", np.asarray(values, float).tobytes())
