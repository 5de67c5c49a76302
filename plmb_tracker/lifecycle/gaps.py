"""For how long a track that is no longer detected is still shown."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from plmb_tracker.arrays import Floats, Indices, Mask, States
from plmb_tracker.core.context import Context
from plmb_tracker.core.indexing import rows_of
from plmb_tracker.core.lmb import LOG_SURE, Lmb
from plmb_tracker.models.view import Look, visibility

_SHORT_GAP = 3.5  # missed scans, which any detector has now and then
_COASTING = 5.0  # noise deviations; a track that has coasted farther may be off its target
_MISSES_A_HIT = 2.0  # A few stray detections must not be shown for long.
_OUT_OF_VIEW = 0.2  # of a missed scan, for a scan that could not have seen the track
_SILENCE = 0.15  # of a missed scan, for a scan that did not come


class Gaps:
    """Every track is shown through a short gap, and one that hardly moves through a long one.

    A long gap may last for twice as many scans as have detected the track.
    """

    def __init__(self) -> None:
        self._labels, self._seen = np.empty(0, np.int64), np.array([np.iinfo(np.int64).min])
        # These have an entry for each confirmed track, and a last blank one for new tracks.
        self._gaps, self._hits, self._hidden = np.zeros(1), np.zeros(1), np.zeros(1, bool)
        self._last_look, self._interval = 0, 0

    def count(self, lmb: Lmb, looks: Sequence[Look], context: Context) -> None:
        """Take a round's posterior, and decide which tracks are hidden."""
        rows = lmb.records["confirmed"].nonzero()[0]
        labels, seen = lmb.records["label"][rows], lmb.records["seen"][rows]
        before = rows_of(labels, self._labels)
        # A far node hears of a detection some rounds late, so any later one counts as a hit.
        is_hit = seen > self._seen[before]
        (gaps, hits), hidden = np.zeros((2, len(rows) + 1)), np.zeros(len(rows) + 1, bool)
        hits[:-1] = self._hits[before] + is_hit
        if looks:
            self._last_look, self._interval = lmb.stamp, lmb.stamp - self._last_look
        if len(missed := (~is_hit).nonzero()[0]):
            tracks, before = rows[missed], before[missed]
            mean = lmb.mixture.mean.take(lmb.first[tracks], 1)
            gaps[missed] = gap = self._gaps[before] + self._exposure(mean, looks, context)
            seconds = (lmb.stamp - seen[missed]) / 1e9
            coasted = np.sqrt(np.add.reduce(context.motion.velocity(mean) ** 2)) * seconds
            is_long = coasted > _COASTING * lmb.records["noise"][tracks]
            is_long |= gap > _MISSES_A_HIT * (hits[missed] + 1)
            is_long &= gap > _SHORT_GAP
            is_long |= _is_likely_wrong(lmb, tracks, gap, rows, looks, context)
            # Only a detection shows a hidden track again, even if it is then thought to stand.
            hidden[missed] = self._hidden[before] | is_long
        self._labels, self._seen = labels, np.concatenate((seen, self._seen[-1:]))
        self._gaps, self._hits, self._hidden = gaps, hits, hidden

    def is_hidden(self, lmb: Lmb) -> Mask:
        """Mark the tracks that the last round hid, unless they have been detected since."""
        if not np.count_nonzero(self._hidden):
            return np.zeros(len(lmb.records), bool)
        rows = rows_of(lmb.records["label"], self._labels)
        return self._hidden[rows] & (lmb.records["seen"] <= self._seen[rows])

    def _exposure(self, mean: States, looks: Sequence[Look], context: Context) -> Floats | float:
        """Return how well the round could have seen each track, in scans."""
        period, views = context.settings.period_ns, context.settings.of_sensors
        if not looks:
            return _SILENCE * period / max(self._interval, period)
        points = context.motion.position(mean)
        seen = sum(visibility(views[look.sensor], look, points) for look in looks)
        return np.minimum(np.maximum(seen, _OUT_OF_VIEW), 1.0)


def _is_likely_wrong(
    lmb: Lmb,
    tracks: Indices,
    gaps: Floats,
    confirmed: Indices,
    looks: Sequence[Look],
    context: Context,
) -> Mask:
    """Mark the missed tracks whose scores are too weak to carry them through their gaps.

    A detector loses first what it was never sure of. But a fairly sure track stays while it is
    among the nearest to a sensor, since a robot must not forget who is hidden before it.
    """
    log_real = lmb.records["log_real"][tracks]
    is_wrong = gaps * (LOG_SURE - log_real) > log_real
    if np.count_nonzero(is_wrong & (log_real > LOG_SURE / 2)):
        places = context.motion.position(lmb.mixture.mean).T[lmb.first]
        for look in looks:
            squares = np.add.reduce((places - look.position) ** 2, axis=1)
            is_near = squares[tracks] <= 2**2 * squares[confirmed].min()
            is_wrong &= ~(is_near & (log_real > LOG_SURE / 2))
    return is_wrong
