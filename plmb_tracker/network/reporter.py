"""Closing a round: the posterior to carry on, and the tracks to report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from plmb_tracker.arrays import Mask
from plmb_tracker.core.lineage import DOUBTED
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.core.share import Share
from plmb_tracker.core.tracks import Tracks, estimate
from plmb_tracker.core.upkeep import prune_merge_confirm
from plmb_tracker.learning.cadence import Cadence
from plmb_tracker.learning.gaps import Gaps
from plmb_tracker.models.motion import MotionModel
from plmb_tracker.models.view import Look
from plmb_tracker.network.freshness import Freshness
from plmb_tracker.settings import Settings


class Reporter:
    """Whether a track may exist, and whether it is worth reporting now, are decided apart."""

    def __init__(
        self, settings: Settings, motion: MotionModel, approximations: Counter[str]
    ) -> None:
        self._settings, self._motion, self._approximations = settings, motion, approximations
        self._cadence, self._gaps = Cadence(settings), Gaps(settings, motion)
        self._freshness = Freshness(settings)
        self._hidden, self._closed = np.empty(0, np.int64), 0  # labels, and the round that hid them

    def retune(self, settings: Settings) -> None:
        """Take new settings."""
        self._settings = settings

    def close(self, whole: Share, may_confirm: Mask | bool = True) -> tuple[Lmb, Tracks]:
        """Return the posterior after pruning, merging and confirming, and its estimate."""
        settings, cadence = self._settings, self._cadence
        cadence.add(whole.looks)
        lmb = self._kept(whole.lmb, self._approximations, may_confirm)
        expected = np.ones(len(lmb.records), bool)
        if settings.is_learning and not settings.filter.show:
            expected = self._gaps.likely_to_return(lmb, whole.looks, cadence.scans_a_round)
            expected &= ~self._is_still_hidden(lmb)
        self._hidden, self._closed = lmb.records["label"][~expected], lmb.stamp
        return lmb, self._estimate(lmb, expected, whole.looks)

    def preview(self, whole: Lmb, looks: Sequence[Look]) -> Tracks:
        """Return the tracks of a round that is still open. Nothing is learned from it."""
        lmb = self._kept(whole, Counter())
        return self._estimate(lmb, ~self._is_still_hidden(lmb), looks)

    def shown(self, posterior: Lmb) -> Tracks:
        """Return the tracks of any node's posterior, the hidden ones too, and change nothing."""
        return estimate(posterior, self._motion, _is_believed(posterior))

    def _is_still_hidden(self, lmb: Lmb) -> Mask:
        """Only a detection shows a hidden track again: by now it may have coasted far off."""
        if not len(self._hidden):
            return np.zeros(len(lmb.records), bool)
        return np.isin(lmb.records["label"], self._hidden) & (lmb.records["seen"] <= self._closed)

    def _kept(self, lmb: Lmb, approximations: Counter[str], may_confirm: Mask | bool = True) -> Lmb:
        settings = self._settings
        on_trial = self._cadence.on_trial(lmb.records) if settings.learns("filter.prune") else None
        return prune_merge_confirm(
            lmb, self._motion, settings, approximations, on_trial, may_confirm
        )

    def _estimate(self, lmb: Lmb, expected: Mask, looks: Sequence[Look]) -> Tracks:
        shown = expected & _is_believed(lmb)
        if seconds := self._settings.filter.show:
            shown &= lmb.records["seen"] >= lmb.stamp - round(seconds * 1e9)
        return estimate(lmb, self._motion, shown, self._freshness.at(lmb.stamp, looks))


def _is_believed(lmb: Lmb) -> Mask:
    return lmb.mixture.tag[lmb.first] & DOUBTED == 0
