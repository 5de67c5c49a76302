"""Prediction and update over the scans of one round, for the whole prior or for a share of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Floats, Integers
from plmb_tracker.core.association import Association, associate
from plmb_tracker.core.attributes import describe
from plmb_tracker.core.indexing import rows_of
from plmb_tracker.core.lineage import hits_by
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.core.predict import predicted, prior_at
from plmb_tracker.core.share import Share
from plmb_tracker.core.update import updated
from plmb_tracker.learning.births import Births
from plmb_tracker.learning.company import Company
from plmb_tracker.learning.findings import Findings
from plmb_tracker.learning.movement import Movement
from plmb_tracker.learning.sensor import AnyObservation, AnyObserver, Sensor
from plmb_tracker.learning.vetting import Verdict
from plmb_tracker.models.constant_velocity import ConstantVelocity
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import Look
from plmb_tracker.settings import Settings
from plmb_tracker.settings.tuning import differ

_MOTION_KEYS = ("motion.acceleration", "motion.wander", "motion.switch", "birth.speed")


class Progress(NamedTuple):
    """A round's whole density so far, and the looks that are in it."""

    lmb: Lmb
    looks: tuple[Look, ...]


class Shared(NamedTuple):
    """A tracker's share of a round. What is seldom needed beside it is put off."""

    share: Share
    prior: Callable[[], Lmb]  # whole, at the round's end
    posterior: Callable[[], Share]  # whole, in case no fused one comes back


class _Update(NamedTuple):
    observation: AnyObservation
    association: Association
    verdict: Verdict | None


