"""Detections that show only a part of a track's box."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Covariances, Floats, Indices
from plmb_tracker.core.boxes import along_sides, side_directions
from plmb_tracker.models.classes import are_akin
from plmb_tracker.models.scan import Scan, selected
from plmb_tracker.sensor.estimators import OUTLYING
from plmb_tracker.sensor.neighbours import nearest
from plmb_tracker.sensor.statistics import PriorTracks


class _Within(NamedTuple):
    """Each detection beside the established box that it is most like."""

    host: Indices
    boxes: Array
    halves: Array  # (n, 2), of its own length and width
    offsets: Array  # (n, 2): how far it is from the box's middle, along each side
    beyond: Floats  # how far it is outside the box; negative within

    @classmethod
    def of(cls, scan: Scan, tracks: PriorTracks) -> _Within | None:
        boxes, points = tracks.lmb.records["box"], scan.positions[:, :2]
        if not (
            len(points) and len(hosts := (tracks.established & (boxes[:, 0] > 0)).nonzero()[0])
        ):
            return None
        halves = np.zeros_like(points) if scan.sizes is None else scan.sizes[:, :2] / 2
        boxes = boxes.take(hosts, 0).astype(float)
        # In an image one box may lie within another, so the sizes help to tell whose it is.
        theirs = np.concatenate((tracks.positions[:2].T.take(hosts, 0), boxes[:, :2] / 2), axis=1)
        used = 4 if np.count_nonzero(halves) else 2
        rows = nearest(np.concatenate((points, halves), 1)[:, :used], theirs[:, :used])[1][:, 0]
        boxes, theirs = boxes.take(rows, 0), theirs.take(rows, 0)
        offsets = abs(along_sides(points - theirs[:, :2], boxes))
        return cls(hosts[rows], boxes, halves, offsets, np.maximum(*(offsets - theirs[:, 2:]).T))


def widen_parts(noise: Covariances, scan: Scan, tracks: PriorTracks) -> Indices:
    """Make each detection within a track's box as vague as their sizes differ. Return those.

    Where one edge of a box is hidden, its middle shifts by half of what is missing. A detection
    with no size may be any point of the box, as a radar's is, unless it lies at the middle.
    """
    if (within := _Within.of(scan, tracks)) is None:
        return np.empty(0, np.intp)
    _, boxes, halves, offsets, beyond = within
    deviations = np.sqrt((noise[0, 0] + noise[1, 1]) / 2)
    shifts = abs(boxes[:, :2] / 2 - halves).T
    is_part = (beyond < 0) & (shifts > deviations)
    if np.count_nonzero(is_point := halves[:, 0] == 0):
        is_off_middle = (offsets.max(axis=1) > OUTLYING * deviations) & (
            beyond < OUTLYING * deviations
        )
        is_part = np.where(is_point, is_off_middle, is_part)
    if len(rows := (is_part[0] | is_part[1]).nonzero()[0]):
        sides = side_directions(boxes[rows]) * (shifts * is_part).T[rows, :, None]
        noise[:2, :2, rows] += (sides.swapaxes(1, 2) @ sides).T
    return rows


def without_spare_parts(scan: Scan, tracks: PriorTracks, noise: float) -> Scan:
    """Drop what is small and within a solid box, unless it is that box's best detection.

    Nothing else can be where a solid body is.
    """
    records = tracks.lmb.records
    if not (len(scan.positions) and np.count_nonzero(records["box"][:, 2])):
        return scan
    shortest = 0.0 if scan.sizes is None else min(np.maximum(*scan.sizes.T[:2]).tolist())
    if 2 * shortest >= records["box"][:, :2].max() or (within := _Within.of(scan, tracks)) is None:
        return scan
    host, boxes, halves, offsets, beyond = within
    is_within = (beyond < noise) & (boxes[:, 2] > 0)
    is_small = halves.max(axis=1) < boxes[:, :2].max(axis=1) / 4
    if not (is_spare := is_within & is_small).any():
        return scan
    order = np.lexsort((offsets.sum(axis=1), is_small, ~is_within, host))
    is_spare[order[np.unique(host[order], return_index=True)[1]]] = False
    if scan.categories is not None:
        for row in is_spare.nonzero()[0].tolist():
            name = records["category"][host[row]].decode(errors="ignore")
            is_spare[row] = are_akin(str(scan.categories[row]), name)
    return selected(scan, ~is_spare)
