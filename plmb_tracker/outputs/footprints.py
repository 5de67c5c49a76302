"""The ground that the tracks cover, now and over the next seconds, as points for Nav2."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Array, PointRows
from plmb_tracker.outputs.boxes import Boxes
from plmb_tracker.outputs.people import may_be_people
from plmb_tracker.settings.groups import OutputSettings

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
