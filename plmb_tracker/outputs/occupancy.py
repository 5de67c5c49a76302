"""The ground that the tracks cover, now and over the next seconds: as points, and as a grid."""

from __future__ import annotations

import dataclasses
import math
from collections import deque
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array, PointRows
from plmb_tracker.outputs.boxes import Boxes
from plmb_tracker.outputs.builder import Builder, packed
from plmb_tracker.outputs.people import may_be_people
from plmb_tracker.settings import Settings
from plmb_tracker.settings.groups import OutputSettings

OCCUPANCY_TYPE = "nav_msgs/msg/OccupancyGrid"
FREE, OCCUPIED, UNKNOWN = 0, 100, -1
_MOST_CELLS, _LONGEST_SIDE = 1_000_000, 32_767  # Nav2 refuses a longer side.
# The edges move in steps of this many cells, since Nav2 logs every change of them.
_BLOCK = 64
# A costmap redraws only the area of its newest grid, and may skip some. So a grid keeps the area of
# this many before it.
_REMEMBERED = 50
MOST_POINTS = 100_000  # beyond that they are spaced wider, so that no track is left out
# The farther ahead, the less sure a track's place, and so the less ground is more likely covered
# than not. At the horizon its radius is less by this part of `output.size`.
_TAPER = 0.25


def footprints(boxes: Boxes, options: OutputSettings, *, rounded: bool = False) -> PointRows:
    """Return (n, 3) points that fill each track's box, swept along its velocity.

    With `rounded`, a track of unknown size is a disc and not a square, and each sweep tapers.
    """
    # A laser sees only a person's shins, and a camera only their front.
    is_least = (boxes.sizes[:, :2] <= 0) | may_be_people(boxes)[:, None]
    sides = np.maximum(boxes.sizes[:, :2], is_least * options.size)
    cos, sin = np.cos(boxes.yaws), np.sin(boxes.yaws)
    turns = np.array([[cos, sin], [-sin, cos]]).transpose(2, 0, 1)  # from the world to each box
    sweeps = np.einsum("nij,nj->ni", turns, boxes.velocities[:, :2] * options.horizon)
    # A box's grid, and one row and one column of it at each step of the sweep.
    steps = np.abs(sweeps).max(axis=1, initial=0.0)
    area = (sides.prod(axis=1) + steps * sides.sum(axis=1)).sum()
    lengths = (sides.sum(axis=1) + steps).sum()
    spacing = max(options.spacing, math.sqrt(2 * area / MOST_POINTS), 8 * lengths / MOST_POINTS)
    parts = []
    for row, (box, sweep) in enumerate(zip(sides, sweeps)):
        points = _swept(box, sweep, spacing)
        if rounded:
            radius = math.hypot(*box) / 2 if boxes.sizes[row, :2].any() else options.size / 2
            along = np.clip(points @ sweep / max(sweep @ sweep, 1e-12), 0.0, 1.0)
            reach = np.maximum(radius - along * _TAPER * options.size, spacing)
            points = points[np.hypot(*(points - along[:, None] * sweep).T) <= reach]
        parts.append(points @ turns[row] + boxes.positions[row, :2])
    plane = np.concatenate([np.empty((0, 2)), *parts])
    return np.column_stack([plane, np.full(len(plane), options.height)])


def _swept(sides: Array, sweep: Array, spacing: float) -> PointRows:
    """Return the box about the origin, and its two leading edges at each step of the sweep."""
    x, y = (np.linspace(-side / 2, side / 2, math.ceil(side / spacing) + 1) for side in sides)
    box = np.stack(np.meshgrid(x, y), axis=-1)
    edges = np.concatenate((box[:, 0 if sweep[0] < 0 else -1], box[0 if sweep[1] < 0 else -1]))
    shifts = np.linspace(0.0, 1.0, math.ceil(np.abs(sweep).max() / spacing) + 1)[1:, None] * sweep
    return np.concatenate((box.reshape(-1, 2), (shifts[:, None] + edges).reshape(-1, 2)))


class Grids:
    """Makes one consumer's grids. Each replaces the last, and covers all tracks and its sensors."""

    def __init__(self) -> None:
        self._extents: deque[Array] = deque(maxlen=_REMEMBERED)

    def message(self, build: Builder, boxes: Boxes, sensors: PointRows, settings: Settings) -> Any:
        """Return an OccupancyGrid of the swept boxes, which is UNKNOWN if no sensor is fresh."""
        is_known, options = any(use.fresh for use in boxes.sensors), settings.output
        places = boxes.positions[:, :2]
        ahead = places + boxes.velocities[:, :2] * options.horizon
        reach = np.maximum(boxes.sizes[:, :2].max(axis=1), options.size)[:, None]
        corners = [ends + side * reach for ends in (places, ahead) for side in (-1, 1)]
        points = np.concatenate([sensors, *corners])
        if len(points) or not self._extents:
            points = points if len(points) else np.zeros((1, 2))
            self._extents.append(np.array([points.min(axis=0), points.max(axis=0)]))
        origin, resolution, shape = _layout(np.concatenate(self._extents), options.spacing)
        cells = np.full(shape, FREE if is_known else UNKNOWN, np.int8)
        if is_known:
            # Points that are this close leave no cell out, however a box is turned.
            dense = dataclasses.replace(options, spacing=resolution / math.sqrt(2))
            covered = footprints(boxes, dense, rounded=True)[:, :2]
            # Where cells are wider than a track, its middle still marks one.
            x, y = ((np.concatenate([covered, places]) - origin) // resolution).astype(int).T
            cells[y, x] = OCCUPIED
        info = build(
            "nav_msgs/msg/MapMetaData",
            map_load_time=build.time(boxes.stamp),
            resolution=resolution,
            width=shape[1],
            height=shape[0],
            origin=build.pose(origin),
        )
        header, data = build.header(boxes.stamp, settings.frame), packed(cells, "b")
        return build(OCCUPANCY_TYPE, header=header, info=info, data=data)


def _layout(points: PointRows, resolution: float) -> tuple[Array, float, tuple[int, int]]:
    """Return the origin, resolution and shape of a grid with a block to spare round the points."""
    while True:
        block = _BLOCK * resolution
        low = np.floor(points.min(axis=0) / block) - 1
        high = np.ceil(points.max(axis=0) / block) + 1
        width, height = (int(blocks) * _BLOCK for blocks in high - low)
        if width * height <= _MOST_CELLS and max(width, height) <= _LONGEST_SIDE:
            return low * block, resolution, (height, width)
        resolution *= 2
