"""How often a target that has gone undetected for a while is seen again."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from plmb_tracker.arrays import Floats, Indices, Mask
from plmb_tracker.core.indexing import rows_of
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.models.motion import STILL, MotionModel
from plmb_tracker.models.view import Look, visibility
from plmb_tracker.settings import Settings

_EDGES = np.array([0.5, 1.5, 2.5, 4.5, 8.5, 16.5, 32.5, 64.5, 128.5, 256.5])  # scans in full view
_FIRST_RETURN = 0.7
# Until a length of gap has counts of its own, returns are taken to grow rarer by this factor from
# one length to the next: for moving targets, and for those that stand.
_FADING = (0.65, 0.85)
_YOUNG_SCANS = 20  # a track that has been seen over fewer is more often false,
_YOUNG_RETURNS = 0.7  # and is first taken to return this much more seldom
_PRIOR_GAPS = 3.0
_MEMORY = 100.0  # gaps of each length
# To return, for moving and standing tracks. Under a half, since a missed target is the worse fault.
_LIKELY = np.array([0.4, 0.3] * 2)[:, None]
# Silence is no evidence against a track, but a moving one cannot be trusted through it for long.
_SILENCE = 0.15  # of a missed scan
_MISSES_A_HIT = 2.0  # for which a standing track is shown at most, since two strays can make one
_OUT_OF_VIEW = 0.5  # of a missed scan: it says less than a miss in full view
_WIDE = np.pi / 2  # rad; lasers see more than this, and most cameras less
_YOUNG = 2  # added to STILL, this gives the row of the tables


class Gaps:
    """A life table of gaps, apart for moving and standing tracks, and for young and old ones.

    It counts hidden and dormant tracks too, so it does not depend on its own verdict.
    """

    def __init__(self, settings: Settings, motion: MotionModel) -> None:
        self._views = settings.of_sensors
        self._motion, self._period = motion, settings.period_ns
        self._labels, self._seen = np.empty(0, np.int64), np.empty(0, np.int64)
        self._hits = np.empty(0)  # rounds in which each was seen, with one before it was confirmed
        self._lengths, self._kinds = np.empty(0), np.empty(0, np.int64)
        self._left = np.zeros((4, len(_EDGES) + 1))  # gaps that ended at a length or outgrew it
        self._returned = np.zeros_like(self._left)
        self._likely = self._verdicts()

    def likely_to_return(self, lmb: Lmb, looks: Sequence[Look], scans_a_round: float) -> Mask:
        """Learn from a round, and mark the tracks that are seen or likely to be seen soon."""
        rows = lmb.records["confirmed"].nonzero()[0]
        labels, seen, leads = lmb.records["label"][rows], lmb.records["seen"][rows], lmb.first[rows]
        before = rows_of(labels, self._labels)
        is_seen = seen > np.append(self._seen, -(2**63))[before]
        missed, self._hits = (~is_seen).nonzero()[0], np.append(self._hits, 1.0)[before] + is_seen
        lengths = np.zeros(len(rows))
        if len(missed):
            exposure = self._exposure(lmb, leads[missed], looks, scans_a_round)
            lengths[missed] = self._lengths[before[missed]] + exposure
        if self._lengths.any():
            now = np.full(len(self._labels) + 1, np.inf)  # a track that has ended never returns
            now[before] = lengths
            self._count(now[:-1])
        self._labels, self._seen, self._lengths = labels, seen, lengths
        scans_seen = (seen - lmb.records["born"][rows]) * (scans_a_round / self._period)
        self._kinds = (lmb.mixture.tag[leads] & STILL) + _YOUNG * (scans_seen < _YOUNG_SCANS)
        likely = np.ones(len(lmb.records), bool)
        likely[rows] = self._likely[self._kinds, _EDGES.searchsorted(lengths)]
        # A course that was seen only briefly is not followed for longer than that.
        earned = np.where(self._kinds & STILL, _MISSES_A_HIT * self._hits, scans_seen)
        likely[rows] &= lengths <= np.maximum(earned, _EDGES[2])
        return likely

    def _exposure(
        self, lmb: Lmb, leads: Indices, looks: Sequence[Look], scans_a_round: float
    ) -> Floats | float:
        """Return how well the round could have seen each, in scans."""
        if not looks:
            return _SILENCE * scans_a_round * (lmb.mixture.tag[leads] & STILL == 0)
        if any(self._views[look.sensor].view == "unlimited" for look in looks):
            return 1.0
        points = self._motion.position(lmb.mixture.mean).take(leads, 1)
        seen = np.max([visibility(self._views[look.sensor], look, points) for look in looks], 0)
        # One that moves out of a wide sector has left, or will soon be back.
        # A narrow one has more often turned away from its target, and will turn back.
        views = (self._views[look.sensor] for look in looks)
        are_wide = all(view.view == "sector" and view.view_angle > _WIDE for view in views)
        return np.maximum(seen, _OUT_OF_VIEW * (are_wide & (lmb.mixture.tag[leads] & STILL == 0)))

    def _count(self, lengths_now: Floats) -> None:
        step = _EDGES.searchsorted(self._lengths)
        left = (step > 0) & (_EDGES.searchsorted(lengths_now) != step)
        if left.any():
            cells, shape = (self._kinds * self._left.shape[1] + step)[left], self._left.shape
            counts = np.bincount(cells, minlength=self._left.size).reshape(shape)
            returns = np.bincount(cells, lengths_now[left] == 0, self._left.size).reshape(shape)
            kept = np.exp(-counts / _MEMORY)
            self._left, self._returned = kept * self._left + counts, kept * self._returned + returns
            self._likely = self._verdicts()

    def _verdicts(self) -> Mask:
        """Mark the lengths from which a gap is likely to end before it has grown fourfold."""
        rates = np.zeros_like(self._left)  # the part of the gaps of each length that end there
        for kind, (left, returned) in enumerate(zip(self._left.tolist(), self._returned.tolist())):
            expected = _FIRST_RETURN
            for step in range(1, len(left)):
                if kind >= _YOUNG:
                    expected = _YOUNG_RETURNS * rates[kind - _YOUNG, step]
                rate = (returned[step] + _PRIOR_GAPS * expected) / (left[step] + _PRIOR_GAPS)
                rates[kind, step], expected = rate, rate * _FADING[kind & STILL]
        following = np.hstack((rates[:, 1:], rates[:, -1:]))
        likely = 1.0 - (1.0 - rates) * (1.0 - following) > _LIKELY
        likely[:, :2] = True  # one missed scan never hides a track
        return np.logical_and.accumulate(likely, axis=1)
