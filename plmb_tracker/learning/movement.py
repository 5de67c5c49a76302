"""How fast and how agile the scene's targets usually are."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from plmb_tracker.arrays import Indices
from plmb_tracker.core import lineage
from plmb_tracker.core.indexing import rows_of
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.learning.sensor import Sensor
from plmb_tracker.learning.starts import wide_start
from plmb_tracker.models.constant_velocity import BRISK, CALM, ConstantVelocity, Scales
from plmb_tracker.models.motion import STILL
from plmb_tracker.settings import SCHEMA, Settings

_SETTLING = 6  # steady detections, before which a track's regime is that of its birth or its gap
_STEADY = 2.5  # a gap this many times longer than the last one ends a run of detections
_MEMORY, _FIRST_ROUNDS = 100.0, 8.0  # rounds; the start counts as the latter
_STEP = 4.0  # in the log acceleration over one memory, for each unit of imbalance
_CALM_PART = 0.7  # of the tracks; the rest is shared by two livelier regimes
# The least tracking index σ_q Δ^1.5 / σ. With less, a track would be too slow to show any turn.
_LEAST_INDEX = 0.1
_FIRST_TRUST, _TRUSTED_ROUNDS = 0.3, 20.0


class Movement:
    """Moves the usual acceleration until the calm regime leads in most of the tracks.

    The regimes compete on how well they predict, and the widest can follow any target. So a value
    that is too small or too large corrects itself.
    """

    def __init__(self, motion: ConstantVelocity, settings: Settings) -> None:
        self._motion, self._settings = motion, settings
        self._acceleration = settings.learns("motion.acceleration")
        self._speed = settings.learns("birth.speed")
        self._least_top_speed = motion.scales.top_speed
        scales = motion.scales
        if self._acceleration:
            scales = scales._replace(
                acceleration=wide_start("motion.acceleration", scales.acceleration)
            )
        if self._speed:
            scales = scales._replace(speed=wide_start("birth.speed", scales.speed))
        motion.scales = scales
        self._labels = np.empty(0, np.int64)
        # For each label and a last blank: when it was seen, the interval before, and its run.
        self._runs = np.zeros((3, 1), np.int64)
        self.samples = 0  # rounds with a moving track

    def learn(self, posterior: Lmb, sensors: Sequence[Sensor]) -> None:
        """Set the motion model's scales from a round's tracks."""
        if not (self._acceleration or self._speed):
            return
        motion, period = self._motion, self._settings.period
        acceleration, speed = motion.scales.acceleration, motion.scales.speed
        noise = min(sensor.deviation for sensor in sensors)
        leads = posterior.first[self._settled(posterior)]
        leads = leads[posterior.mixture.tag[leads] & STILL == 0]
        if len(leads):
            self.samples += 1
            gain = 1.0 / min(self.samples + _FIRST_ROUNDS, _MEMORY)
            if self._acceleration:
                calm = np.count_nonzero(lineage.regime(posterior.mixture.tag[leads]) == CALM)
                acceleration *= math.exp(_STEP * gain * (_CALM_PART - calm / len(leads)))
                acceleration = max(acceleration, _LEAST_INDEX * noise / period**1.5)
                acceleration = min(acceleration, SCHEMA["motion.acceleration"].high)
            if self._speed:
                velocity = motion.velocity(posterior.mixture.mean).take(leads, 1)
                found = math.sqrt((velocity * velocity).sum() / velocity.size)
                speed *= (max(found, _LEAST_INDEX * noise / period) / speed) ** (2 * gain)
        if self._acceleration and self._speed:
            # With more, a velocity would mean nothing after one round. Calm targets would pass for
            # standing ones, and the rest would keep on raising it.
            acceleration = min(acceleration, speed / math.sqrt(period))
        top_speed = max(
            self._least_top_speed, BRISK * speed, *(sensor.raw_speed for sensor in sensors)
        )
        trust = 1.0 - (1.0 - _FIRST_TRUST) * _TRUSTED_ROUNDS / (self.samples + _TRUSTED_ROUNDS)
        motion.scales = Scales(acceleration, speed, top_speed, noise, trust)

    def _settled(self, posterior: Lmb) -> Indices:
        """Return the confirmed tracks that this round added to a steady run of detections."""
        rows = posterior.records["confirmed"].nonzero()[0]
        labels, seen = posterior.records["label"][rows], posterior.records["seen"][rows]
        before = rows_of(labels, self._labels)
        last_seen, last_interval, runs = self._runs[:, before]
        interval = np.where(before >= 0, seen - last_seen, 0)
        hit = interval > 0
        steady = interval < _STEADY * np.maximum(last_interval, self._settings.period_ns)
        runs = np.where(hit, (runs + 1) * steady, runs)
        self._labels, self._runs = labels, np.zeros((3, len(rows) + 1), np.int64)
        self._runs[:, :-1] = seen, np.where(hit, interval, last_interval), runs
        return rows[hit & (runs >= _SETTLING)]
