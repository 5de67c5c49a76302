"""Prediction and update over the scans of one round, for the whole prior or for a share of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from plmb_tracker.core.attributes import describe
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.core.observer import Observer
from plmb_tracker.core.predict import predicted, prior_at
from plmb_tracker.core.share import Share
from plmb_tracker.core.update import Association, Evidence, associate, updated
from plmb_tracker.core.upkeep import tidied
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import Settings

_Step = tuple[Scan, Evidence, Association]


class RoundFilter:
    """The filter of one node. It keeps what its sensors have learned, but no density."""

    def __init__(
        self, settings: Settings, sensors: Sequence[str], approximations: Counter[str]
    ) -> None:
        self._settings = settings
        self._approximations = approximations
        self.observers = {name: Observer(settings, name) for name in sensors}

    def whole(self, previous: Lmb, round_end: int, scans: Sequence[Scan]) -> Lmb:
        """Return the posterior at the round's end, each scan applied at its own stamp."""
        settings = self._settings
        lmb = prior_at(previous, scans[0].stamp if scans else round_end, round_end, settings)
        for scan in scans:
            lmb = predicted(lmb, scan.stamp, settings)
            observer = self.observers[scan.sensor]
            evidence, _ = observer.evidence(scan, lmb, round_end)
            association = associate(lmb, evidence, settings, self._approximations)
            observer.learn(lmb, association)
            lmb = self._applied(lmb, (scan, evidence, association), 1.0)
        return self._finished(lmb, round_end)

    def shared(
        self, previous: Lmb, round_end: int, scans: Sequence[Scan], weight: float
    ) -> tuple[Share, Callable[[], Lmb]]:
        """Return prior^`weight` × the scans' likelihoods, and a way to get the whole posterior.

        The whole posterior is needed only if no fused one comes back, so it is put off.
        """
        settings = self._settings
        under_share = settings.filter.association == "share"
        whole = prior_at(previous, scans[0].stamp if scans else round_end, round_end, settings)
        share, looks = whole.power(weight), []
        last: _Step | None = None
        for scan in scans:
            whole = predicted(self._applied(whole, last, 1.0), scan.stamp, settings)
            share = predicted(share, scan.stamp, settings, weight)
            observer = self.observers[scan.sensor]
            evidence, look = observer.evidence(scan, whole, round_end)
            association = associate(
                share if under_share else whole,
                evidence,
                settings,
                self._approximations,
                keep_tracks=True,
                birth_share=weight if under_share else 1.0,
            )
            observer.learn(whole, association)
            last = (scan, evidence, association)
            share = self._applied(share, last, weight)
            looks.append(look)
        sensors = np.array([float(name in self.observers) for name in settings.sensor_names])
        result = Share(predicted(share, round_end, settings, weight), weight, sensors, tuple(looks))
        return result, lambda: self._finished(self._applied(whole, last, 1.0), round_end)

    def _applied(self, prior: Lmb, step: _Step | None, weight: float) -> Lmb:
        if step is None:
            return prior
        scan, evidence, association = step
        posterior, leading = updated(prior, evidence, association, self._settings, weight)
        describe(posterior.records, leading, scan)
        return posterior

    def _finished(self, lmb: Lmb, round_end: int) -> Lmb:
        return tidied(
            predicted(lmb, round_end, self._settings), self._settings, self._approximations
        )
