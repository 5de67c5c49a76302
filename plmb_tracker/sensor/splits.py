"""Mending a scan in which a detector has cut a target in two, or has taken two for one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices
from plmb_tracker.models.gaussian import trace
from plmb_tracker.models.motion import position_cov
from plmb_tracker.models.scan import Scan, selected
from plmb_tracker.sensor.estimators import OUTLYING, PRIOR_SAMPLES
from plmb_tracker.sensor.neighbours import nearest
from plmb_tracker.sensor.statistics import PriorTracks

_CENTRED = 0.4  # how far the middle may lie from the track, as a part of the nearer half's distance
_MOSTLY = 0.65  # of the last scans; what is split this often is two targets
_MIDWAY = 1 / 6  # of two tracks' distance, by which a merged detection may first miss their middle
_GROWN = 1.25  # times a distance or an area, beyond which it is clearly larger


def regrouped(scan: Scan, tracks: PriorTracks, noise: float) -> Scan:
    """Return the scan with halves joined or else with pairs parted, by the tracks."""
    statistics, points = tracks.statistics, scan.positions
    statistics["splits"] *= 1.0 - 1.0 / PRIOR_SAMPLES
    merged_at, statistics["merged_at"] = statistics["merged_at"].copy(), 0.0
    hosts = ((tracks.log_odds > -1.0) & (statistics["misses"] < OUTLYING)).nonzero()[0]
    if not (len(points) and len(hosts)):
        return scan
    places = tracks.positions.T[hosts]
    distances, rows = nearest(places, points, min(len(points), 2))
    # Halves lie about equally far from their track.
    are_alike = len(points) > 1 and any(distances[:, 1] < (1 + 2 * _CENTRED) * distances[:, 0])
    if are_alike and (joined := _halves_joined(scan, tracks, noise, hosts, distances, rows)):
        scan, rows = joined, nearest(places, joined.positions)[1]
    if len(set(rows[:, 0].tolist())) == len(rows):
        return scan
    is_steady = (statistics["misses"] == 0) & (statistics["hits"] > 2 * PRIOR_SAMPLES)
    steady = (tracks.established & is_steady)[hosts]
    return _pairs_parted(scan, tracks, noise, hosts[steady], rows[steady, 0], merged_at)


def _halves_joined(
    scan: Scan, tracks: PriorTracks, noise: float, hosts: Indices, distance: Array, pair: Array
) -> Scan | None:
    """Replace two detections by their middle, where a track has none but lies midway between them.

    Neither half may be nearer to another track.
    """
    splits, points, lmb = tracks.statistics["splits"], scan.positions, tracks.lmb
    places = tracks.positions.T[hosts]
    middle = (points[pair[:, 0]] + points[pair[:, 1]]) / 2
    off_centre = np.sqrt(np.add.reduce((middle - places) ** 2, axis=1))
    if not len(rows := (off_centre < _CENTRED * distance[:, 0]).nonzero()[0]):
        return None
    variance = trace(position_cov(tracks.motion, lmb.mixture.cov))[lmb.first[hosts[rows]]]
    deviation = np.sqrt(variance / places.shape[1] + noise**2)
    is_split = (off_centre[rows] < OUTLYING * deviation) & (distance[rows, 0] > deviation)
    if scan.sizes is not None:  # A half is smaller than the whole.
        whole = lmb.records["box"][hosts[rows], :2].prod(axis=1)
        is_split &= _GROWN * scan.sizes[pair[rows], :2].prod(axis=2).max(axis=1) <= whole
    if not len(rows := rows[is_split]):
        return None
    owners = nearest(points[pair[rows].ravel()], places)[1].reshape(-1, 2)
    rows = rows[(owners == rows[:, None]).all(axis=1)]
    splits[hosts[rows]] += 1.0 / PRIOR_SAMPLES
    rows = rows[splits[hosts[rows]] < _MOSTLY]
    joined, keep = points.copy(), np.ones(len(points), bool)
    joined[pair[rows, 0]], keep[pair[rows, 1]] = middle[rows], False
    return selected(replace(scan, positions=joined), keep)


def _pairs_parted(
    scan: Scan, tracks: PriorTracks, noise: float, hosts: Indices, own: Indices, merged_at: Floats
) -> Scan:
    """Replace a detection by two, where it lies midway between two tracks that have no other.

    Each is where its track expects it, shifted as the detection is from their middle. So the two
    pass each other as they were moving. Once they are further apart than when they merged, the
    detector would have told them apart again.
    """
    statistics, points = tracks.statistics, scan.positions
    if not np.count_nonzero(is_shared := np.bincount(own)[own] == 2):
        return scan
    places = tracks.positions.T[hosts]
    pairs = is_shared.nonzero()[0][own[is_shared].argsort()].reshape(-1, 2).T
    rows, (one, other), pair = own[pairs[0]], places[pairs], hosts[pairs]
    shifts, first_apart = points[rows] - (one + other) / 2, np.minimum(*merged_at[pair])
    off_middle, apart = np.hypot.reduce((shifts, one - other), axis=2)
    is_merged = (apart > 2 * OUTLYING * noise) & (
        off_middle < np.minimum(_MIDWAY * apart, OUTLYING * noise)
    )
    if np.count_nonzero(first_apart):
        goes_on = (apart < first_apart * _GROWN) & (off_middle < first_apart / 4)
        is_merged = np.where(first_apart > 0, goes_on, is_merged)
    if scan.sizes is not None:  # A box that covers both is larger than either.
        areas, boxes = scan.sizes[rows, :2].prod(axis=1), tracks.lmb.records["box"][pair, :2]
        is_merged &= (areas == 0) | (areas > _GROWN * boxes.prod(axis=2).max(axis=0))
    if not np.count_nonzero(is_merged):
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
