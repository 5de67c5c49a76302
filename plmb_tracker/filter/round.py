"""Prediction and update over the scans of one round, for the whole prior or for a share of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Floats
from plmb_tracker.core.association import Association, associate
from plmb_tracker.core.attributes import vote_on_classes
from plmb_tracker.core.boxes import DetectedBoxes, update_boxes
from plmb_tracker.core.context import Context
from plmb_tracker.core.lineage import is_unranged
from plmb_tracker.core.lmb import SERIAL_SLOTS, Lmb
from plmb_tracker.core.predict import predicted, prior_at
from plmb_tracker.core.share import Share
from plmb_tracker.core.update import updated
from plmb_tracker.filter.motion_scales import MotionScales
from plmb_tracker.models.measurement import Evidence
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import Look
from plmb_tracker.sensor.findings import Findings
from plmb_tracker.sensor.model import Observation, SensorModel
from plmb_tracker.sensor.network import SensorNetwork
from plmb_tracker.sensor.sensor import Sensor
from plmb_tracker.settings.tuning import MOTION_KEYS, Current, Part, rebuilt


class Progress(NamedTuple):
    """A round so far: its prior to a power, times the likelihoods of the scans that it holds."""

    lmb: Lmb
    looks: tuple[Look, ...] = ()
    power: float = 1.0
    # Only a tracker's share has a whole beside it. Its last update is seldom needed, and put off.
    whole: Callable[[], Lmb] | None = None

    def as_whole(self) -> Progress:
        """Return the same round with all of its prior."""
        return Progress(self.whole(), self.looks) if self.whole else self


class RoundFilter(Part):
    """The filter of one node. It keeps what has been learned of its sensors, but no density."""

    def __init__(self, current: Current, sensor: str, approximations: Counter[str]) -> None:
        """It takes the scans of one `sensor`, or of all if that is empty."""
        super().__init__(current)
        self._name, self._approximations = sensor, approximations
        self._network = SensorNetwork(current)
        self._known: dict[str, Sensor] = {}

    @rebuilt()
    def context(self) -> Context:
        """Its motion model has the scales that have been learned."""
        return Context(self.learner.motion, self._settings, self._approximations)

    @rebuilt(*MOTION_KEYS)
    def learner(self) -> MotionScales:
        """What learns the scene's motion."""
        return MotionScales(self._network.motion, self._settings)

    @rebuilt("sensor_names")
    def sensors(self) -> dict[str, Sensor]:
        """Their models, by name."""
        for name in [self._name] if self._name else self._settings.sensor_names:
            if name not in self._known:
                self._known[name] = Sensor(self._network, name)
        return self._known

    def forget_errors(self, loose: set[int]) -> None:
        """Learn the sensors' errors anew. The `loose` ones, of any node, do not hold the frame."""
        self._network.loose = loose
        for sensor in self._known.values():
            raw = sensor.positions.errors.noise.raw  # No pose changes what the raw scans show.
            sensor.positions.rebuild("errors")
            sensor.positions.errors.noise.raw = raw

    def prior(self, previous: Lmb, round_end: int, stamp: int) -> Lmb:
        """Begin a round: learn from the last posterior, and return the whole prior at `stamp`."""
        self._network.begin_round(previous, round_end)
        self.learner.learn(previous, self.sensors.values())
        presence = self._network.births.place_presence
        return prior_at(self.learner.with_drift(previous), stamp, round_end, presence, self.context)

    def advanced(self, progress: Progress, scans: Sequence[Scan]) -> Progress:
        """Return the density after further scans of the round, at the last one's stamp."""
        (lmb, looks, power, whole), motion = progress, self.context.motion
        for given in scans:
            scan = (sensor := self.sensors[given.sensor]).grounding.applied(given)
            if not len(lmb.records) and (look := sensor.positions.pass_over(scan)):
                self._network.hear_of(look)
                looks += (look,)
                continue
            for number, model in enumerate(sensor.models_for(scan)):
                lmb = predicted(lmb, scan.stamp, motion, power)
                prior = predicted(whole(), scan.stamp, motion) if whole else lmb
                observation = model.observe(scan, prior)
                association = self._associated(model, observation, (lmb, power) if whole else None)
                if number == 0:  # A scan is one look, however many models read it.
                    self._network.hear_of(observation.look)
                    looks += (observation.look,)
                log_real, boxes = model.learn(observation, association), observation.boxes
                update = partial(self._updated, observation.scan, association, log_real, boxes)
                lmb = update(lmb, power)
                whole = partial(update, prior, 1.0) if whole else None
        return Progress(lmb, looks, power, whole)

    def ended(self, progress: Progress, round_end: int) -> Share:
        """Return the posterior at the round's end."""
        own = np.array([float(name in self.sensors) for name in self._settings.sensor_names])
        lmb = predicted(progress.lmb, round_end, self.context.motion, progress.power)
        return Share(lmb, progress.power, own, progress.looks)

    def hear_of(self, fused: Share) -> None:
        """Take note of what other nodes' sensors added to the last round."""
        for look in fused.looks:
            if self._settings.sensor_names[look.sensor] not in self.sensors:
                self._network.hear_of(look)

    def findings(self) -> Findings:
        """Return what has been learned so far."""
        sensors = {name: sensor.models[0].findings() for name, sensor in self.sensors.items()}
        births = self._network.births.rate.value / self._settings.period
        return Findings(sensors, *self.learner.motion.scales[:2], self.learner.samples, births)

    def _associated(
        self, model: SensorModel, observation: Observation, share: tuple[Lmb, float] | None
    ) -> Association:
        """Read a scan against the whole prior, and associate it with that or with its share."""
        evidence, whole = model.evidence(observation), observation.tracks.lmb
        if share is None:
            return associate(whole, evidence, self.context)
        evidence = evidence._replace(witnesses=self._witnesses(whole, observation.look, evidence))
        prior, power = share if self._settings.filter.association == "share" else (whole, 1.0)
        return associate(prior, evidence, self.context, keep_tracks=True, birth_share=power)

    def _updated(
        self,
        scan: Scan,
        association: Association,
        log_real: Floats,
        boxes: DetectedBoxes | None,
        prior: Lmb,
        power: float,
    ) -> Lmb:
        """Return the posterior. A track takes its class, box and score from its detection."""
        if not (len(prior.records) or len(association.newborns.detection)):
            return prior
        posterior, leading = updated(prior, association, self.context.motion, power)
        records, hit = posterior.records, (leading >= 0).nonzero()[0]
        records["log_real"][hit] = log_real[leading[hit]]
        if scan.categories is not None:
            vote_on_classes(records, leading, scan.categories)
        if boxes is not None:
            update_boxes(records, leading, boxes, scan.stamp)
        if scan.serials is not None:
            slot = association.evidence.sensor % SERIAL_SLOTS
            records["serials"][hit, slot] = scan.serials[leading[hit]]
        return posterior

    def _witnesses(self, prior: Lmb, look: Look, evidence: Evidence) -> Floats | None:
        """Return how many sensors will detect each track, taking the others to do as last round."""
        witnesses = None
        if self._settings.learns("motion.acceleration"):
            witnesses = 1.0 + self._network.hits_by_others(look, prior.records["label"])
        if evidence.model.is_bent:  # All who cross a ray find one range, and pay for that once.
            others = max(len(self._settings.sensor_names) - 1, 1)
            unranged = is_unranged(prior.mixture.tag[prior.first])
            witnesses = np.where(unranged, others, 1.0 if witnesses is None else witnesses)
        return witnesses
