"""The clusters of one sweep, each with its box and with what tells whether it moves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Indices, Mask, Point, PointRows
from plmb_tracker.detectors.background import Votes
from plmb_tracker.detectors.cells import greatest
from plmb_tracker.detectors.returns import Returns
from plmb_tracker.detectors.shapes import Boxes, fitted_boxes
from plmb_tracker.detectors.viewpoint import Viewpoint

_SAMPLES = (np.arange(6) + 0.5) / 6  # the places among a cluster's returns of those that are kept
_FLAT = 0.05  # m: the most that the returns from a pane scatter across it
_SPECULAR = 0.2  # rad: glass returns only the beams that meet it within this of square


class Grouping(NamedTuple):
    """The returns that are not known to be fixed, and what each belongs to."""

    chosen: Indices  # among all returns
    groups: Indices  # the cluster of each, numbered from 0
    pieces: Indices  # the unbroken part of that cluster, such as one leg


class Sighting(NamedTuple):
    """One cluster, in the frame of its viewpoint's pose."""

    view: Viewpoint
    centre: Point  # in the plane
    length: float
    samples: PointRows  # a few of its returns
    returns: int  # how many it has
    piece: int  # the number of returns in its largest piece
    newness: float  # the share of its returns that are where earlier sweeps saw through
    has_appeared: bool  # most of them are where the sensor saw through from its present pose
    is_outlined: bool  # it stands out from its surroundings
    may_be_glint: bool  # it is flat and faces the sensor, like the part of a pane that shows

    @property
    def is_new(self) -> bool:
        """Whether it has come. Of a slow target, only the leading part is in a new place."""
        return self.newness >= 1 / 3


def boxes_around(returns: Returns, grouping: Grouping, beam_step: float) -> Boxes:
    """Return the box of each cluster's object, from the sensor."""
    chosen, groups, _ = grouping
    boxes, counts = fitted_boxes(returns.offsets[chosen], groups), np.bincount(groups)
    centres, sizes = boxes.centres.copy(), boxes.sizes.copy()
    distances = np.maximum(np.hypot(*centres[:, :2].T), 1e-3)
    if returns.heights is None:
        # Each beam stands for its share of the circle, and the middle is behind the surface.
        spacing = beam_step * distances
        sizes[:, :2] += spacing[:, None]
        sizes[:, 2] = 0.0
        centres[:, :2] *= 1 + (np.minimum(counts * spacing, 0.5) / 6 / distances)[:, None]
    else:
        # What is under the clearance, or under the lowest ring, is part of it too.
        sizes[:, 2] = np.fmax(sizes[:, 2], greatest(groups, returns.heights[chosen], len(counts)))
        centres[:, 2] -= (sizes[:, 2] - boxes.sizes[:, 2]) / 2
        sizes[:, :2] = np.maximum(sizes[:, :2], 0.1)
    return Boxes(centres, sizes, boxes.yaws)


def may_be_glints(boxes: Boxes, grouping: Grouping, beam_step: float) -> Mask:
    """Mark the clusters of a laser scan that have the shape of a reflection in a flat surface."""
    x, y, _ = boxes.centres.T
    distances = np.hypot(x, y)
    is_flat = boxes.sizes[:, 1] < _FLAT * (1 + boxes.lengths) + beam_step * distances
    is_square = np.abs(np.cos(boxes.yaws - np.arctan2(y, x))) < 1.5 * _SPECULAR
    is_whole = _largest_pieces(grouping) == np.bincount(grouping.groups)
    return is_flat & is_square & is_whole & (boxes.lengths < 2 * _SPECULAR * distances)


def sightings(
    view: Viewpoint,
    points: PointRows,
    votes: Votes,
    grouping: Grouping,
    boxes: Boxes,
    is_outlined: Mask,
    may_be_glint: Mask,
) -> list[Sighting]:
    """Return the clusters, given all of a sweep's `points` in the frame of the view's pose."""
    chosen, groups, _ = grouping
    counts = np.bincount(groups)
    picks = (counts.cumsum() - counts)[:, None] + (counts[:, None] * _SAMPLES).astype(int)
    columns = (
        view.placed(boxes.centres)[:, :2],
        boxes.lengths.tolist(),
        points[chosen[np.argsort(groups, kind="stable")[picks]]],
        counts.tolist(),
        _largest_pieces(grouping).tolist(),
        (np.bincount(groups, votes.is_new[chosen]) / counts).tolist(),
        (np.bincount(groups, votes.has_appeared[chosen]) >= counts / 2).tolist(),
        is_outlined.tolist(),
        may_be_glint.tolist(),
    )
    return [Sighting(view, *row) for row in zip(*columns)]


def _largest_pieces(grouping: Grouping) -> Indices:
    _, groups, pieces = grouping
    sizes = np.bincount(pieces)[pieces].astype(float)
    return greatest(groups, sizes, groups.max(initial=-1) + 1).astype(np.intp)
