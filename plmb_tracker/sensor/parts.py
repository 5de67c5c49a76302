"""Detections that show only a part of a track's box, or that cover two tracks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from plmb_tracker.arrays import Covariances
from plmb_tracker.core.boxes import along_sides, side_directions
from plmb_tracker.models.classes import are_akin
from plmb_tracker.models.scan import Scan, selected
from plmb_tracker.sensor.estimators import OUTLYING, PRIOR_SAMPLES
from plmb_tracker.sensor.neighbours import nearest
from plmb_tracker.sensor.statistics import PriorTracks

# The root mean square shift of a middle over the greatest, if half of the changes move one edge.
_SHIFTS = 0.7
_MIDWAY = 1 / 6  # of two tracks' distance, by which a merged detection may first miss their middle
_GROWN = 1.25  # times a distance or an area, beyond which it is clearly larger


def with_parts_widened(scan: Scan, tracks: PriorTracks, noise: Covariances) -> Scan:
    """Return a scan in which a detection within a track's box is as vague as their sizes differ.

    Where one edge of a box is hidden, its middle shifts by half of what is missing. A detection
    with no size may be any point of the box, as a radar's is, unless it lies at the middle.
    """
    hosts = (tracks.established & (tracks.lmb.records["box"][:, 0] > 0)).nonzero()[0]
    if not (len(hosts) and len(scan.positions)):
        return scan
    points, places = scan.positions[:, :2], tracks.positions[:2].T[hosts]
    boxes = tracks.lmb.records["box"][hosts]
    halves = np.zeros_like(points) if scan.sizes is None else scan.sizes[:, :2] / 2
    is_point = halves[:, :1] == 0
    # In an image one box may lie within another, so the sizes help to tell whose it is.
    theirs = np.hstack((places, boxes[:, :2] / 2 * (not is_point.all())))
    host = nearest(np.hstack((points, halves)), theirs)[1][:, 0]
    boxes, deviations = boxes[host], np.sqrt((noise[0, 0] + noise[1, 1]) / 2)[:, None]
    offsets, slack = abs(along_sides(points - places[host], boxes)), abs(boxes[:, :2] / 2 - halves)
    beyond = np.maximum.reduce(offsets - boxes[:, :2] / 2, axis=1, keepdims=True)
    slack *= np.where(
        is_point,
        (beyond < OUTLYING * deviations) & (offsets > OUTLYING * deviations).any(1, keepdims=True),
        (beyond < 0) & (_SHIFTS * slack > deviations),
    )
    if not len(rows := slack.any(axis=1).nonzero()[0]):
        return scan
    covariances = np.zeros_like(noise.T) if scan.covariances is None else scan.covariances.copy()
    sides = side_directions(boxes[rows]) * (_SHIFTS * slack[rows, :, None])
    covariances[rows] = noise.T[rows]
    covariances[rows, :2, :2] += sides.swapaxes(1, 2) @ sides
    scan = replace(scan, covariances=covariances)
    # Nothing else can be where a solid body is, so beside its best detection a part is spare.
    is_within = (beyond < deviations)[:, 0] & (boxes[:, 2] > 0)
    is_small = halves.max(axis=1) < boxes[:, :2].max(axis=1) / 4
    if not (is_within & is_small).any():
        return scan
    order = np.lexsort((offsets.sum(axis=1), is_small, ~is_within, host))
    is_spare = is_within & is_small
    is_spare[order[np.unique(host[order], return_index=True)[1]]] = False
    names = tracks.lmb.records["category"][hosts[host]]
    if scan.categories is not None:
        for row in is_spare.nonzero()[0].tolist():
            is_spare[row] = are_akin(str(scan.categories[row]), names[row].decode(errors="ignore"))
    return selected(scan, ~is_spare)


def with_pairs_parted(scan: Scan, tracks: PriorTracks, noise: float) -> Scan:
    """Replace a detection by two, where it lies midway between two tracks that have no other.

    Each is where its track expects it, shifted as the detection is from their middle. So the two
    pass each other as they were moving. Once they are further apart than when they merged, the
    detector would have told them apart again.
    """
    statistics, points = tracks.statistics, scan.positions
    hosts = (
        tracks.established & (statistics["misses"] == 0) & (statistics["hits"] > 2 * PRIOR_SAMPLES)
    ).nonzero()[0]
    merged_at, statistics["merged_at"] = statistics["merged_at"].copy(), 0.0
    if len(hosts) < 2 or not len(points):
        return scan
    places = tracks.positions.T[hosts]
    own = nearest(places, points)[1][:, 0]
    if not np.count_nonzero(is_shared := np.bincount(own)[own] == 2):
        return scan
    pairs = is_shared.nonzero()[0][own[is_shared].argsort()].reshape(-1, 2).T
    rows, (one, other), pair = own[pairs[0]], places[pairs], hosts[pairs]
    shifts, apart = points[rows] - (one + other) / 2, np.linalg.norm(one - other, axis=1)
    off_middle, first_apart = np.linalg.norm(shifts, axis=1), merged_at[pair].min(axis=0)
    is_merged = np.where(
        first_apart > 0,
        (apart < first_apart * _GROWN) & (off_middle < first_apart / 4),
        (apart > 2 * OUTLYING * noise)
        & (off_middle < np.minimum(_MIDWAY * apart, OUTLYING * noise)),
    )
    if scan.sizes is not None:  # A box that covers both is larger than either.
        areas, boxes = scan.sizes[rows, :2].prod(axis=1), tracks.lmb.records["box"][pair, :2]
        is_merged &= (areas == 0) | (areas > _GROWN * boxes.prod(axis=2).max(axis=0))
    if not is_merged.any():
        return scan
    first_apart = np.where(first_apart > 0, first_apart, apart)
    statistics["merged_at"][pair[:, is_merged]] = first_apart[is_merged]
    rows = rows[is_merged]
    parted = selected(scan, np.append(np.arange(len(points)), rows))
    both = np.append(rows, len(points) + np.arange(len(rows)))
    parted.positions[both] = np.concatenate((places[pairs] + shifts)[:, is_merged])
    for values, unknown in ((parted.sizes, 0.0), (parted.yaws, np.nan), (parted.categories, "")):
        if values is not None:
            values[both] = unknown
    return parted