class RoundFilter:
    """The filter of one node. It keeps what has been learned of its sensors, but no density."""

    def __init__(
        self,
        settings: Settings,
        sensors: Sequence[str],
        motion: ConstantVelocity,
        approximations: Counter[str],
    ) -> None:
        self._settings, self._motion = settings, motion
        self._approximations = approximations
        self._movement = Movement(motion, settings)
        self._hits_elsewhere: tuple[Integers, Integers] | None = None  # labels, and a last 0
        self.births = Births(settings)
        self._company = Company(self.births, settings)
        self._sensors = {name: Sensor(settings, name, motion, self._company) for name in sensors}

    def retune(self, settings: Settings) -> None:
        """Take new settings. Only what was learned under the keys that changed is forgotten."""
        old, self._settings = self._settings, settings
        if differ(old, settings, *_MOTION_KEYS):
            self._motion = ConstantVelocity(settings)
            self._movement = Movement(self._motion, settings)
        if differ(old, settings, "birth.rate"):
            self.births.retune(settings)
        for sensor in self._sensors.values():
            sensor.retune(settings)

    def whole(self, previous: Lmb, round_end: int, scans: Sequence[Scan]) -> Share:
        """Return the posterior at the round's end, each scan applied at its own stamp."""
        progress = self.begin(previous, round_end, scans[0].stamp if scans else round_end)
        return self.ended(self.advanced(progress, round_end, scans), round_end)

    def begin(self, previous: Lmb, round_end: int, stamp: int) -> Progress:
        """Learn from the last posterior, and return the round's whole prior at `stamp`."""
        self.births.add_round(previous)
        self._movement.learn(previous, list(self._sensors.values()))
        presence = self.births.place_presence
        prior = prior_at(previous, stamp, round_end, presence, self._motion, self._settings)
        return Progress(prior, ())

    def advanced(self, progress: Progress, round_end: int, scans: Sequence[Scan]) -> Progress:
        """Return the whole density after further scans of the round, at the last one's stamp."""
        settings, (lmb, looks) = self._settings, progress
        for scan, observer, is_first in self._readings(scans):
            lmb = predicted(lmb, scan.stamp, self._motion)
            observation = observer.read(scan, lmb, round_end, None)
            association = associate(
                lmb,
                observation.evidence,
                settings,
                self._approximations,
                keep_tracks=settings.is_learning,
            )
            update = self._learned(observer, observation, association, is_first)
            lmb = self._applied(lmb, update, 1.0)
            looks += (observation.look,) * is_first
        return Progress(lmb, looks)

    def ended(self, progress: Progress, round_end: int) -> Share:
        """Return the whole posterior at the round's end."""
        return self._at_end(progress.lmb, round_end, 1.0, progress.looks)

    def shared(self, previous: Lmb, round_end: int, scans: Sequence[Scan], power: float) -> Shared:
        """Return prior^`power` × the scans' likelihoods."""
        settings = self._settings
        under_share = settings.filter.association == "share"
        prior = self.begin(previous, round_end, scans[0].stamp if scans else round_end).lmb
        whole, share, looks = prior, prior.power(power), []
        last: _Update | None = None
        for scan, observer, is_first in self._readings(scans):
            whole = predicted(self._applied(whole, last, 1.0), scan.stamp, self._motion)
            share = predicted(share, scan.stamp, self._motion, power)
            observation = observer.read(scan, whole, round_end, self._witnesses(whole))
            association = associate(
                share if under_share else whole,
                observation.evidence,
                settings,
                self._approximations,
                keep_tracks=True,
                birth_share=power if under_share else 1.0,
            )
            last = self._learned(observer, observation, association, is_first)
            share = self._applied(share, last, power)
            looks += [observation.look] * is_first
        return Shared(
            self._at_end(share, round_end, power, looks),
            lambda: predicted(prior, round_end, self._motion),
            lambda: self._at_end(self._applied(whole, last, 1.0), round_end, 1.0, looks),
        )

    def hear_of(self, fused: Share) -> None:
        """Take note of what other nodes' sensors added to the last round."""
        names, lmb = self._settings.sensor_names, fused.lmb
        foreign = [look for look in fused.looks if names[look.sensor] not in self._sensors]
        for look in foreign:
            self._company.hear_of(look)
        if self._settings.learns("motion.acceleration"):
            hits = hits_by(lmb.mixture.tag[lmb.first], {look.sensor for look in foreign})
            self._hits_elsewhere = (lmb.records["label"], np.append(hits, 0))

    def findings(self) -> Findings:
        """Return what has been learned so far."""
        return Findings(
            {name: sensor.findings() for name, sensor in self._sensors.items()},
            self._motion.scales.acceleration,
            self._motion.scales.speed,
            self._movement.samples,
            self.births.rate.value / self._settings.period,
        )

    def _readings(self, scans: Sequence[Scan]) -> Iterator[tuple[Scan, AnyObserver, bool]]:
        """Yield each scan with each observer that reads it, and whether that is its first."""
        for scan in scans:
            for number, observer in enumerate(self._sensors[scan.sensor].observers_of(scan)):
                yield scan, observer, not number

    def _learned(
        self,
        observer: AnyObserver,
        observation: AnyObservation,
        association: Association,
        is_first: bool,
    ) -> _Update:
        if is_first:
            self._company.hear_of(observation.look)
        return _Update(observation, association, observer.learn(observation, association))

    def _witnesses(self, prior: Lmb) -> Floats | None:
        """Return how many sensors will detect each track, taking the others to do as last round."""
        if self._hits_elsewhere is None:
            return None
        labels, hits = self._hits_elsewhere
        return 1.0 + hits[rows_of(prior.records["label"], labels)]

    def _applied(self, prior: Lmb, update: _Update | None, power: float) -> Lmb:
        if update is None:
            return prior
        observation, association, verdict = update
        posterior, leading = updated(prior, observation.evidence, association, self._motion, power)
        describe(posterior.records, leading, observation.scan)
        if verdict is not None:
            verdict.mark(posterior, leading, power)
        return posterior

    def _at_end(self, lmb: Lmb, round_end: int, power: float, looks: Sequence[Look]) -> Share:
        own = np.array([float(name in self._sensors) for name in self._settings.sensor_names])
        return Share(predicted(lmb, round_end, self._motion, power), power, own, tuple(looks))
