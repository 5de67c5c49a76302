"""How a tracker follows targets: how soon it sees them begin and end, and whether it holds them."""

from __future__ import annotations

import math
from collections.abc import Sequence

from plmb_tracker.evaluation import metrics
from plmb_tracker.evaluation.pairing import Moment

FOUND_WITHIN = 25.0  # m; tighter than the cut-off, so that a passing false track finds nothing
_NO_TRACK = -1


def delays(run: Sequence[Moment]) -> tuple[float, float]:
    """Return the mean steps until a target is first reported, and until its track follows its end.

    A target that is never reported counts with its whole life.
    """
    waited: dict[int, int] = {}
    last_track: dict[int, int] = {}
    target_ends: dict[int, int] = {}
    track_ends: dict[int, int] = {}
    for step, moment in enumerate(run):
        last_track.update(_found(moment))
        for target in moment.targets:
            waited[target] = waited.get(target, 0) + (target not in last_track)
        target_ends.update(dict.fromkeys(moment.targets, step))
        track_ends.update(dict.fromkeys(moment.tracks, step))
    lingered = [
        max(0, track_ends[track] - target_ends[target])
        for target, track in last_track.items()
        if target_ends[target] < len(run) - 1
    ]
    return _mean(list(waited.values())), _mean(lingered)


def custody_lost(run: Sequence[Moment]) -> float:
    """Return the percentage of the targets' steps, since each was first found, without custody.

    A target is in custody while the track that last found it is reported within the cut-off. So a
    track may coast and drift, and a false one that passes at a distance does not stand in for it.
    """
    last_track: dict[int, int] = {}
    lost: list[int] = []
    for moment in run:
        found = _found(moment)
        taken = set(found.values())
        last_track = {k: _NO_TRACK if v in taken else v for k, v in last_track.items()} | found
        near = set(zip(moment.near_targets, moment.near_tracks))
        lost += [(t, last_track[t]) not in near for t in moment.targets if t in last_track]
    return 100 * _mean(lost)


def _found(moment: Moment) -> dict[int, int]:
    """Return the track of each target that has a close one."""
    pairs = metrics.matched(moment, metrics.CUTOFF)
    pairs = pairs[moment.squared_distances[pairs] <= FOUND_WITHIN**2]
    return dict(zip(moment.near_targets[pairs], moment.near_tracks[pairs]))


def _mean(values: list[int]) -> float:
    return sum(values) / len(values) if values else math.nan
