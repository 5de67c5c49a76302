"""Detection messages to arrays. The messages may come from rclpy or from rosbags."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array, PointRows
from plmb_tracker.errors import InputError
from plmb_tracker.frames.poses import Pose, vectors_of, xyz, xyzw
from plmb_tracker.frames.transforms import frame_name
from plmb_tracker.settings import MAX_DETECTIONS
from plmb_tracker.times import stamp_of

RADAR_CLASSES = {0: "", 1: "static", 2: "dynamic"}

_FROM_TRIANGLE = [0, 1, 2, 1, 3, 4, 2, 4, 5]  # from xx, xy, xz, yy, yz, zz
_POINT_FIELD_TYPES = dict(
    enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"), 1)
)
_SCORE_FIELDS, _CLASS_FIELDS = ("score", "confidence"), ("class", "class_id", "label")
_MARKER_SOLIDS = (1, 2, 3, 10)  # CUBE, SPHERE, CYLINDER, MESH_RESOURCE
_MARKER_LISTS = (6, 7, 8)  # CUBE_LIST, SPHERE_LIST, POINTS
_MARKER_LINE_LIST, _BOX_EDGE_ENDS = 5, 24


@dataclasses.dataclass(frozen=True)
class Reading:
    """A message's content, still in its own frame. The arrays are those of a `Scan`."""

    stamp: int | None  # ns; None if the message has no header at all
    frame: str
    positions: PointRows  # (n, 3)
    covariances: Array | None = None
    scores: Array | None = None
    categories: Array | None = None
    sizes: Array | None = None
    axes: PointRows | None = None  # (n, 3): the x axis of each box; NaN where unknown
    frames: Array | None = None  # of each detection, if they are not all in `frame`
    sensor_pose: Pose | None = None
    has_heading: bool = True  # whether the rotation of `sensor_pose` means anything
    complete_until: int | None = None
    is_scan: bool = True


def decode(kind: str, message: Any) -> Reading:
    """Read a message of a kind in `definitions.MESSAGE_TYPES`, or raise InputError."""
    try:
        with np.errstate(all="ignore"):  # bad detections are counted by the tracker
            return _DECODERS[kind](message)
    except AttributeError as error:
        raise InputError(f"not the usual layout of a {kind} message ({error})") from error


def _reading(header: Any, positions: Any, scores: Any = None, **more: Any) -> Reading:
    if scores is not None:
        scores = np.asarray(scores, float)
        scores = np.where(scores == 0, np.nan, scores)  # 0 is the unset value
    positions = np.array(positions, float).reshape(-1, 3)
    stamp, frame = stamp_of(header.stamp), frame_name(header.frame_id)
    return Reading(stamp, frame, positions, scores=scores, **more)


def _limit(count: int) -> None:
    if count > MAX_DETECTIONS:
        raise InputError(f"{count} detections in a scan, over {MAX_DETECTIONS}; cluster them first")


def _limited(items: Any) -> Any:
    _limit(len(items))
    return items


def _covariances(values: Any) -> Array:
    matrices = np.array(values, float).reshape(-1, 3, 3)
    matrices[matrices[:, 0, 0] == -1] = 0  # how ROS says "unknown"
    return matrices


def _scan(message: Any) -> Reading:
    count, rest = divmod(len(message.positions), 3)
    _limit(count)
    if rest:
        raise InputError(f"positions has {len(message.positions)} values; give x, y, z of each")
    for name, width in (("covariances", 9), ("scores", 1), ("classes", 1), ("sizes", 3)):
        if (given := len(getattr(message, name))) not in (0, count * width):
            raise InputError(f"{name} has {given} values; give {count * width} or none")
    pose = message.sensor_pose
    return _reading(
        message.header,
        message.positions,
        message.scores if len(message.scores) else None,
        covariances=_covariances(message.covariances) if len(message.covariances) else None,
        categories=np.array(message.classes, object) if len(message.classes) else None,
        sizes=np.array(message.sizes, float).reshape(-1, 3) if len(message.sizes) else None,
        sensor_pose=_pose(pose) if message.has_sensor_pose else None,
        has_heading=any(xyzw(pose.orientation)),
        complete_until=stamp_of(message.complete_until) if message.has_promise else None,
        is_scan=not message.promise_only,
    )


