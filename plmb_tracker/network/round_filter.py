"""Prediction and update over the scans of one round, for the whole prior or for a share of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from plmb_tracker.core.association import Association, associate
from plmb_tracker.core.attributes import describe
from plmb_tracker.core.indexing import rows_of
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.core.predict import predicted, prior_at
from plmb_tracker.core.share import Share
from plmb_tracker.core.update import updated
from plmb_tracker.core.upkeep import prune_merge_confirm
from plmb_tracker.learning.observer import Observation, Observer
from plmb_tracker.learning.rates import BirthRate
from plmb_tracker.learning.unseen import UnseenTargets
from plmb_tracker.models.motion import MotionModel
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import Settings

_Update = tuple[Observation, Association]


class RoundFilter:
    """The filter of one node. It keeps what its sensors have learned, but no density."""

    def __init__(
        self,
        settings: Settings,
        sensors: Sequence[str],
        motion: MotionModel,
        approximations: Counter[str],
    ) -> None:
        self._settings, self._motion = settings, motion
        self._approximations = approximations
        self._confirmed = np.empty(0, np.int64)
        self._places = len(settings.birth.places) // settings.dimensions
        self._place_births = BirthRate(*settings.birth.place_presence)
        self.unseen = UnseenTargets(settings)
        self.observers = {name: Observer(settings, name, motion, self.unseen) for name in sensors}

    def whole(self, previous: Lmb, round_end: int, scans: Sequence[Scan]) -> Lmb:
        """Return the posterior at the round's end, each scan applied at its own stamp."""
        settings = self._settings
        lmb = self._prior(previous, round_end, scans)
        for scan in scans:
            lmb = predicted(lmb, scan.stamp, self._motion)
            observer = self.observers[scan.sensor]
            observation = observer.read(scan, lmb, round_end)
            association = associate(lmb, observation.evidence, settings, self._approximations)
            observer.learn(lmb, observation, association)
            lmb = self._applied(lmb, (observation, association), 1.0)
        return self._finished(lmb, round_end)

    def shared(
        self, previous: Lmb, round_end: int, scans: Sequence[Scan], power: float
    ) -> tuple[Share, Callable[[], Lmb]]:
        """Return prior^`power` × the scans' likelihoods, and a way to get the whole posterior.

        The whole posterior is needed only if no fused one comes back, so it is put off.
        """
        settings = self._settings
        under_share = settings.filter.association == "share"
        whole = self._prior(previous, round_end, scans)
        share, looks = whole.power(power), []
        last: _Update | None = None
        for scan in scans:
            whole = predicted(self._applied(whole, last, 1.0), scan.stamp, self._motion)
            share = predicted(share, scan.stamp, self._motion, power)
            observer = self.observers[scan.sensor]
            observation = observer.read(scan, whole, round_end)
            association = associate(
                share if under_share else whole,
                observation.evidence,
                settings,
                self._approximations,
                keep_tracks=True,
                birth_share=power if under_share else 1.0,
            )
            observer.learn(whole, observation, association)
            last = (observation, association)
            share = self._applied(share, last, power)
            looks.append(observation.look)
        own = np.array([float(name in self.observers) for name in settings.sensor_names])
        result = Share(predicted(share, round_end, self._motion, power), power, own, tuple(looks))
        return result, lambda: self._finished(self._applied(whole, last, 1.0), round_end)

    def _prior(self, previous: Lmb, round_end: int, scans: Sequence[Scan]) -> Lmb:
        """Return the round's whole prior at its first scan, and let new targets gather."""
        confirmed = previous.records["label"][previous.records["confirmed"]]
        births = int(np.count_nonzero(rows_of(confirmed, self._confirmed) < 0))
        self.unseen.add_round(births)
        if self._places:
            self._place_births.count(births / self._places)
        self._confirmed = confirmed
        stamp = scans[0].stamp if scans else round_end
        return prior_at(
            previous, stamp, round_end, self._place_births.value, self._motion, self._settings
        )

    def _applied(self, prior: Lmb, update: _Update | None, power: float) -> Lmb:
        if update is None:
            return prior
        observation, association = update
        posterior, leading = updated(prior, observation.evidence, association, self._motion, power)
        describe(posterior.records, leading, observation.scan)
        return posterior

    def _finished(self, lmb: Lmb, round_end: int) -> Lmb:
        return prune_merge_confirm(
            predicted(lmb, round_end, self._motion),
            self._motion,
            self._settings,
            self._approximations,
        )
