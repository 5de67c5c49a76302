"""One sensor as the filter knows it: its settings, and what it has learned from the scans."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Floats, PointRows
from plmb_tracker.core.association import Association, Evidence
from plmb_tracker.core.indexing import group_starts, rows_of
from plmb_tracker.core.labels import first_label
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.learning.bias import Bias
from plmb_tracker.learning.rates import ClutterRate, DetectionBounds
from plmb_tracker.learning.scores import Scores
from plmb_tracker.learning.unseen import UnseenTargets
from plmb_tracker.models.area import area_volume
from plmb_tracker.models.measurement import Position, position_noise
from plmb_tracker.models.motion import MotionModel, position_cov
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import Look, miss, pose_of, view_volume, visibility
from plmb_tracker.settings import Settings

_LEAST_EXTENT = 20.0  # noise deviations


class Observation(NamedTuple):
    """A scan as read against one prior."""

    scan: Scan
    look: Look
    evidence: Evidence
    visible: Floats  # visibility of each component
    streaks: Floats  # scans in full view that have missed each track in a row


class Observer:
    """Turns a sensor's scans into evidence, and learns from how they were explained."""

    def __init__(
        self, settings: Settings, name: str, motion: MotionModel, unseen: UnseenTargets
    ) -> None:
        self._settings, self._unseen = settings, unseen
        self._motion, self._model = motion, Position(motion)
        self._sensor = sensor = settings.of_sensor(name)
        self._index = settings.sensor_names.index(name)
        self.clutter, self.detection = ClutterRate(sensor), DetectionBounds(sensor)
        self.bias = Bias(sensor) if sensor.learn_bias else None
        self._scores = Scores()
        self._missed_labels = np.empty(0, np.int64)
        self._streaks = np.zeros(1)  # of those labels, and a last 0 for all other tracks
        self._area = area_volume(settings.area)
        self._volume = view_volume(sensor, settings.dimensions) or self._area
        self._extent = np.full((2, settings.dimensions), np.inf) * [[1.0], [-1.0]]
        self._round: int | None = None
        self._next_label = 0

    def read(self, scan: Scan, prior: Lmb, round_end: int) -> Observation:
        """Return the terms of the update for a scan, given the prior at its stamp."""
        settings, sensor = self._settings, self._sensor
        if round_end != self._round:
            self._round = round_end
            self._next_label = first_label(round_end // settings.period_ns, self._index + 1)
        look = Look(self._index, scan.stamp, *pose_of(scan, sensor), float(self.detection.low[0]))
        positions = scan.positions.T.copy()
        if self.bias is not None:
            positions[:2] -= self.bias.at(look, positions)
        volume = self._volume or self._observed_volume(scan.positions)
        births = self._unseen.at(positions) / (self._area or volume)

        # Detection and clutter fade alike with the view, so their ratio is the same everywhere.
        clutter = self.clutter.expected(len(births))
        log_signal_to_clutter = np.full(
            len(births), math.log(self.detection.high[0] * volume / clutter)
        )
        if not settings.filter.detection_follows_view:
            log_signal_to_clutter -= np.log(np.maximum(visibility(sensor, look, positions), 1e-30))
        if scan.scores is not None:
            log_signal_to_clutter += self._scores.log_factors(scan.scores)

        visible = visibility(sensor, look, self._motion.position(prior.mixture.mean))
        streaks = self._streaks[rows_of(prior.records["label"], self._missed_labels)]
        evidence = Evidence(
            self._model,
            positions,
            position_noise(scan, sensor, look.position),
            log_signal_to_clutter,
            np.log(np.maximum(births, 1e-300)),
            np.log(miss(self.detection.after(streaks)[prior.mixture.track] * visible)),
            self._next_label,
            self._index,
        )
        return Observation(scan, look, evidence, visible, streaks)

    def learn(self, prior: Lmb, observation: Observation, association: Association) -> None:
        """Take note of how a scan was associated."""
        self._next_label += len(association.newborns.detection)
        self._unseen.thin(observation.look)
        if not self._sensor.learn and self.bias is None:
            return
        leads = group_starts(prior.mixture.track[association.source])
        component, detection = association.source[leads], association.detection[leads]
        track = prior.mixture.track[component]
        confirmed = prior.records["confirmed"][track]
        hit = (confirmed & (detection >= 0)).nonzero()[0]
        if self.bias is not None and len(hit):
            c, j, mixture = component[hit], detection[hit], prior.mixture
            spread = (
                position_cov(self._motion, mixture.cov)[:2, :2, c]
                + observation.evidence.noise[:2, :2, j]
            )
            self.bias.count(
                observation.look,
                observation.scan.positions.T[:2, j],
                self._motion.position(mixture.mean)[:2, c],
                spread,
            )
        if self._sensor.learn:
            self.clutter.count(float(np.exp(-np.logaddexp(association.log_target_odds, 0.0)).sum()))
            streaks, visible = observation.streaks[track], observation.visible[component]
            if len(hit):
                self.detection.count(streaks[hit], visible[hit])
            missed = (confirmed & (detection < 0)).nonzero()[0]
            self._missed_labels = prior.records["label"][track[missed]]
            self._streaks = np.concatenate(((streaks + visible)[missed], (0.0,)))

    def _observed_volume(self, positions: PointRows) -> float:
        """With no view and no area, clutter is taken to fill the box round all detections."""
        if len(positions):
            self._extent[0] = np.minimum(self._extent[0], positions.min(axis=0))
            self._extent[1] = np.maximum(self._extent[1], positions.max(axis=0))
        sides = np.maximum(self._extent[1] - self._extent[0], _LEAST_EXTENT * self._sensor.noise)
        return float(sides.prod())
