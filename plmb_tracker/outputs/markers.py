"""Tracks, scans and truth as rviz markers.

Each kind of thing is one list marker in a namespace of its own, which is quick to build and to
draw. A marker replaces its predecessor, so all nodes can share one topic.

rviz2 takes one message a frame from a topic, and drops the oldest of those that wait. So any
message may be lost, and the next one must put that right.
"""

from __future__ import annotations

import colorsys
import itertools
import zlib
from collections import deque
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.core.labels import short_name
from plmb_tracker.inputs.definitions import MESSAGE_TYPES
from plmb_tracker.models.poses import directions_of, in_space
from plmb_tracker.models.scan import MAX_COORDINATE, Rays, Scan
from plmb_tracker.models.truth import Truth
from plmb_tracker.models.view import is_posed, pose_of, view_outline
from plmb_tracker.outputs.boxes import Boxes
from plmb_tracker.outputs.builder import Builder
from plmb_tracker.settings import Settings
from plmb_tracker.times import SECOND

_DELETE, _DELETE_ALL = 2, 3  # A marker with no action is added.
_LINE_LIST, _CUBE_LIST, _SPHERE_LIST, _TEXT = 5, 6, 7, 9
_TRAIL_ROUNDS = 40
_MAX_TRAIL_SEGMENTS = 4000  # of all tracks together
_MAX_LABELS = 500  # more cannot be read, and each is a marker of its own
_VELOCITY_ROUNDS = 10  # a velocity line ends where the target will be this many rounds later
_REPEATED_DELETES = 10  # rounds for which the end of a label is repeated
_LEAST_SIZE = 0.6  # of output.size; the labels of a precise sensor's tracks must be legible too
_ARROWHEAD = np.array([1, -0.7 + 0.6j, -0.35, -0.7 - 0.6j, 1])  # a sensor that looks along x
_ANGLES = np.linspace(0, 2 * np.pi, 25)
_CIRCLE_95 = np.sqrt(-2 * np.log(0.05)) * np.stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
_EDGE_ENDS = _CORNERS[
    [end for i in range(8) for bit in (1, 2, 4) if not i & bit for end in (i, i | bit)]
]


