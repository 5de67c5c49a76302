"""The boxes around groups of points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices, PointRows
from plmb_tracker.detectors.cells import greatest, least, means

PERSON = 1.2  # m: no walker is longer, even in full stride


@dataclass(frozen=True)
class Boxes:
    """Upright boxes, each turned so that its first side is the longer."""

    centres: PointRows
    sizes: Array  # (n, 3), m
    yaws: Floats

    @property
    def lengths(self) -> Floats:
        return self.sizes[:, 0]


def boxes_along(points: PointRows, groups: Indices, yaws: Floats) -> Boxes:
    """Return the tightest box around each group that has a side along its yaw."""
    count = len(yaws)
    cos, sin = np.cos(yaws), np.sin(yaws)
    x, y, z = points.T
    turned = (x * cos[groups] + y * sin[groups], y * cos[groups] - x * sin[groups], z)
    cells, values = (groups + count * np.arange(3)[:, None]).ravel(), np.concatenate(turned)
    low, high = (find(cells, values, 3 * count).reshape(3, count) for find in (least, greatest))
    along, across, up = (low + high) / 2
    centres = np.column_stack([along * cos - across * sin, along * sin + across * cos, up])
    sizes = (high - low).T
    crosswise = sizes[:, 1] > sizes[:, 0]
    sizes[crosswise] = sizes[crosswise][:, [1, 0, 2]]
    return Boxes(centres, sizes, yaws + crosswise * np.pi / 2)


def boxes_of(points: PointRows, groups: Indices) -> Boxes:
    """Return the box of each group along its principal axis."""
    x, y = (points[:, :2] - means(groups, points[:, :2])[groups]).T
    yaws = np.arctan2(2 * np.bincount(groups, x * y), np.bincount(groups, x * x - y * y)) / 2
    return boxes_along(points, groups, yaws)


def fitted_boxes(points: PointRows, groups: Indices) -> Boxes:
    """Return boxes whose sides follow the faces of whatever is longer than a person.

    A vehicle shows two faces, and the principal axis of those is its diagonal.
    """
    boxes = boxes_of(points, groups)
    long = np.flatnonzero(boxes.lengths > PERSON)
    if not len(long):
        return boxes
    yaws = boxes.yaws.copy()
    angles = np.linspace(0, np.pi / 2, 30, endpoint=False)
    axes = np.array([[np.cos(angles), np.sin(angles)], [-np.sin(angles), np.cos(angles)]])
    for group in long:
        members = points[groups == group, :2]
        turned = members[:: len(members) // 64 + 1] @ axes  # (2, points, angles)
        to_side = np.minimum(
            turned - turned.min(axis=1, keepdims=True), turned.max(axis=1, keepdims=True) - turned
        )
        yaws[group] = angles[to_side.min(axis=0).sum(axis=0).argmin()]
    return boxes_along(points, groups, yaws)
