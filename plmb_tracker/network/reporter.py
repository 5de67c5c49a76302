"""Closing a round: the posterior to carry on, and the tracks to report."""

from __future__ import annotations

from collections import Counter

from plmb_tracker.arrays import Mask
from plmb_tracker.core.lineage import DOUBTED
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.core.share import Share
from plmb_tracker.core.tracks import Tracks, estimate
from plmb_tracker.core.upkeep import prune_merge_confirm
from plmb_tracker.learning.cadence import Cadence
from plmb_tracker.learning.gaps import Gaps
from plmb_tracker.models.motion import MotionModel
from plmb_tracker.settings import Settings


class Reporter:
    """Whether a track may exist, and whether it is worth reporting now, are decided apart."""

    def __init__(
        self, settings: Settings, motion: MotionModel, approximations: Counter[str]
    ) -> None:
        self._settings, self._motion, self._approximations = settings, motion, approximations
        self._cadence, self._gaps = Cadence(settings), Gaps(settings, motion)

    def close(self, whole: Share) -> tuple[Lmb, Tracks]:
        """Return the posterior after pruning, merging and confirming, and its estimate."""
        settings, cadence = self._settings, self._cadence
        cadence.add(whole.looks)
        on_trial = cadence.on_trial(whole.lmb.records) if settings.learns("filter.prune") else None
        lmb = prune_merge_confirm(whole.lmb, self._motion, settings, self._approximations, on_trial)
        shown: Mask | bool
        if settings.filter.show:
            shown = lmb.records["seen"] >= lmb.stamp - round(settings.filter.show * 1e9)
        else:
            shown = not settings.is_learning or self._gaps.likely_to_return(
                lmb, whole.looks, cadence.scans_a_round
            )
        shown = shown & (lmb.mixture.tag[lmb.first] & DOUBTED == 0)
        return lmb, estimate(lmb, self._motion, shown)
