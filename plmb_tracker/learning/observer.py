"""One sensor as the filter knows it: its settings, and what it has learned from the scans."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Floats, Indices, Integers, Mask
from plmb_tracker.core.association import Association, Evidence
from plmb_tracker.core.indexing import rows_of
from plmb_tracker.core.labels import Labeller
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.core.upkeep import is_dormant
from plmb_tracker.learning.appearance import Appearance, Traits
from plmb_tracker.learning.calibration import Calibration
from plmb_tracker.learning.company import Company
from plmb_tracker.learning.false_detections import FalseDetections, Suspicion
from plmb_tracker.learning.findings import SensorFindings
from plmb_tracker.learning.misses import Misses
from plmb_tracker.learning.notes import Known, Notebook, Outcome, outcome_of
from plmb_tracker.learning.scores import Scores
from plmb_tracker.learning.speeds import SpeedLearner, Speeds
from plmb_tracker.learning.splits import with_halves_joined
from plmb_tracker.learning.vetting import Doubts, doubted_detections
from plmb_tracker.models.area import area_volume
from plmb_tracker.models.measurement import Position
from plmb_tracker.models.motion import MotionModel
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import Look, miss, pose_of, visibility
from plmb_tracker.settings import Settings
from plmb_tracker.settings.tuning import DOPPLER_KEYS, NOISE_KEYS, sensor_differs

_HOST_STREAK = 2.5  # scans; a track that was missed more often gives no second returns
_SETTLED_HITS = 10  # before that, a track is more likely off than its detection is
_LOG_NEVER = -50.0


class Observation(NamedTuple):
    """A scan as read against one prior."""

    scan: Scan  # with split targets joined
    look: Look
    evidence: Evidence
    known: Known
    visible: Floats  # of each component
    deviations: Floats  # of each detection's noise
    traits: Traits
    suspicion: Suspicion | None  # None unless it is learned where false detections lie
    of_positions: Evidence  # without the speeds
    speeds: Speeds | None


class _Unsettled(NamedTuple):
    """A scan's detections, until the next scan tells which of them recur."""

    observation: Observation
    labels: Integers  # of the track that took or began with each, or -1
    falseness: Floats  # from 0 to 1, by the scan alone
    unclaimed: Mask  # no known track took it
    stray: Mask  # no established track did


