"""Finding the scans in a file whose logger stamped each detection by itself."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.arrays import Array, PointRows

# ns. Rows this close may be of one scan: at most those of a slow logger, or else of a quick one.
_LOGGING_GAPS = (10_000_000, 1_000_000)
_LONGEST_SCAN = 100_000_000  # ns; a longer burst of rows is a stretch of fast scans
_BURSTS = 200  # enough for a quantile
_NEAREST = 0.1  # the share of distances that is compared, since most detections may be clutter
_APART = 3.0  # their ratio is 1 to 1.5 if a burst shows the same objects again


def scan_stamps(stamps: Array, positions: PointRows) -> Array:
    """Return one sensor's sorted stamps, with each burst of rows under its first stamp.

    Bursts are scans only if they are short beside the time between them, and their rows show
    different objects. Otherwise the stamps are returned as they are.
    """
    gaps = np.diff(stamps)
    for logging_gap in _LOGGING_GAPS:
        if not (gaps > logging_gap).any():
            continue
        interval = np.median(gaps[gaps > logging_gap])
        begins = np.append(True, gaps > min(logging_gap, interval / 4))
        grouped = stamps[begins][np.cumsum(begins) - 1]
        delays = (stamps - grouped)[stamps > grouped]
        if not len(delays) or np.quantile(delays, 0.99) > min(interval / 2, _LONGEST_SCAN):
            continue
        if _hold_different_objects(np.split(positions, np.flatnonzero(begins)[1:])):
            return grouped
    return stamps


def _hold_different_objects(bursts: list[PointRows]) -> bool:
    """Return whether detections are much nearer to those of the next burst than to each other."""
    within, between = [], []
    crowded = [number for number, burst in enumerate(bursts[:-1]) if len(burst) > 1]
    for number in crowded[:: 1 + len(crowded) // _BURSTS]:
        burst, following = (rows[~np.isnan(rows[:, 0])] for rows in bursts[number : number + 2])
        if len(burst) > 1 and len(following):
            within.append(cKDTree(burst).query(burst, 2)[0][:, 1])
            between.append(cKDTree(following).query(burst)[0])
    if not within:
        return False
    spacing, step = (np.quantile(np.concatenate(side), _NEAREST) for side in (within, between))
    return bool(spacing > _APART * step)
