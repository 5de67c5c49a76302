"""Putting a target together again that a detector has cut in two."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from plmb_tracker.models.gaussian import trace
from plmb_tracker.models.motion import position_cov
from plmb_tracker.models.scan import Scan, selected
from plmb_tracker.sensor.estimators import OUTLYING, PRIOR_SAMPLES
from plmb_tracker.sensor.neighbours import nearest
from plmb_tracker.sensor.statistics import PriorTracks

_CENTRED = 0.4  # how far the middle may lie from the track, as a part of the nearer half's distance
_MOSTLY = 0.65  # of the last scans; what is split this often is two targets


def with_halves_joined(scan: Scan, tracks: PriorTracks, noise: float) -> Scan:
    """Replace two detections by their middle, where a track has none but lies midway between them.

    Neither half may be nearer to another track.
    """
    splits, points, lmb = tracks.statistics["splits"], scan.positions, tracks.lmb
    splits *= 1.0 - 1.0 / PRIOR_SAMPLES
    hosts = ((tracks.log_odds > -1.0) & (tracks.statistics["misses"] < OUTLYING)).nonzero()[0]
    if len(points) < 2 or not len(hosts):
        return scan
    places = tracks.positions.T[hosts]
    distance, pair = nearest(places, points, 2)
    middle = (points[pair[:, 0]] + points[pair[:, 1]]) / 2
    off_centre = np.sqrt(np.add.reduce((middle - places) ** 2, axis=1))
    if not len(rows := (off_centre < _CENTRED * distance[:, 0]).nonzero()[0]):
        return scan
    variance = trace(position_cov(tracks.motion, lmb.mixture.cov))[lmb.first[hosts[rows]]]
    deviation = np.sqrt(variance / places.shape[1] + noise**2)
    owners = nearest(points[pair[rows].ravel()], places)[1].reshape(-1, 2)
    is_split = (off_centre[rows] < OUTLYING * deviation) & (distance[rows, 0] > deviation)
    rows = rows[is_split & (owners == rows[:, None]).all(axis=1)]
    splits[hosts[rows]] += 1.0 / PRIOR_SAMPLES
    rows = rows[splits[hosts[rows]] < _MOSTLY]
    joined, keep = points.copy(), np.ones(len(points), bool)
    joined[pair[rows, 0]], keep[pair[rows, 1]] = middle[rows], False
    return selected(replace(scan, positions=joined), keep)
