"""How fast and how agile the scene's targets usually are, and how many of them stand."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from plmb_tracker.core import lineage
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.models.constant_velocity import BRISK, CALM, ConstantVelocity, Scales
from plmb_tracker.models.gaussian import trace
from plmb_tracker.models.motion import STILL, velocity_cov
from plmb_tracker.sensor.estimators import MEMORY, PRIOR_SAMPLES, WIDE_START
from plmb_tracker.sensor.sensor import Sensor
from plmb_tracker.settings import SCHEMA, Settings

_SETTLING = 6  # rounds, before which a track's regime is still that of its birth
_DRIFT = 0.35  # of the persisting error, in a round
_KEEPS_MOVING = 0.5  # the possibility of another round of motion, where all other targets stand
_STEP = 4.0  # in the log acceleration over one memory, for each unit of imbalance
_CALM_PART = 0.7  # of the tracks; the rest is shared by two livelier regimes
# The least tracking index σ_q Δ^1.5 / σ. With less, a track would be too slow to show any turn.
_LEAST_INDEX = 0.1


class MotionScales:
    """Moves the usual acceleration until the calm regime leads in most of the tracks.

    The regimes compete on how well they predict, and the widest can follow any target. So a value
    that is too small or too large corrects itself. The top speed is that of the raw scans.
    """

    def __init__(self, motion: ConstantVelocity, settings: Settings) -> None:
        self.motion, self._settings = motion, settings
        self._acceleration = settings.learns("motion.acceleration")
        self._speed = settings.learns("birth.speed")
        self._drifts = self._acceleration and settings.learns("motion.wander")
        self._least_top_speed = motion.scales.top_speed
        self.samples = 0  # rounds with a moving track
        self._standing = 0.0  # the part of the tracks that stand
        motion.scales = motion.scales._replace(
            acceleration=motion.scales.acceleration * WIDE_START**self._acceleration,
            speed=motion.scales.speed * WIDE_START**self._speed,
        )

    def with_drift(self, posterior: Lmb) -> Lmb:
        """Keep standing targets from passing for slow movers, which coast away once hidden.

        Errors of detection persist, so even a post seems to wander while it is watched. A standing
        track that was just detected may therefore shift by a part of its noise, unless it is new
        and has yet to show whether it moves. And the more tracks stand, the more a moving component
        loses in a round. A true mover wins that back with each hit. One that is new or hidden is
        spared while its speed is above its own deviation.
        """
        records, mixture, motion = posterior.records, posterior.mixture, self.motion
        if not (self._drifts and len(records)):
            return posterior
        period = self._settings.period_ns
        watched = records["confirmed"] & (records["seen"] > posterior.stamp - period)
        watched &= records["born"] < posterior.stamp - 2 * _SETTLING * period
        watched, stands = watched[mixture.track], mixture.tag & STILL > 0
        speed_squared = np.add.reduce(motion.velocity(mixture.mean) ** 2)
        pays = ~stands & (watched | (speed_squared < trace(velocity_cov(motion, mixture.cov))))
        mixture = mixture._replace(
            cov=mixture.cov + motion.unit_shift * (motion.scales.drift**2 * (watched & stands)),
            log_weight=mixture.log_weight + self._standing * math.log(_KEEPS_MOVING) * pays,
        )
        # Each track's leading component must stay its first.
        if np.count_nonzero(
            mixture.log_weight > mixture.log_weight[posterior.first][mixture.track]
        ):
            mixture = mixture.taken(np.lexsort((-mixture.log_weight, mixture.track)))
        return posterior._replace(mixture=mixture)

    def learn(self, posterior: Lmb, sensors: Collection[Sensor]) -> None:
        """Set the motion model's scales from a round's tracks."""
        if not (self._acceleration or self._speed):
            return
        motion, period, records = self.motion, self._settings.period, posterior.records
        acceleration, speed = motion.scales[:2]
        noise = min(sensor.deviation for sensor in sensors)
        # Prediction caps the odds at 1 / λ_d, so only a run of hits takes a track above that.
        steady = posterior.log_odds() > -math.log(self._settings.motion.death)
        steady &= records["born"] <= posterior.stamp - _SETTLING * self._settings.period_ns
        leads = posterior.first[steady & records["confirmed"]]
        stands = posterior.mixture.tag[leads] & STILL > 0
        if len(leads):
            # One more mover is counted, or a lone slow target would hold itself still.
            part = np.count_nonzero(stands) / (len(leads) + 1)
            self._standing += (part - self._standing) / (MEMORY / 3)
        if len(leads := leads[~stands]):
            self.samples += 1
            gain = 1.0 / min(self.samples + PRIOR_SAMPLES, MEMORY / 3)
            if self._acceleration:
                calm = np.count_nonzero(lineage.regime(posterior.mixture.tag[leads]) == CALM)
                acceleration *= math.exp(_STEP * gain * (_CALM_PART - calm / len(leads)))
                # A noise that is held near a detector's resolution hides the lag of a steady turn.
                blur = min(max(each.deviation, each.positions.resolution) for each in sensors)
                acceleration = max(acceleration, _LEAST_INDEX * blur / period**1.5)
                acceleration = min(acceleration, SCHEMA["motion.acceleration"].high)
            if self._speed:
                velocity = motion.velocity(posterior.mixture.mean).take(leads, 1)
                found = math.sqrt(np.vdot(velocity, velocity) / velocity.size)
                speed *= (max(found, _LEAST_INDEX * noise / period) / speed) ** (2 * gain)
        raws = [sensor.positions.errors.noise.raw for sensor in sensors]
        if self._acceleration and self._speed:
            if self.samples < PRIOR_SAMPLES and (found := max(raw.speed for raw in raws)):
                # If the start is far too lively, every slow target passes for a standing one.
                speed = min(speed, WIDE_START * found)
                acceleration = min(
                    acceleration, WIDE_START * _LEAST_INDEX * speed / math.sqrt(period)
                )
            # With more, a velocity would mean nothing after one round. Calm targets would pass for
            # standing ones, and the rest would keep on raising it.
            acceleration = min(acceleration, speed / math.sqrt(period))
        top_speed = max(self._least_top_speed, BRISK * speed, *(raw.top_speed for raw in raws))
        trust = (self.samples + PRIOR_SAMPLES) / (self.samples + 3 * PRIOR_SAMPLES)
        # Only errors that persist make a target drift, and the raw scans lack those.
        persisting = max(noise**2 - 2 * min(raw.noise for raw in raws) ** 2, 0.0) * self._drifts
        drift = _DRIFT * math.sqrt(persisting)
        motion.scales = Scales(acceleration, speed, top_speed, noise, trust, drift)