class Observer:
    """Turns a sensor's scans into evidence, and learns from how they were explained."""

    def __init__(
        self, settings: Settings, name: str, motion: MotionModel, company: Company, labels: Labeller
    ) -> None:
        self._settings, self._company, self._motion = settings, company, motion
        self._sensor, self._index = settings.of_sensor(name), settings.sensor_names.index(name)
        self.calibration = Calibration(settings, name, motion, company)
        self._misses, self._false = Misses(settings, name), FalseDetections(settings, name)
        self._scores, self._appearance, self._notebook = Scores(), Appearance(), Notebook(motion)
        self._area = area_volume(settings.area)
        self._labels, self._speeds = labels, SpeedLearner(settings, name, motion)
        self._unsettled: _Unsettled | None = None
        self._withheld = 0
        self._last_scan: int | None = None

    def retune(self, settings: Settings) -> None:
        """Take new settings, and begin anew what is learned under the keys that changed."""
        old, self._settings, name = self._settings, settings, settings.sensor_names[self._index]
        self._sensor = settings.of_sensor(name)
        if sensor_differs(old, settings, name, *NOISE_KEYS, "learn_bias"):
            self.calibration = Calibration(settings, name, self._motion, self._company)
        if sensor_differs(old, settings, name, *DOPPLER_KEYS):
            self._speeds = SpeedLearner(settings, name, self._motion)
        if sensor_differs(old, settings, name, "detection"):
            self._misses = Misses(settings, name)
        if sensor_differs(old, settings, name, "clutter"):
            self._false, self._unsettled = FalseDetections(settings, name), None

    def read(self, scan: Scan, prior: Lmb, round_end: int, witnesses: Floats | None) -> Observation:
        """Return the terms of the update for a scan, given the prior at its stamp."""
        settings, sensor, noise = self._settings, self._sensor, self.calibration.noise
        look = Look(
            self._index, scan.stamp, *pose_of(scan, sensor), self._misses.bounds.of_strangers
        )
        known = self._notebook.known(prior)
        noise.look_at(scan)
        if self._false.learns_places:
            scan = with_halves_joined(scan, known, noise.deviation)
        measured = self.calibration.corrected(scan, look)
        covariances = self.calibration.covariances(scan, look)
        deviations = np.sqrt((covariances[0, 0] + covariances[1, 1]) / 2)
        traits = self._appearance.traits_of(scan)

        count, volume = len(deviations), self._false.volume(scan.positions, noise.deviation)
        clutter = self._false.rate.expected(count, int(np.count_nonzero(known.present)))
        self._company.births.expect_in(count)
        births = self._company.births.at(measured) / (self._area or volume)
        log_birth_density = np.log(np.maximum(births, 1e-300))
        # Detection and clutter fade alike with the view, so their ratio is the same everywhere.
        log_signal_to_clutter = np.full(
            count, math.log(self._misses.bounds.high[0] * volume / clutter)
        )
        if not settings.filter.detection_follows_view:
            log_signal_to_clutter -= np.log(np.maximum(visibility(sensor, look, measured), 1e-30))

        visible = self._misses.visibility(scan, look, self._motion.position(prior.mixture.mean))
        if self._misses.coverage is not None and self.calibration.bias is not None:
            self.calibration.bias.allow_depth(self._misses.coverage.is_narrow)
        recent = prior.records["seen"] >= self._last_stamp(scan)
        detection, log_return = self._misses.terms(known, recent)
        suspicion = log_affinity = None
        if self._false.learns_places:
            hosts = known.established & (recent | (known.notes["streak"] < _HOST_STREAK))
            usual = clutter / volume ** (2 / settings.dimensions)
            suspicion = self._false.suspicion(
                look,
                measured[:2].T,
                deviations,
                usual,
                known,
                hosts.nonzero()[0],
                noise.is_inflated,
            )
            log_birth_density -= suspicion.log_excess
        if sensor.learn:
            if scan.scores is not None:
                log_signal_to_clutter += self._scores.log_factors(scan.scores, traits.classes)
            # A dormant track is too vague to judge one detection. It waits for a confirmed newborn.
            log_return[is_dormant(prior, settings)] = _LOG_NEVER
            log_affinity = partial(self._log_affinity, known, log_return, suspicion, traits)
        evidence = Evidence(
            Position(self._motion, self.calibration.clock.offset),
            measured,
            covariances,
            log_signal_to_clutter,
            log_birth_density,
            np.log(miss(detection[prior.mixture.track] * visible)),
            self._labels.next_in(round_end // settings.period_ns),
            self._index,
            log_affinity,
            witnesses,
            self._with_outliers(known),
        )
        speeds = self._speeds.read(scan, look, evidence, self.calibration.clock.offset)
        whole = evidence if speeds is None else self._speeds.added_to(evidence, speeds)
        return Observation(
            scan, look, whole, known, visible, deviations, traits, suspicion, evidence, speeds
        )

    def learn(self, observation: Observation, association: Association) -> Doubts:
        """Take note of how a scan was associated. Return the detections whose track is doubted."""
        scan, look, known = observation.scan, observation.look, observation.known
        born = association.newborns.detection
        new_labels = self._labels.take(len(born))
        doubts = np.zeros(len(scan.positions), bool)
        if not self._sensor.learn and self.calibration.bias is None:
            return Doubts(doubts)
        outcome, last_stamp = outcome_of(known.prior, association), self._last_stamp(scan)
        self._last_scan = scan.stamp
        self.calibration.learn(scan, look, observation.of_positions, known, outcome)
        if not self._sensor.learn:
            return Doubts(doubts)
        self._learn_of_false_detections(observation, association, outcome, new_labels)
        self._misses.learn(known, outcome, observation.visible[outcome.component], last_stamp)
        self._appearance.note_rivals(
            known, outcome, scan, observation.traits, observation.deviations
        )

        notes, hit = self._notebook.keep(known.notes, new_labels), outcome.hit.nonzero()[0]
        rows = np.concatenate((hit, len(known.notes) + np.arange(len(born))))
        taken = np.concatenate((outcome.detection[hit], born))
        notes["hits"][rows] += 1
        if scan.categories is not None or scan.sizes is not None:
            self._appearance.count(notes, rows, observation.traits.taken(taken))
        if scan.scores is not None:
            classes, recurring = observation.traits.classes, taken[: len(hit)][known.present[hit]]
            self._scores.count_recurring(scan.scores[recurring], classes[recurring])
            if self._scores.tells:
                margins = self._scores.margins(scan.scores, classes)
                doubts[
                    doubted_detections(notes, rows, taken, margins, known, self._motion, last_stamp)
                ] = True
            reported = outcome.detection[outcome.hit & known.present]
            self._withheld = int(np.count_nonzero(doubts[reported]))
        return Doubts(doubts)

    def findings(self) -> SensorFindings:
        """Return what has been learned so far."""
        calibration, bounds = self.calibration, self._misses.bounds
        noise = calibration.noise.model
        return SensorFindings(
            noise=math.sqrt(noise.round),
            range_noise=math.sqrt(noise.range),
            bearing_noise=math.sqrt(noise.bearing),
            noise_samples=calibration.noise.samples,
            clock_offset=calibration.clock.offset,
            clutter=self._false.rate.value,
            detection=(bounds.low[0], bounds.high[0]),
            detection_after_miss=(bounds.low[1], bounds.high[1]),
            bias=() if calibration.bias is None else tuple(calibration.bias.terms),
            score_scale=self._scores.scale,
            withheld=self._withheld,
            doppler_noise=self._speeds.deviation if self._speeds.is_used else None,
            doppler_factor=self._speeds.factor,
        )

    def _with_outliers(self, known: Known) -> Mask | None:
        """Among several sensors, a bias or a clock offset would pass for outliers, and stay."""
        allowed = self.calibration.noise.learns and len(self._settings.sensor_names) == 1
        return known.notes["hits"] >= _SETTLED_HITS if allowed else None

    def _last_stamp(self, scan: Scan) -> int:
        return scan.stamp if self._last_scan is None else self._last_scan

    def _log_affinity(
        self,
        known: Known,
        log_return: Floats,
        suspicion: Suspicion | None,
        traits: Traits,
        tracks: Indices,
        detections: Indices,
    ) -> Floats:
        log_factors = log_return[tracks] + self._appearance.log_affinity(
            known.notes, tracks, traits, detections
        )
        if suspicion is not None:
            outlier = np.where(
                suspicion.owner[detections] == tracks,
                suspicion.log_outlier[detections],
                suspicion.log_gathered[detections],
            )
            log_factors -= np.where(
                known.established[tracks], outlier, suspicion.log_excess[detections]
            )
        return log_factors

    def _learn_of_false_detections(
        self,
        observation: Observation,
        association: Association,
        outcome: Outcome,
        new_labels: Integers,
    ) -> None:
        known, rate = observation.known, self._false.rate
        falseness = np.exp(-np.logaddexp(association.log_target_odds, 0.0))
        if observation.speeds is not None:
            self._speeds.learn(observation.speeds, known, outcome, falseness)
        if self._unsettled is not None:
            self._settle(self._unsettled, known, outcome)
        if self._unsettled is None or not rate.is_open:
            rate.count(float(np.add.reduce(falseness)))
        points = observation.evidence.measured[:2].T
        if self._false.learns_places:
            # A false track lives on chance hits, so a hit that ends a gap may be clutter as well.
            suspect = falseness > 0.5
            suspect[outcome.detection[outcome.hit & (known.notes["streak"] > 0.5)]] = True
            self._false.count_places(
                observation.look, points[suspect], self.calibration.noise.deviation
            )
        elif not rate.is_open and observation.scan.scores is None:
            self._unsettled = None
            return
        labels, taken = np.full(len(points), -1), outcome.detection[outcome.hit]
        labels[association.newborns.detection] = new_labels
        labels[taken] = known.notes["label"][outcome.hit]
        unclaimed, stray = np.ones((2, len(points)), bool)
        unclaimed[taken] = stray[outcome.detection[outcome.hit & known.established]] = False
        self._unsettled = _Unsettled(observation, labels, falseness, unclaimed, stray)

    def _settle(self, before: _Unsettled, known: Known, outcome: Outcome) -> None:
        """Count the last scan's detections as false if they did not recur, whatever their odds."""
        observation, records = before.observation, known.prior.records
        rows = rows_of(before.labels, records["label"])
        recurred = np.append(outcome.hit | (records["seen"] > observation.scan.stamp), False)[rows]
        if self._settings.learns("filter.prune"):  # then a newborn is gone only if it was matched
            recurred |= (rows < 0) & (before.labels >= 0)
        lone = before.unclaimed & ~recurred
        if self._false.rate.is_open:
            self._false.rate.count(float(np.where(lone, 1.0, before.falseness).sum()))
        if observation.suspicion is not None:
            self._false.count_second_returns(
                observation.suspicion, before.stray & ~recurred, observation.deviations
            )
        if observation.scan.scores is not None:
            self._scores.count_lone(observation.scan.scores, observation.traits.classes, lone)