def _pose(pose: Any) -> Pose:
    return Pose.from_quaternion(xyz(pose.position), xyzw(pose.orientation))


def _axes(poses: Sequence[Any]) -> PointRows | None:
    """Return each pose's x axis. No rotation at all is what a detector without headings gives."""
    x, y, z, w = np.array([xyzw(pose.orientation) for pose in poses], float).reshape(-1, 4).T
    turned = (x != 0) | (y != 0) | (z != 0)
    axes = np.column_stack(
        [w * w + x * x - y * y - z * z, 2 * (x * y + w * z), 2 * (x * z - w * y)]
    )
    return np.where(turned[:, None], axes, np.nan) if turned.any() else None


def _pose_array(message: Any) -> Reading:
    return _reading(message.header, vectors_of(pose.position for pose in _limited(message.poses)))


def _detection3d_array(message: Any) -> Reading:
    detections = _limited(message.detections)
    positions = vectors_of(item.bbox.center.position for item in detections)
    scores, categories = np.zeros(len(detections)), np.full(len(detections), "", object)
    covariances = np.zeros((len(detections), 3, 3))
    for row, item in enumerate(detections):
        if item.results:
            best = max(item.results, key=lambda result: _hypothesis(result)[1])
            categories[row], scores[row] = _hypothesis(best)
            covariances[row] = np.reshape(best.pose.covariance, (6, 6))[:3, :3]
            if not positions[row].any():  # a detector with no boxes gives only this position
                positions[row] = xyz(best.pose.pose.position)
    reading = _reading(
        message.header,
        positions,
        scores,
        covariances=_covariances(covariances) if covariances.any() else None,
        categories=categories,
        sizes=vectors_of(item.bbox.size for item in detections),
        axes=_axes([item.bbox.center for item in detections]),
    )
    if not detections:
        return reading
    inner = detections[0].header  # some detectors fill only the headers of the detections
    return dataclasses.replace(
        reading,
        stamp=reading.stamp or stamp_of(inner.stamp),
        frame=reading.frame or frame_name(inner.frame_id),
    )


def _hypothesis(result: Any) -> tuple[str, float]:
    if hasattr(result, "hypothesis"):
        return result.hypothesis.class_id, result.hypothesis.score
    return str(result.id), result.score  # ROS 1 and Foxy, in a bag that stores its definitions


def _point_cloud2(message: Any) -> Reading:
    if not message.height * message.width:
        return _reading(message.header, [])
    fields = {field.name.lower(): field for field in message.fields}
    if "x" not in fields or "y" not in fields:
        raise InputError(f"a cloud with no x and y among its fields {', '.join(fields)}")
    wanted = ("x", "y", "z", *_SCORE_FIELDS, *_CLASS_FIELDS)
    columns = {name: _cloud_column(message, fields[name]) for name in wanted if name in fields}
    valid = ~(np.isnan(columns["x"]) | np.isnan(columns["y"]))  # NaN is a beam with no return
    _limit(int(np.count_nonzero(valid)))
    columns = {name: values[valid] for name, values in columns.items()}
    heights = columns.get("z", np.zeros(len(columns["x"])))
    return _cloud(message.header, np.column_stack([columns["x"], columns["y"], heights]), columns)


def _cloud_column(message: Any, field: Any) -> Array:
    step, data = message.point_step, memoryview(message.data)
    row_step = max(message.row_step, message.width * step)  # many publishers leave it unset
    if field.datatype not in _POINT_FIELD_TYPES:
        raise InputError(f"the cloud's field {field.name} has the unknown type {field.datatype}")
    kind = np.dtype("<>"[bool(message.is_bigendian)] + _POINT_FIELD_TYPES[field.datatype])
    needed = (message.height - 1) * row_step + message.width * step
    if field.offset + kind.itemsize > step or needed > len(data):
        raise InputError("a cloud whose data do not fit its width, height, steps and offsets")
    shape = (message.height, message.width)
    return np.ndarray(shape, kind, data, field.offset, (row_step, step)).ravel()