class Painter:
    """Makes a MarkerArray of each round, scan or truth. It remembers the tracks' trails."""

    def __init__(self, build: Builder, settings: Settings) -> None:
        self._build = build
        self._settings = settings
        extent = max(np.diff(settings.area)[::2], default=0.0)
        usual = max(2 * settings.sensor.noise, _LEAST_SIZE * settings.output.size)
        self._size = float(max(extent / 80, min(usual, extent / 30 or np.inf)))
        self._lifetime = build.time(3 * max(SECOND, settings.period_ns), "Duration")
        self._trails: dict[int, deque[Array]] = {}
        self._label_counts: deque[int] = deque(maxlen=_REPEATED_DELETES)
        self._stamp: int | None = None

    def tracks(self, tracks: Boxes) -> Any:
        """Draw the tracks. The first round, and one after a jump back, clears the display."""
        markers = []
        if self._stamp is None or tracks.stamp < self._stamp:
            markers.append(self._marker(tracks.stamp, "", 0, action=_DELETE_ALL))
            self._trails = {}
        self._stamp = tracks.stamp
        colours = [self._colour(label) for label in tracks.labels]
        places = in_space(tracks.positions)
        ahead = places + in_space(tracks.velocities) * _VELOCITY_ROUNDS * self._settings.period
        shapes = (
            ("tracks", _SPHERE_LIST, 1.2, places[:, None]),
            ("boxes", _LINE_LIST, 0.15, _box_edges(places, tracks)),
            ("covariances", _LINE_LIST, 0.15, _segments(_ellipses(places, tracks.covariances))),
            ("velocities", _LINE_LIST, 0.3, np.stack([places, ahead], axis=1)),
            ("trails", _LINE_LIST, 0.2, self._extended_trails(tracks.ids.tolist(), places)),
        )
        for name, kind, scale, groups in shapes:
            markers.append(self._list(tracks.stamp, name, 0, kind, scale, groups, colours))
        return self._array(markers + self._labels(tracks, places, colours))

    def scan(self, scan: Scan) -> Any:
        """Draw a sensor, its detections, its rays and its field of view."""
        sensor = self._settings.of_sensor(scan.sensor)
        number = self._settings.sensor_names.index(scan.sensor)
        position, yaw = pose_of(scan, sensor)
        place = in_space(np.array([position]))[0]
        shapes = [
            ("detections", _CUBE_LIST, 0.5, in_space(scan.positions)),
            ("views", _LINE_LIST, 0.15, _segments(in_space(view_outline(sensor, place, yaw)))),
        ]
        if is_posed(scan, sensor):
            corners = self._size * np.exp(1j * yaw) * _ARROWHEAD
            head = _segments(in_space(np.column_stack([corners.real, corners.imag])) + place)
            shapes.append(("sensors", _LINE_LIST, 0.15, head))
        # Also when there are none, since boxes on the ground give rays only now and then.
        ends = self._ray_ends(scan.rays or Rays(np.empty(0)), place, yaw, sensor.view_range)
        shapes.append(("rays", _LINE_LIST, 0.1, ends))
        markers, colour = [], [self._colour(scan.sensor, saturation=0.3)]
        for name, kind, scale, points in shapes:
            points[:, self._settings.dimensions :] = 0
            markers.append(self._list(scan.stamp, name, number, kind, scale, [points], colour))
        return self._array(markers)

    def truth(self, truth: Truth) -> Any:
        """Draw a white cross on each true target."""
        arms = self._size * np.array([[-1, -1, 0], [1, 1, 0], [-1, 1, 0], [1, -1, 0]])
        crosses = [(in_space(truth.positions)[:, None] + arms).reshape(-1, 3)]
        white = [self._colour("", saturation=0.0)]
        return self._array([self._list(truth.stamp, "truth", 0, _LINE_LIST, 0.15, crosses, white)])

    def _ray_ends(self, rays: Rays, place: Array, yaw: float, reach: tuple[float, float]) -> Array:
        """Return both ends of each ray. In 2-D they lie in the plane, with the tracks."""
        rises = np.zeros(len(rays.bearings))
        if rays.elevations is not None and self._settings.dimensions == 3:
            rises = np.nan_to_num(rays.elevations)
        with np.errstate(invalid="ignore"):  # a bad bearing is left out like any bad point
            directions = directions_of(yaw + np.asarray(rays.bearings), rises)
        return (place + directions[:, None] * np.array(reach)[:, None]).reshape(-1, 3)

    def _extended_trails(self, ids: list[int], places: Array) -> list[Array]:
        self._trails = {i: self._trails.get(i) or deque(maxlen=_TRAIL_ROUNDS) for i in ids}
        for trail, place in zip(self._trails.values(), places):
            trail.append(place)
        length = _MAX_TRAIL_SEGMENTS // max(len(ids), 1) + 1
        return [_segments(np.array(trail)[-length:]) for trail in self._trails.values()]

    def _labels(self, tracks: Boxes, places: Array, colours: list[Any]) -> list[Any]:
        scale = self._build.vector(np.full(3, 1.8 * self._size))
        beside = places + self._size * np.array([0.0, 2.2, 1.0])
        markers: list[Any] = []
        for row in _drawable(places[:_MAX_LABELS]).nonzero()[0].tolist():
            label, category = short_name(int(tracks.ids[row])), tracks.categories[row]
            shape = {"type": _TEXT, "pose": self._build.pose(beside[row]), "scale": scale}
            text = {"text": f"{label}\n{category}" if category else label, "color": colours[row]}
            markers.append(self._marker(tracks.stamp, "labels", len(markers), **shape, **text))
        gone = range(len(markers), max(self._label_counts, default=0))
        self._label_counts.append(len(markers))
        return markers + [self._marker(tracks.stamp, "labels", n, action=_DELETE) for n in gone]

    def _list(
        self,
        stamp: int,
        name: str,
        number: int,
        kind: int,
        scale: float,
        groups: Any,
        colours: list[Any],
    ) -> Any:
        """Return one marker with groups of points, each group in its colour."""
        counts = [len(group) for group in groups]
        points = np.concatenate([np.empty((0, 3)), *groups])
        # One bad number would make rviz refuse the whole marker.
        together = 2 if kind == _LINE_LIST else 1
        kept = _drawable(points.reshape(-1, 3 * together)).repeat(together)
        if not kept.any():
            return self._marker(stamp, name, number, action=_DELETE)
        owners = np.arange(len(counts)).repeat(counts)[kept]
        size = self._size * scale
        return self._marker(
            stamp,
            name,
            number,
            type=kind,
            scale=self._build.vector([size, 0, 0] if together == 2 else [size] * 3),
            points=self._build.points(points[kept]),
            color=colours[0],
            colors=[colours[owner] for owner in owners.tolist()] if len(colours) > 1 else [],
        )

    def _marker(self, stamp: int, name: str, number: int, **fields: Any) -> Any:
        return self._build(
            "visualization_msgs/msg/Marker",
            header=self._build.header(stamp, self._settings.frame),
            ns=name,
            id=number,
            lifetime=self._lifetime,
            **{"pose": self._build.pose((0.0, 0.0))} | fields,
        )

    def _array(self, markers: list[Any]) -> Any:
        return self._build(MESSAGE_TYPES["marker_array"], markers=markers)

    def _colour(self, name: str, saturation: float = 0.75) -> Any:
        """Return a colour that depends on the name alone, and so is the same on every node."""
        red, green, blue = colorsys.hsv_to_rgb(zlib.crc32(name.encode()) / 2**32, saturation, 1.0)
        return self._build("std_msgs/msg/ColorRGBA", r=red, g=green, b=blue, a=1.0)


def _drawable(rows: Array) -> Array:
    return np.asarray((np.abs(rows) < MAX_COORDINATE).all(axis=-1))


def _box_edges(places: Array, boxes: Boxes) -> list[Array]:
    """Return the ends of each box's edges, and none for a track of unknown size."""
    x, y, z = (_EDGE_ENDS * boxes.sizes[:, None]).transpose(2, 0, 1)
    cos, sin = np.cos(boxes.yaws)[:, None], np.sin(boxes.yaws)[:, None]
    ends = places[:, None] + np.stack([cos * x - sin * y, sin * x + cos * y, z], axis=-1)
    return [edges if size.any() else edges[:0] for edges, size in zip(ends, boxes.sizes)]


def _ellipses(places: Array, covariances: Array) -> Array:
    """Return the outlines that hold 95 % of each position in the plane."""
    variances, axes = np.linalg.eigh(np.nan_to_num(covariances[:, :2, :2]))
    outlines = axes * np.sqrt(np.maximum(variances, 0))[:, None] @ _CIRCLE_95
    return places[:, None] + np.pad(outlines.swapaxes(1, 2), ((0, 0), (0, 0), (0, 1)))


def _segments(lines: Array) -> Array:
    """Turn the points of each line into the ends of its segments."""
    return lines.repeat(2, axis=-2)[..., 1:-1, :]
