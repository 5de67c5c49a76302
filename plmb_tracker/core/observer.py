"""One sensor as the filter knows it: its settings, and what it has learned from the scans."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.core.labels import first_label
from plmb_tracker.core.lmb import Lmb, rows_of
from plmb_tracker.core.mixture import group_starts
from plmb_tracker.core.update import Association, Evidence
from plmb_tracker.models.birth import area_volume, inside, unseen_targets
from plmb_tracker.models.rates import ClutterRate, DetectionBounds
from plmb_tracker.models.scan import Array, Scan
from plmb_tracker.models.sensor import Look, log_miss, noise_of, pose_of, view_volume, visibility
from plmb_tracker.settings import Settings

_NEVER = -1e4  # the logarithm of "no birth here", finite so that it can be scaled
_LEAST_EXTENT = 20.0  # noise deviations


class Observer:
    """Turns a sensor's scans into evidence, and learns from how they were explained."""

    def __init__(self, settings: Settings, name: str) -> None:
        self._settings = settings
        self._sensor = sensor = settings.of_sensor(name)
        self._index = settings.sensor_names.index(name)
        self.clutter = ClutterRate(sensor)
        # Misses come in bursts, so a track that was just missed has bounds of its own.
        self.after_hit, self.after_miss = DetectionBounds(sensor), DetectionBounds(sensor)
        self._missed_labels = np.empty(0, np.int64)
        self._area = area_volume(settings)
        self._volume = view_volume(sensor, settings.dimensions) or self._area
        self._extent = np.full((2, settings.dimensions), np.inf) * [[1.0], [-1.0]]
        self._round: int | None = None
        self._rounds_watched = -1
        self._next_label = 0
        self._visible = self._hidden = np.empty(0)

    def evidence(self, scan: Scan, prior: Lmb, round_end: int) -> tuple[Evidence, Look]:
        """Return the terms of the update for a scan, given the prior at its stamp."""
        settings, sensor = self._settings, self._sensor
        if round_end != self._round:
            self._round, self._rounds_watched = round_end, self._rounds_watched + 1
            self._next_label = first_label(round_end // settings.period_ns, self._index + 1)
        look = Look(self._index, scan.stamp, *pose_of(scan, sensor), self.after_hit.low)
        positions = np.ascontiguousarray(scan.positions.T)
        volume = self._volume or self._observed_volume(scan.positions)

        # Detection and clutter fade alike with the view, so their ratio is the same everywhere.
        clutter = self.clutter.value
        if sensor.learn and self._rounds_watched == 0:
            clutter = min(clutter, max(len(scan.positions), sensor.clutter[0]))
        contrast = np.full(positions.shape[1], math.log(self.after_hit.high * volume / clutter))
        if not settings.filter.detection_follows_view and sensor.view == "gaussian":
            contrast -= np.log(np.maximum(visibility(sensor, look, positions), 1e-30))
        density = unseen_targets(settings, self._rounds_watched) / (self._area or volume)
        births = np.where(
            inside(settings, positions), math.log(density) if density else _NEVER, _NEVER
        )

        mixture = prior.mixture
        self._visible = visibility(sensor, look, mixture.mean[: prior.dimensions])
        self._hidden = rows_of(prior.records["label"], self._missed_labels) >= 0
        detection = np.where(self._hidden, self.after_miss.low, self.after_hit.low)
        misses = log_miss(detection[mixture.track] * self._visible)
        noise = noise_of(scan, sensor, look.position)
        return Evidence(positions, noise, contrast, births, misses, self._next_label), look

    def learn(self, prior: Lmb, association: Association) -> None:
        """Take note of how the scan last given to `evidence` was associated."""
        self._next_label += len(association.newborn)
        if not self._sensor.learn:
            return
        self.clutter.count(
            float((1.0 / (1.0 + np.exp(np.minimum(association.explained, 50.0)))).sum())
        )
        track = prior.mixture.track[association.source]
        leads = group_starts(track)
        hit = np.zeros(len(prior.first), bool)
        hit[track[leads]] = association.detection[leads] >= 0
        visible = self._visible[prior.first]
        established = prior.records["confirmed"] & (prior.mixture.weight[prior.first] > 2.0)
        for bounds, rows in ((self.after_hit, ~self._hidden), (self.after_miss, self._hidden)):
            rows = rows & established
            bounds.count(np.count_nonzero(hit & rows), float(visible @ rows))
        self._missed_labels = prior.records["label"][established & ~hit]

    def _observed_volume(self, positions: Array) -> float:
        """With no view and no area, clutter is taken to fill the box round all detections so far."""
        if len(positions):
            self._extent[0] = np.minimum(self._extent[0], positions.min(axis=0))
            self._extent[1] = np.maximum(self._extent[1], positions.max(axis=0))
        sides = np.maximum(self._extent[1] - self._extent[0], _LEAST_EXTENT * self._sensor.noise)
        return float(sides.prod())
