"""Closing a round: the posterior to carry on, and the tracks to report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from plmb_tracker.arrays import Mask
from plmb_tracker.core.context import Context
from plmb_tracker.core.labels import sensor_of
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.core.share import Share
from plmb_tracker.core.tracks import Tracks, estimate
from plmb_tracker.lifecycle.crossings import Crossings
from plmb_tracker.lifecycle.freshness import Freshness
from plmb_tracker.lifecycle.gaps import Gaps
from plmb_tracker.lifecycle.states import is_believed, prune_merge_confirm
from plmb_tracker.models.view import SILENT_ROUNDS, Look
from plmb_tracker.settings import MAX_SENSORS


class Reporter:
    """Whether a track may exist, and whether it is worth reporting now, are decided apart."""

    def __init__(self) -> None:
        self._gaps, self.freshness = Gaps(), Freshness()
        self._crossings: Crossings | None = None  # while there are cameras alone
        self._none: Tracks | None = None  # the estimate of an empty density
        self._last_looks: dict[int, Look] = {}
        self._scans_before = np.full(MAX_SENSORS + 1, np.iinfo(np.int64).max)  # by a label's sensor

    def close(
        self, whole: Share, context: Context, may_confirm: Mask | bool = True
    ) -> tuple[Lmb, Tracks]:
        """Return the posterior after pruning, merging and confirming, and its estimate."""
        for look in whole.looks:
            self._scans_before[look.sensor + 1] = self._last_looks.get(look.sensor, look).stamp
            self._last_looks[look.sensor] = look
        lmb = self._kept(whole.lmb, context, may_confirm)
        if context.settings.is_learning:
            lmb = self._without_ghosts(lmb, context)
            self._gaps.count(lmb, whole.looks, context)
        return lmb, self._estimate(lmb, whole.looks, context)

    def preview(self, whole: Lmb, looks: Sequence[Look], context: Context) -> Tracks:
        """Return the tracks of a round that is still open. Nothing is learned from it."""
        uncounted = context._replace(approximations=Counter())
        return self._estimate(self._kept(whole, uncounted), looks, context)

    def _kept(self, lmb: Lmb, context: Context, may_confirm: Mask | bool = True) -> Lmb:
        """A tentative track is on trial until the sensor that began it has missed it twice."""
        records, on_trial = lmb.records, None
        if not len(records):
            return lmb
        if context.settings.is_learning:
            on_trial = records["seen"] >= self._scans_before[sensor_of(records["label"])]
            on_trial &= ~records["confirmed"]
        return prune_merge_confirm(lmb, context, on_trial, may_confirm)

    def _without_ghosts(self, lmb: Lmb, context: Context) -> Lmb:
        looks, oldest = self._last_looks, lmb.stamp - SILENT_ROUNDS * context.settings.period_ns
        sensors = sorted(looks)
        if sum(not look.has_range for look in looks.values()) < 2 or any(
            look.has_range and look.stamp > oldest for look in looks.values()
        ):
            self._crossings = None
            return lmb
        if self._crossings is None or self._crossings.sensors != sensors:
            self._crossings = Crossings(sensors, context.settings.dimensions)
        return self._crossings.resolved(lmb, [looks[sensor] for sensor in sensors], context)

    def _estimate(self, lmb: Lmb, looks: Sequence[Look], context: Context) -> Tracks:
        sensors = self.freshness.at(lmb.stamp, looks, context.settings)
        if not len(lmb.records):
            self._none = estimate(lmb, context.motion) if self._none is None else self._none
            return replace(self._none, stamp=lmb.stamp, sensors=sensors)
        if seconds := context.settings.filter.show:
            shown = lmb.records["seen"] >= lmb.stamp - round(seconds * 1e9)
        else:
            shown = ~self._gaps.is_hidden(lmb)
        if self._crossings is not None:
            held = shown & self._crossings.is_held(lmb)
            if count := np.count_nonzero(held & lmb.records["confirmed"] & (lmb.log_odds() > 0)):
                context.approximations["crossings held back as possible ghosts"] += int(count)
            shown &= ~held
        return estimate(lmb, context.motion, shown & is_believed(lmb), sensors)


def believed_tracks(posterior: Lmb, context: Context) -> Tracks:
    """Return the tracks of any node's posterior, the hidden ones too."""
    return estimate(posterior, context.motion, is_believed(posterior))
