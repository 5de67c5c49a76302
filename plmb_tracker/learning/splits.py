"""Putting a target together again that a detector has cut in two."""

from __future__ import annotations

import dataclasses

import numpy as np

from plmb_tracker.learning.neighbours import nearest
from plmb_tracker.learning.notes import Known
from plmb_tracker.models.scan import Scan, selected

_CENTRED = 0.4  # how far the middle may lie from the track, as a part of the nearer half's distance
_GATE = 3.5  # deviations
_LEAST_LOG_ODDS, _LONGEST_STREAK = -1.0, 2.5  # of a track that may join two detections
_GAIN, _MOSTLY = 0.1, 0.65  # what is split most of the time is two targets


def with_halves_joined(scan: Scan, known: Known, noise: float) -> Scan:
    """Replace two detections by their middle, where a track has none but lies midway between them.

    Neither half may be nearer to another track.
    """
    notes, points = known.notes, scan.positions
    notes["split"] *= 1.0 - _GAIN
    fresh = (known.log_odds > _LEAST_LOG_ODDS) & (notes["streak"] < _LONGEST_STREAK)
    tracks = (fresh & (notes["hits"] > 0)).nonzero()[0]
    if len(points) < 2 or not len(tracks):
        return scan
    places, deviation = known.positions[tracks], np.sqrt(known.variances[tracks] + noise**2)
    distance, pair = nearest(places, points, 2)
    middle = (points[pair[:, 0]] + points[pair[:, 1]]) / 2
    off_centre = np.sqrt(((middle - places) ** 2).sum(axis=1))
    centred = off_centre < np.minimum(_CENTRED * distance[:, 0], _GATE * deviation)
    rows = (centred & (distance[:, 0] > deviation)).nonzero()[0]
    if not len(rows):
        return scan
    owners = nearest(points[pair[rows].ravel()], places)[1].reshape(-1, 2)
    rows = rows[(owners == rows[:, None]).all(axis=1)]
    notes["split"][tracks[rows]] += _GAIN
    rows = rows[notes["split"][tracks[rows]] < _MOSTLY]
    joined, keep = points.copy(), np.ones(len(points), bool)
    joined[pair[rows, 0]], keep[pair[rows, 1]] = middle[rows], False
    return selected(dataclasses.replace(scan, positions=joined), keep)
