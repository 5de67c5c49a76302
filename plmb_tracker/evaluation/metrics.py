"""How far tracks are from the truth: OSPA, OSPA(2), GOSPA, CLEAR MOT and IDF1, all of order 2."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.arrays import Array, Floats, PointRows
from plmb_tracker.errors import InputError
from plmb_tracker.evaluation.pairing import Frame, Moment, best_pairs, distinct_pairs, moments
from plmb_tracker.models.truth import Truth

CUTOFF = 100.0  # m, as in the paper
WINDOW = 10  # times
_SAMPLE = 1000  # times at which neighbours are measured
_NEIGHBOUR = 4  # which one shows the density: the nearest are often only a target's own group


def score(
    truth: Iterable[Frame], tracks: Iterable[Frame], cutoff: float = CUTOFF, window: int = WINDOW
) -> dict[str, float | None]:
    """Return every metric over the times in either input. A ratio with no base is None.

    Only one window's near pairs are held, since a wide cut-off makes them the square of a crowd.
    """
    errors, identities = [], _Identities(cutoff)
    for recent in windows(moments(truth, tracks, cutoff), window):
        now = recent[-1]
        count_error = abs(len(now.targets) - len(now.tracks))
        errors.append(
            (ospa2([now], cutoff), ospa2(recent, cutoff), count_error, gospa(now, cutoff))
        )
        identities.add(now)
    if not errors:
        raise InputError("nothing to score: neither the truth nor the tracks have a time")
    means = zip(("ospa", "ospa2", "count_error", "gospa"), np.mean(errors, axis=0).tolist())
    return dict(means) | identities.scores()


def suited_cutoff(truth: Sequence[Truth]) -> tuple[float, str] | None:
    """Return a cut-off in m and the reason for it, or None if the truth has no length in it.

    If it spanned the room between targets, or the scene, a track could be anywhere and still
    count. The paper's stays unless it is over twice what the scene calls for. It follows from the
    truth alone, so that trackers compare.
    """
    points = [frame.positions for frame in truth if len(frame.positions)]
    if not points:
        return CUTOFF, "the paper's, since the truth has no target"
    size = np.ptp(np.vstack(points), axis=0).max()
    if not size:
        return None
    limits = [(size / 10, "a tenth of the scene's size")]
    crowds = [np.unique(each, axis=0) for each in points[:: len(points) // _SAMPLE + 1]]
    if gaps := [_spacings(each) for each in crowds if len(each) > 1]:
        spacing = np.median(np.concatenate(gaps))
        limits.append((spacing / 2, "half the usual spacing of the targets"))
    limit, reason = min(limits)
    if 2 * limit >= CUTOFF:
        return CUTOFF, "the paper's, which suits a scene this large and sparse"
    return float(f"{limit:.1g}"), f"about {reason}"


def _spacings(points: PointRows) -> Floats:
    """Return how far each point's nearest would be, were its neighbours spread over the plane."""
    rank = min(_NEIGHBOUR, len(points) - 1)
    return cKDTree(points).query(points, [rank + 1])[0][:, 0] / np.sqrt(rank)


def windows(run: Iterable[Moment], length: int) -> Iterator[list[Moment]]:
    """Yield the window that ends at each moment."""
    recent: list[Moment] = []
    for moment in run:
        recent = [*recent, moment][-length:]
        yield recent


def ospa2(window: Sequence[Moment], cutoff: float) -> float:
    """Return OSPA(2) over a window. That of one moment is OSPA.

    The distance between two tracks is their root mean square distance over the times when either
    exists, each distance limited to the cut-off.
    """
    target_ids, target_times = _lifetimes([moment.targets for moment in window])
    track_ids, track_times = _lifetimes([moment.tracks for moment in window])
    size = max(len(target_ids), len(track_ids))
    if size == 0:
        return 0.0
    targets, tracks, which = distinct_pairs(
        np.concatenate([moment.near_targets for moment in window]),
        np.concatenate([moment.near_tracks for moment in window]),
    )
    either = target_times[target_ids.searchsorted(targets)]
    either = (either | track_times[track_ids.searchsorted(tracks)]).sum(axis=1)
    near = np.bincount(which, np.concatenate([m.squared_distances for m in window]), len(targets))
    apart = either - np.bincount(which, minlength=len(targets))
    squared = (near + apart * cutoff**2) / either
    chosen = squared[best_pairs(targets, tracks, cutoff**2 - squared)]
    return math.sqrt((chosen.sum() + (size - len(chosen)) * cutoff**2) / size)


def gospa(moment: Moment, cutoff: float) -> float:
    """Return GOSPA with α = 2: each missed target and each false track costs half of cutoff²."""
    squared = moment.squared_distances[matched(moment, cutoff)]
    single = len(moment.targets) + len(moment.tracks) - 2 * len(squared)
    return math.sqrt(squared.sum() + single * cutoff**2 / 2)


def matched(moment: Moment, cutoff: float) -> Array:
    """Return which of a moment's near pairs OSPA and GOSPA choose."""
    return best_pairs(moment.near_targets, moment.near_tracks, cutoff**2 - moment.squared_distances)


class _Identities:
    """The tallies of CLEAR MOT and IDF1. A target keeps its last track while that is near."""

    def __init__(self, cutoff: float) -> None:
        self._cutoff = cutoff
        self._last_track: dict[int, int] = {}
        self._times_near: Counter[tuple[int, int]] = Counter()
        self._targets = self._tracks = self._matches = self._switches = 0

    def add(self, moment: Moment) -> None:
        targets, tracks = moment.near_targets, moment.near_tracks
        last = np.array([self._last_track.get(target, -1) for target in targets.tolist()])
        kept = np.flatnonzero(last == tracks)
        kept = kept[np.unique(tracks[kept], return_index=True)[1]]
        free = np.flatnonzero(~np.isin(targets, targets[kept]) & ~np.isin(tracks, tracks[kept]))
        # As many pairs as possible first, and then the nearest.
        gains = (len(free) + 1) * self._cutoff**2 - moment.squared_distances[free]
        new = free[best_pairs(targets[free], tracks[free], gains)]
        self._last_track.update(zip(targets[new].tolist(), tracks[new].tolist()))
        self._times_near.update(zip(targets.tolist(), tracks.tolist()))
        self._targets += len(moment.targets)
        self._tracks += len(moment.tracks)
        self._matches += len(kept) + len(new)
        self._switches += int(np.count_nonzero(last[new] >= 0))

    def scores(self) -> dict[str, float | None]:
        """IDF1 is the share of all positions that one pairing of targets and tracks explains."""
        targets, tracks = np.array(list(self._times_near), np.int64).reshape(-1, 2).T
        times = np.array(list(self._times_near.values()), np.int64)
        explained = 2 * int(times[best_pairs(targets, tracks, times)].sum())
        total = self._targets + self._tracks
        errors = total - 2 * self._matches + self._switches
        return {
            "mota": 1 - errors / self._targets if self._targets else None,
            "idf1": explained / total if total else None,
            "id_switches": self._switches,
        }


def _lifetimes(present: list[Array]) -> tuple[Array, Array]:
    """Return the identities that occur, and for each whether it does at each time."""
    ids, rows = np.unique(np.concatenate(present), return_inverse=True)
    exists = np.zeros((len(ids), len(present)), bool)
    exists[rows, np.repeat(np.arange(len(present)), [len(p) for p in present])] = True
    return ids, exists
