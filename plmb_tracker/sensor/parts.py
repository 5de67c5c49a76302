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
        hosts = (tracks.established & (boxes[:, 0] > 0)).nonzero()[0]
        if not (len(points) and len(hosts)):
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


class Parts:
    """Compares a scan with the tracks' boxes once, both to drop parts and to widen their noise."""

    def __init__(self) -> None:
        self._within: _Within | None = None  # of the last scan
        self.widened: Indices = np.empty(0, np.intp)  # its detections that were taken for parts

    def without_spare(self, scan: Scan, tracks: PriorTracks, noise: float) -> Scan:
        """Drop what is small and within a solid box, unless it is that box's best detection.

        Nothing else can be where a solid body is.
        """
        self._within = within = _Within.of(scan, tracks)
        if within is None:
            return scan
        host, boxes, halves, offsets, beyond = within
        is_within = (beyond < noise) & (boxes[:, 2] > 0)
        is_small = np.maximum(halves[:, 0], halves[:, 1]) < np.maximum(boxes[:, 0], boxes[:, 1]) / 4
        if not np.count_nonzero(is_spare := is_within & is_small):
            return scan
        order = np.lexsort((offsets.sum(axis=1), is_small, ~is_within, host))
        is_spare[order[np.unique(host[order], return_index=True)[1]]] = False
        if scan.categories is not None:
            for row in is_spare.nonzero()[0].tolist():
                name = tracks.lmb.records["category"][host[row]].decode(errors="ignore")
                is_spare[row] = are_akin(str(scan.categories[row]), name)
        self._within = _Within(*(column[~is_spare] for column in within))
        return selected(scan, ~is_spare)

    def widen(self, noise: Covariances) -> None:
        """Make each detection that is left within a box as vague as their sizes differ.

        Where one edge of a box is hidden, its middle shifts by half of what is missing. A detection
        with no size may be any point of the box, as a radar's is, unless it lies at the middle.
        """
        if self._within is None:
            self.widened = self.widened[:0]
            return
        _, boxes, halves, offsets, beyond = self._within
        deviations = np.sqrt((noise[0, 0] + noise[1, 1]) / 2)
        shifts = abs(boxes[:, :2] / 2 - halves).T
        is_part = (beyond < 0) & (shifts > deviations)
        if np.count_nonzero(is_point := halves[:, 0] == 0):
            reach = OUTLYING * deviations
            is_part = np.where(is_point, (offsets.max(axis=1) > reach) & (beyond < reach), is_part)
        self.widened = rows = (is_part[0] | is_part[1]).nonzero()[0]
        if len(rows):
            sides = side_directions(boxes[rows]) * (shifts * is_part).T[rows, :, None]
            noise[:2, :2, rows] += (sides.swapaxes(1, 2) @ sides).T
