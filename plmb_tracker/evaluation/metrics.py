"""How far tracks are from the truth: OSPA, OSPA(2), GOSPA, CLEAR MOT and IDF1, all of order 2."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.errors import InputError
from plmb_tracker.evaluation.pairing import Frame, Moment, best_pairs, distinct_pairs, moments

CUTOFF = 100.0  # m, as in the paper
WINDOW = 10  # times


def score(
    truth: Iterable[Frame], tracks: Iterable[Frame], cutoff: float = CUTOFF, window: int = WINDOW
) -> dict[str, float | None]:
    """Return every metric over the times in either input. A ratio with no base is None."""
    run = moments(truth, tracks, cutoff)
    if not run:
        raise InputError("nothing to score: neither the truth nor the tracks have a time")
    mota, switches = clear_mot(run, cutoff)
    return {
        "ospa": float(ospa2(run, cutoff, 1).mean()),
        "ospa2": float(ospa2(run, cutoff, window).mean()),
        "count_error": float(np.mean([abs(len(m.targets) - len(m.tracks)) for m in run])),
        "gospa": float(np.mean([gospa(moment, cutoff) for moment in run])),
        "mota": mota,
        "idf1": idf1(run),
        "id_switches": switches,
    }


def ospa2(run: Sequence[Moment], cutoff: float, window: int) -> Array:
    """Return OSPA(2) at each time, over the window that ends there. A window of 1 gives OSPA.

    The distance between two tracks is their root mean square distance over the times when either
    exists, each distance limited to the cut-off.
    """
    ends = range(1, len(run) + 1)
    return np.array([_window_ospa(run[max(0, end - window) : end], cutoff) for end in ends])


def gospa(moment: Moment, cutoff: float) -> float:
    """Return GOSPA with α = 2: each missed target and each false track costs half of cutoff²."""
    squared = moment.squared_distances[matched(moment, cutoff)]
    single = len(moment.targets) + len(moment.tracks) - 2 * len(squared)
    return math.sqrt(squared.sum() + single * cutoff**2 / 2)


def matched(moment: Moment, cutoff: float) -> Array:
    """Return which of a moment's near pairs OSPA and GOSPA choose."""
    return best_pairs(moment.near_targets, moment.near_tracks, cutoff**2 - moment.squared_distances)


def clear_mot(run: Sequence[Moment], cutoff: float) -> tuple[float | None, int]:
    """Return MOTA and the identity switches. A target keeps its last track while that is near."""
    total = sum(len(moment.targets) for moment in run)
    last_track = np.full(total, -1)
    errors = switches = 0
    for moment in run:
        targets, tracks = moment.near_targets, moment.near_tracks
        kept = np.flatnonzero(last_track[targets] == tracks)
        kept = kept[np.unique(tracks[kept], return_index=True)[1]]
        free = np.flatnonzero(~np.isin(targets, targets[kept]) & ~np.isin(tracks, tracks[kept]))
        # As many pairs as possible first, and then the nearest.
        gains = (len(free) + 1) * cutoff**2 - moment.squared_distances[free]
        new = free[best_pairs(targets[free], tracks[free], gains)]
        switches += int(np.count_nonzero(last_track[targets[new]] >= 0))
        last_track[targets[new]] = tracks[new]
        errors += len(moment.targets) + len(moment.tracks) - 2 * (len(kept) + len(new))
    return (1 - (errors + switches) / total if total else None), switches


def idf1(run: Sequence[Moment]) -> float | None:
    """Return the share of all positions that one pairing of targets and tracks explains."""
    targets, tracks, which = _near_pairs(run)
    together = np.bincount(which, minlength=len(targets))
    total = sum(len(moment.targets) + len(moment.tracks) for moment in run)
    return (
        float(2 * together[best_pairs(targets, tracks, together)].sum() / total) if total else None
    )


def _window_ospa(window: Sequence[Moment], cutoff: float) -> float:
    target_ids, target_times = _lifetimes([moment.targets for moment in window])
    track_ids, track_times = _lifetimes([moment.tracks for moment in window])
    size = max(len(target_ids), len(track_ids))
    if size == 0:
        return 0.0
    targets, tracks, which = _near_pairs(window)
    either = target_times[target_ids.searchsorted(targets)]
    either = (either | track_times[track_ids.searchsorted(tracks)]).sum(axis=1)
    near = np.bincount(which, np.concatenate([m.squared_distances for m in window]), len(targets))
    apart = either - np.bincount(which, minlength=len(targets))
    squared = (near + apart * cutoff**2) / either
    chosen = squared[best_pairs(targets, tracks, cutoff**2 - squared)]
    return math.sqrt((chosen.sum() + (size - len(chosen)) * cutoff**2) / size)


def _lifetimes(present: list[Array]) -> tuple[Array, Array]:
    """Return the identities that occur, and for each whether it does at each time."""
    ids, rows = np.unique(np.concatenate(present), return_inverse=True)
    exists = np.zeros((len(ids), len(present)), bool)
    exists[rows, np.repeat(np.arange(len(present)), [len(p) for p in present])] = True
    return ids, exists


def _near_pairs(run: Sequence[Moment]) -> tuple[Array, Array, Array]:
    return distinct_pairs(
        np.concatenate([moment.near_targets for moment in run]),
        np.concatenate([moment.near_tracks for moment in run]),
    )
