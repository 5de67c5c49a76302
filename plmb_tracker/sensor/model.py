"""What the models of all sensors share: detection, the rate of clutter, scores and appearance."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import (
    Array,
    Covariances,
    Floats,
    Indices,
    Integers,
    Measurements,
    PointColumns,
)
from plmb_tracker.core.association import Association
from plmb_tracker.core.boxes import DetectedBoxes, boxes_in
from plmb_tracker.core.labels import sensor_of
from plmb_tracker.core.lineage import is_unranged
from plmb_tracker.core.lmb import LOG_CERTAIN, Lmb
from plmb_tracker.lifecycle.states import is_dormant
from plmb_tracker.models.measurement import Evidence, MeasurementModel
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import Look, miss, pose_of, visibility
from plmb_tracker.sensor.appearance import LOG_NEVER, Appearance
from plmb_tracker.sensor.box_errors import BoxErrors
from plmb_tracker.sensor.clutter import ClutterRate
from plmb_tracker.sensor.detection import Detection
from plmb_tracker.sensor.findings import SensorFindings
from plmb_tracker.sensor.network import SensorNetwork
from plmb_tracker.sensor.scores import Scored, Scores, tracks_log_real
from plmb_tracker.sensor.sight import Sight
from plmb_tracker.sensor.statistics import Outcome, PriorTracks, TrackStatistics
from plmb_tracker.settings import SensorSettings
from plmb_tracker.settings.tuning import Part, rebuilt

_REFIT_SCANS = 10  # between refits, once the estimates move slowly


class Observation(NamedTuple):
    """A scan, and the tracks as they were before it."""

    scan: Scan
    look: Look
    tracks: PriorTracks
    visible: Floats  # how well the sensor sees each component, from 0 to 1
    classes: Integers  # of each detection
    boxes: DetectedBoxes | None
    scored: Scored | None


class SensorModel(Part, ABC):
    """Turns scans into the terms of the update, and learns from how they were associated.

    Each part has a value that was given or has been learned, and is used in the same way.
    """

    _has_range = True

    def __init__(self, network: SensorNetwork, name: str) -> None:
        super().__init__(network.current)
        self._name, self._index = name, self._settings.sensor_names.index(name)
        self._network, self._births = network, network.births
        self._scores, self._appearance, self._sight = Scores(), Appearance(), Sight()
        self._boxes = BoxErrors(self._settings.period)
        self._statistics = TrackStatistics(network.motion)
        self._last_scan = 0
        self._scans = self._scans_with_hits = self._next_refit = self._withheld = 0
        self._detections = self._matched = 0

    @rebuilt()
    def _sensor(self) -> SensorSettings:
        return self._settings.of_sensor(self._name)

    @rebuilt("sensor.detection")
    def _detection(self) -> Detection:
        return Detection(self._settings, self._name)

    @rebuilt("sensor.clutter")
    def _rate(self) -> ClutterRate:
        return ClutterRate(self._settings, self._name)

    def observe(self, scan: Scan, prior: Lmb) -> Observation:
        """Return a scan beside the prior at its stamp."""
        pose, detection = pose_of(scan, self._sensor), self._detection.of_strangers
        look = Look(self._index, scan.stamp, *pose, detection, has_range=self._has_range)
        tracks = self._statistics.of(prior, self._last_scan or scan.stamp)
        visible = visibility(self._sensor, look, self._network.motion.position(prior.mixture.mean))
        scan = self._prepared(scan, tracks)
        if scan.view_angle is not None and self._sensor.learn:
            visible = np.minimum(visible, self._sight.visibility(look, scan.view_angle, tracks))
            chances = np.where(tracks.statistics["hits"], self._detection.low[0], detection)
            if not len(scan.positions):
                period = self._settings.period_ns
                visible *= not self._sight.is_blind(tracks, chances * visible[prior.first], period)
            if self._has_range and self._network.others(look):
                # A camera's detector knows only some classes, and may be in the dark. So it denies
                # nothing that it has never seen, and thins the births only by its part of a turn.
                self._births.thin(look._replace(detection=detection * self._sight.angle / math.tau))
                look = look._replace(detection=0.0)
        if self._sensor.learn and (slower := self._network.idle_since(look, tracks.last_scan)):
            # It may never see what a slower sensor has found. So it denies that only in the rounds
            # around the other's scans, or its rate alone would keep the target from being tracked.
            awaited = np.isin(sensor_of(prior.records["label"]) - 1, slower)
            awaited &= (tracks.statistics["hits"] == 0) & ~prior.records["confirmed"]
            visible[awaited[prior.mixture.track]] = 0.0
        classes, boxes = self._appearance.classes_of(scan), self._boxes.detected(boxes_in(scan))
        scored = None
        if self._sensor.learn and scan.scores is not None and any(map(math.isfinite, scan.scores)):
            scored = self._scores.read(scan.scores, classes)
        return Observation(scan, look, tracks, visible, classes, boxes, scored)

    @abstractmethod
    def evidence(self, observation: Observation) -> Evidence:
        """Return the terms of the update."""

    def learn(self, observation: Observation, association: Association) -> Floats:
        """Collect what a scan shows. Return the log odds that each detection's track is real."""
        scan, look, tracks, visible, classes, *_ = observation
        born, log_real = association.newborns.detection, None
        new_labels = association.evidence.next_label + np.arange(len(born))
        self._network.labels_given[self._index] += len(born)
        outcome = Outcome.of(tracks.lmb, association)
        certain = outcome.among(tracks.established)
        self._count(observation, association, outcome, certain)
        if scan.view_angle is not None and len(classes):
            self._sight.count_detections(look, self._located(observation, outcome))
        if self._sensor.learn:
            self._detection.count(tracks, outcome.hit, visible[tracks.lmb.first])
            tracks.statistics["hits"] += outcome.hit
            kept = self._statistics.keep(tracks.statistics, new_labels)
            if scan.scores is not None:
                self._scores.count(scan.scores, classes, tracks, outcome, born, new_labels)
            log_real = self._log_real(observation, outcome, born, kept)
            is_withheld = (log_real[outcome.detections] < 0) & (tracks.log_odds[outcome.tracks] > 0)
            self._withheld = int(np.count_nonzero(is_withheld))
        self._last_scan, self._scans = scan.stamp, self._scans + 1
        self._scans_with_hits += len(certain.tracks) > 0
        self._detections += len(classes)
        self._matched += len(certain.tracks)
        is_news = len(certain.tracks) and self._scans_with_hits < 2 * _REFIT_SCANS
        if is_news or self._scans >= self._next_refit:
            self._next_refit = self._scans + min(1 + self._scans // _REFIT_SCANS, _REFIT_SCANS)
            self._refit()
        return np.full(len(classes), LOG_CERTAIN) if log_real is None else log_real

    def findings(self) -> SensorFindings:
        """Return what has been learned so far."""
        low, high = self._detection.low.tolist(), self._detection.high.tolist()
        return SensorFindings(
            clutter=self._rate.value,
            detection=(low[0], high[0]),
            detection_after_miss=(low[1], high[1]),
            score_scale=self._scores.scale,
            withheld=self._withheld,
            blind_scans=self._sight.blind_scans,
            longest_blindness=self._sight.longest_blindness,
            matched=self._matched / max(self._detections, 1),
        )

    def _located(self, observation: Observation, _outcome: Outcome, /) -> PointColumns:
        """Return the places at which a scan has detected something."""
        return observation.scan.positions.T

    @abstractmethod
    def _prepared(self, scan: Scan, tracks: PriorTracks, /) -> Scan:
        """Return the scan as the update is to see it."""

    def _evidence(
        self,
        observation: Observation,
        measurement: tuple[MeasurementModel, Measurements, Covariances],
        log_clutter: Floats,
        log_births: Floats,
        log_further_clutter: Callable[[Indices, Indices], Floats] | None = None,
    ) -> Evidence:
        """Add detection and the features to the densities of clutter and births.

        Detection and clutter fade alike with the view, so their ratio is the same everywhere.
        """
        scan, look, tracks, visible, classes, boxes, scored = observation
        low, log_return = self._detection_terms(tracks)
        if scan.view_angle is not None and not look.detection:
            low[tracks.statistics["hits"] == 0] = 0.0
        if scan.rays is not None and scan.rays.grounds is not None:
            # Each earlier ray has left a track, and all of those would take the one position.
            log_return[is_unranged(tracks.lmb.mixture.tag[tracks.lmb.first])] = LOG_NEVER
        log_ratio = math.log(self._detection.high[0]) - log_clutter
        if scored is not None:
            log_ratio += scored.log_ratio

        def log_affinity(components: Indices, detections: Indices) -> Floats:
            records, looks = tracks.lmb.records, self._appearance
            rows = tracks.lmb.mixture.track[components]
            total = log_return[rows] + looks.log_ratios(records, rows, scan, classes, detections)
            if boxes is not None and scan.sizes is not None:
                total += self._boxes.log_ratios(boxes, scan.stamp, tracks, rows, detections)
            return total - log_further_clutter(rows, detections) if log_further_clutter else total

        return Evidence(
            *measurement,
            log_ratio,
            log_births,
            np.log(miss(low[tracks.lmb.mixture.track] * visible)),
            self._network.next_label(self._index),
            self._index,
            log_affinity if self._sensor.learn else None,
        )

    def _detection_terms(self, tracks: PriorTracks) -> tuple[Floats, Floats]:
        """A dormant track is too vague to judge one detection. It waits for a confirmed newborn."""
        low, log_return = self._detection.terms(tracks)
        log_return[is_dormant(tracks.lmb, self._settings)] = LOG_NEVER
        return low, log_return

    def _log_real(
        self, observation: Observation, outcome: Outcome, born: Indices, kept: Array, /
    ) -> Floats:
        """Return the log odds that each detection's track is real. `kept` has their statistics."""
        if (scored := observation.scored) is None:
            return np.full(len(observation.classes), LOG_CERTAIN)
        return tracks_log_real(kept, scored.log_real, observation.tracks, outcome, born)

    @abstractmethod
    def _count(
        self, observation: Observation, association: Association, outcome: Outcome, certain: Outcome
    ) -> None:
        """Collect errors and clutter. `certain` has the hits of established tracks alone."""

    def _refit(self) -> None:
        if self._sensor.learn:
            self._detection.refit()
            self._scores.refit()
            self._boxes.refit()
