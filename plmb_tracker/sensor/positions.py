"""The model of a sensor that gives positions, and perhaps speeds with them."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.core.association import Association
from plmb_tracker.models.area import area_volume
from plmb_tracker.models.measurement import Evidence, Position
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import Look, pose_of, visibility
from plmb_tracker.sensor.clutter import ClutterIntensity
from plmb_tracker.sensor.doppler import Doppler
from plmb_tracker.sensor.errors import PositionErrors
from plmb_tracker.sensor.estimators import MEMORY, OUTLYING, PRIOR_SAMPLES
from plmb_tracker.sensor.findings import SensorFindings
from plmb_tracker.sensor.model import Observation, SensorModel
from plmb_tracker.sensor.network import SensorNetwork
from plmb_tracker.sensor.parts import Parts
from plmb_tracker.sensor.splits import regrouped
from plmb_tracker.sensor.statistics import Outcome, PriorTracks
from plmb_tracker.settings.tuning import COMPANY, DOPPLER_KEYS, NOISE_KEYS, rebuilt
from plmb_tracker.times import SECOND


class PositionSensor(SensorModel):
    """A detection is a target's position, with noise and bias."""

    resolution = 0.0  # m, of a built-in detector; the noise of any other is sought in its scans

    def __init__(self, network: SensorNetwork, name: str) -> None:
        super().__init__(network, name)
        self._clutter = ClutterIntensity(self._settings, name, not self.resolution)
        self._area = area_volume(self._settings.area)
        self._parts = Parts()
        self.sighting: tuple[Observation, Outcome] | None = None  # the last, with its certain hits

    @rebuilt(*NOISE_KEYS, COMPANY)
    def errors(self) -> PositionErrors:
        """The sensor's noise, bias and clock."""
        return PositionErrors(self._settings, self._name, self.resolution)

    @rebuilt(*DOPPLER_KEYS)
    def _doppler(self) -> Doppler:
        return Doppler(self._settings, self._name, self._network.motion)

    def pass_over(self, scan: Scan) -> Look | None:
        """Take a lone sensor's empty sweep, and return its look. One a second is read in full.

        That spares most of what the filter would cost while there is no track.
        """
        found, last = scan.foreground, self._network.looks.get(self._index)
        if not (found and last) or len(found.evidence) or len(self._network.looks) > 1:
            return None
        if scan.stamp > self._last_scan + SECOND:
            return None
        self._rate.count(0.0)
        position, yaw = pose_of(scan, self._sensor)
        return last._replace(stamp=scan.stamp, position=position, yaw=yaw)

    def evidence(self, observation: Observation) -> Evidence:
        """Return the terms of the update."""
        (scan, look, tracks), settings, errors = observation[:3], self._settings, self.errors
        measured, noise = errors.corrected(look, scan.positions.T), errors.covariances(scan, look)
        self._parts.widen(noise)
        count = len(scan.positions)
        volume = self._clutter.volume(scan.positions, errors.noise.deviation)
        self._births.expect_in(count)
        log_births = np.log(np.maximum(self._births.at(measured) / (self._area or volume), 1e-300))
        rate = self._rate.expected(count)
        in_plane = rate / volume ** (2 / settings.dimensions)
        # In the first scans the targets have no tracks yet and count as clutter. That has to fade.
        errors.noise.clutter = in_plane if self._scans > MEMORY / 10 else 0.0
        log_gathered, log_near = self._clutter.log_excess(look, measured, noise, in_plane, tracks)
        log_clutter = math.log(rate / volume) + log_gathered
        if not settings.filter.detection_follows_view:
            log_clutter += np.log(np.maximum(visibility(self._sensor, look, measured), 1e-30))
        # A target's second returns count against births and new tracks, and not against itself.
        evidence = self._evidence(
            observation,
            (Position(self._network.motion, errors.clock_offset), measured, noise),
            log_clutter,
            log_births - log_near,
            lambda rows, detections: log_near[detections] * ~tracks.established[rows],
        )
        # Among several sensors a bias would pass for outliers, and never be learned.
        if errors.noise.learns and len(settings.sensor_names) == 1:
            evidence = evidence._replace(has_outliers=tracks.statistics["hits"] >= PRIOR_SAMPLES)
        return self._doppler.added_to(evidence, scan, look, errors.clock_offset)

    def findings(self) -> SensorFindings:
        """Return what has been learned so far."""
        errors, findings = self.errors, self._doppler.described(super().findings())
        noise, by_range, by_bearing, *_ = np.sqrt(errors.noise.terms.values).tolist()
        return findings._replace(
            noise=noise,
            range_noise=by_range,
            bearing_noise=by_bearing,
            noise_samples=errors.noise.terms.samples,
            noise_over_raw=errors.noise.over_raw,
            clock_offset=errors.clock_offset,
            bias=errors.bias if errors.learns_bias else (),
        )

    def _prepared(self, scan: Scan, tracks: PriorTracks) -> Scan:
        if not self._sensor.learn:
            return scan
        noise = self.errors.noise.deviation
        return self._parts.without_spare(regrouped(scan, tracks, noise), tracks, noise)

    def _count(
        self, observation: Observation, association: Association, outcome: Outcome, certain: Outcome
    ) -> None:
        (scan, look, tracks, _, classes, boxes, _), errors = observation, self.errors
        baseline = self._network.baseline(look) if errors.learns_bias else 0.0
        errors.count(observation, association, certain, baseline, self._parts.widened)
        self.sighting = observation, certain
        if not self._sensor.learn:
            return
        # What recurs also shows targets that other sensors deny, as they do if a pose is wrong.
        is_denied = self._scans > PRIOR_SAMPLES * (self._matched + OUTLYING)
        learns = errors.noise.learns or self._settings.learns("birth.speed")
        if not self.resolution and (learns or is_denied):
            errors.noise.raw.add(scan.stamp, scan.positions[:, :2])
        if len(scan.positions) and not len(certain.tracks):
            errors.noise.refit()
        falseness = np.exp(-np.logaddexp(association.log_target_odds, 0.0))
        self._rate.count(float(np.add.reduce(falseness)))
        measured = association.evidence.measured
        self._clutter.count(look, measured, falseness, tracks, outcome, errors.moves)
        self._doppler.count(association, certain, falseness)
        if boxes is not None and not self.resolution:
            self._boxes.count(boxes, tracks, certain)
        self._appearance.count(tracks, outcome, scan, classes, errors.noise.deviation)

    def _refit(self) -> None:
        super()._refit()
        self.errors.refit()
        self._clutter.refit()
        self._doppler.refit()
