"""rviz markers as detections."""

from __future__ import annotations

from typing import Any

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.inputs.decoding.reading import (
    Reading,
    axes_of,
    limit,
    limited,
    pose_of,
    reading_of,
)
from plmb_tracker.inputs.frames.transforms import frame_name
from plmb_tracker.models.poses import vectors_of, xyz, xyzw
from plmb_tracker.times import stamp_of

_MARKER_SOLIDS = (1, 2, 3, 10)  # CUBE, SPHERE, CYLINDER, MESH_RESOURCE
_MARKER_LISTS = (6, 7, 8)  # CUBE_LIST, SPHERE_LIST, POINTS
_MARKER_LINE_LIST, _BOX_EDGE_ENDS = 5, 24


def marker_array(message: Any) -> Reading:
    """Read a MarkerArray."""
    markers = limited(message.markers)
    limit(sum(len(marker.points) for marker in markers if marker.type in _MARKER_LISTS))
    shapes = [(marker, *_marker_shape(marker)) for marker in markers if marker.action == 0]
    shapes = [shape for shape in shapes if len(shape[1])]
    if not shapes:
        headers = (marker.header for marker in markers if stamp_of(marker.header.stamp))
        header = next(headers, None)
        return reading_of(header, []) if header else Reading(None, "", np.empty((0, 3)))
    shown, positions, sizes = zip(*shapes)
    counts = [len(points) for points in positions]
    frames = np.array([frame_name(marker.header.frame_id) for marker in shown], object)
    axes = axes_of(np.array([xyzw(marker.pose.orientation) for marker in shown], float))
    return reading_of(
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
    return (pose_of(marker.pose).apply(points) if len(points) else points), size