def _point_cloud(message: Any) -> Reading:
    positions = vectors_of(_limited(message.points))
    channels = {
        channel.name.lower(): np.asarray(channel.values)
        for channel in message.channels
        if len(channel.values) == len(positions)
    }
    return _cloud(message.header, positions, channels)


def _cloud(header: Any, positions: PointRows, columns: Mapping[str, Array]) -> Reading:
    scores = next((columns[name] for name in _SCORE_FIELDS if name in columns), None)
    classes = next((columns[name] for name in _CLASS_FIELDS if name in columns), None)
    if classes is not None:
        names = ["" if math.isnan(number) else f"{number:.10g}" for number in classes.tolist()]
        classes = np.array(names, object)
    return _reading(header, positions, scores, categories=classes)


def _radar_scan(message: Any) -> Reading:
    returns = [(item.range, item.azimuth, item.elevation) for item in _limited(message.returns)]
    distance, azimuth, elevation = np.array(returns, float).reshape(-1, 3).T
    level = distance * np.cos(elevation)
    axes = [level * np.cos(azimuth), level * np.sin(azimuth), distance * np.sin(elevation)]
    return _reading(message.header, np.column_stack(axes))


def _radar_tracks(message: Any) -> Reading:
    tracks = _limited(message.tracks)
    triangles = np.array([track.position_covariance for track in tracks], float).reshape(-1, 6)
    classes = [RADAR_CLASSES.get(item.classification, str(item.classification)) for item in tracks]
    return _reading(
        message.header,
        vectors_of(track.position for track in tracks),
        covariances=_covariances(triangles[:, _FROM_TRIANGLE]) if triangles.any() else None,
        categories=np.array(classes, object),
        sizes=vectors_of(track.size for track in tracks),
    )


def _marker_array(message: Any) -> Reading:
    markers = _limited(message.markers)
    _limit(sum(len(marker.points) for marker in markers if marker.type in _MARKER_LISTS))
    shapes = [(marker, *_marker_shape(marker)) for marker in markers if marker.action == 0]
    shapes = [shape for shape in shapes if len(shape[1])]
    if not shapes:
        headers = (marker.header for marker in markers if stamp_of(marker.header.stamp))
        header = next(headers, None)
        return _reading(header, []) if header else Reading(None, "", np.empty((0, 3)))
    shown, positions, sizes = zip(*shapes)
    counts = [len(points) for points in positions]
    frames = np.array([frame_name(marker.header.frame_id) for marker in shown], object)
    axes = _axes([marker.pose for marker in shown])
    return _reading(
        shown[0].header,
        np.concatenate(positions),
        categories=np.array([marker.text for marker in shown], object).repeat(counts),
        sizes=np.repeat(sizes, counts, axis=0),
        axes=None if axes is None else axes.repeat(counts, axis=0),
        frames=frames.repeat(counts) if len(set(frames)) > 1 else None,
    )


def _marker_shape(marker: Any) -> tuple[Array, Any]:
    """Return the detections that a marker shows, and their size. Text and arrows show none."""
    if marker.type in _MARKER_SOLIDS:
        size = (0.0, 0.0, 0.0) if marker.mesh_resource else xyz(marker.scale)
        return vectors_of([marker.pose.position]), size
    points, size = np.empty((0, 3)), (0.0, 0.0, 0.0)
    if marker.type in _MARKER_LISTS:
        points = vectors_of(marker.points)
    elif marker.type == _MARKER_LINE_LIST and len(marker.points) == _BOX_EDGE_ENDS:
        corners = vectors_of(marker.points)
        points, size = corners.mean(axis=0, keepdims=True), np.ptp(corners, axis=0)
    return (_pose(marker.pose).apply(points) if len(points) else points), size


_DECODERS: dict[str, Callable[[Any], Reading]] = {
    "scan": _scan,
    "pose_array": _pose_array,
    "detection3d_array": _detection3d_array,
    "point_cloud2": _point_cloud2,
    "point_cloud": _point_cloud,
    "radar_scan": _radar_scan,
    "radar_tracks": _radar_tracks,
    "marker_array": _marker_array,
}
