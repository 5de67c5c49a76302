"""A sensor's range rates or velocities: what they mean, how exact they are, and clutter's own."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Covariances, Floats, Mask, Point, Vectors
from plmb_tracker.core.association import Evidence
from plmb_tracker.learning.notes import Known, Outcome
from plmb_tracker.learning.starts import wide_start
from plmb_tracker.learning.variances import Variances
from plmb_tracker.models.doppler import PositionAndSpeed
from plmb_tracker.models.gaussian import log_density, log_root, trace
from plmb_tracker.models.motion import MotionModel, newborn_speed_variance
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import Look
from plmb_tracker.settings import Settings

_FINEST = 0.1  # of the start
_CORRELATED = 3.0  # a track's velocity errs alike for some scans, so this many count as one
_MEMORY = 300.0  # detections
_STILL = 3.0  # deviations, within which a speed is that of the ground
_LIKE_BIRTHS = 0.2  # the part of the false speeds that is spread like new targets', at least
_UNKNOWN = 100.0  # times a newborn's variance: what a detection with no speed is given


class Speeds(NamedTuple):
    """Those of one scan, with a row for the line of sight or one for each axis."""

    model: PositionAndSpeed
    reported: Vectors  # as the sensor gave them; 0 where it did not
    own: Vectors  # the sensor's own
    over_ground: Vectors
    noise: Covariances
    has_own_noise: Mask  # the learned noise has no part in it


class SpeedLearner:
    """Compares the speeds with those of established tracks, which positions alone can begin.

    It learns the factor from a reported speed to the true one. Until that is known to be 1 or -1,
    the speed is as uncertain as it is large. So a wrong sign, unit or pose loses no target.
    """

    def __init__(self, settings: Settings, name: str, motion: MotionModel) -> None:
        self._sensor, self._motion, self._seconds = (
            settings.of_sensor(name),
            motion,
            settings.period,
        )
        self._learns_noise = settings.sensor_learns(name, "doppler_noise")
        self._learns_factor = settings.sensor_learns(name, "doppler_sign")
        noise = self._sensor.doppler_noise
        start = wide_start("sensor.doppler_noise", noise) if self._learns_noise else noise
        self._noise = Variances([start**2], [(_FINEST * start) ** 2])
        self.sign, self.is_used = self._sensor.doppler_sign, False
        self._information = self._evidence = 0.0  # on the factor
        self._looks: deque[Look] = deque(maxlen=3)
        self._false_count, self._false_still, self._false_variance = 1.0, 0.5, 0.0

    @property
    def deviation(self) -> float:
        """The noise of a speed, m/s."""
        return math.sqrt(self._noise.values[0])

    @property
    def factor(self) -> float | None:
        """The true speed over the reported one, or None until it is known to a fifth."""
        return self._evidence / self._information if self._information > 25.0 else None

    def read(self, scan: Scan, look: Look, evidence: Evidence, lag: float) -> Speeds | None:
        """Return a scan's speeds, if it has any that can be used."""
        self._looks.append(look)
        is_radial = scan.velocities is None
        given = scan.range_rates if is_radial else scan.velocities
        if given is None or not len(given) or not self._sensor.doppler_sign:
            return None
        own_velocity, own_doubt = _velocity_of(self._looks)
        if scan.sensor_velocity is not None:
            own_velocity, own_doubt = scan.sensor_velocity, 0.0
        elif self._sensor.doppler_compensated:
            own_velocity, own_doubt = np.zeros_like(look.position), 0.0
        reported = given.reshape(len(given), -1).T
        is_known = ~np.isnan(reported.sum(axis=0))
        if own_velocity is None or not is_known.any():
            return None
        reported, self.is_used = np.where(is_known, reported, 0.0), True
        own, sign = np.broadcast_to(own_velocity[:, None], evidence.measured.shape), 1
        variances = np.full(len(given), self._noise.values[0])
        if is_radial:
            ray = evidence.measured - look.position[:, None]
            squared = np.maximum((ray * ray).sum(axis=0), 1e-12)
            own, sign = (own * ray).sum(axis=0, keepdims=True) / np.sqrt(squared), self.sign
            across = np.maximum(own_velocity @ own_velocity - own[0] ** 2, 0.0)
            variances += across * trace(evidence.noise) / squared  # the line of sight errs too
        identity = np.eye(len(reported))[:, :, None]
        noise, has_own_noise = identity * variances, ~is_known
        if not is_radial and scan.velocity_covariances is not None:
            stated = scan.velocity_covariances.transpose(1, 2, 0)
            noise, has_own_noise = (
                np.where(stated[0, 0] > 0, stated, noise),
                has_own_noise | (stated[0, 0] > 0),
            )
        doubt = own_doubt + self._factor_doubt(sign) * (reported * reported).sum(axis=0)
        noise += identity * (doubt + ~is_known * _UNKNOWN * newborn_speed_variance(self._motion))
        origin = look.position if is_radial else None
        model = PositionAndSpeed(self._motion, lag, origin, self._seconds)
        return Speeds(model, reported, own, sign * reported + own, noise, has_own_noise)

    def added_to(self, evidence: Evidence, speeds: Speeds) -> Evidence:
        """Return the evidence of positions, with the speeds as further entries."""
        (axes, count), rows = evidence.measured.shape, len(speeds.noise)
        noise = np.zeros((axes + rows, axes + rows, count))
        noise[:axes, :axes], noise[axes:, axes:] = evidence.noise, speeds.noise * self._seconds**2
        log_still, log_moving, log_new = (
            log_density(speeds.over_ground, speeds.noise + np.eye(rows)[:, :, None] * variance)
            - rows * math.log(self._seconds)
            for variance in (0.0, self._false_variance, newborn_speed_variance(self._motion))
        )
        still = min(max(self._false_still, 0.01), 0.99)
        log_false = np.logaddexp(
            math.log(1.0 - _LIKE_BIRTHS)
            + np.logaddexp(math.log(still) + log_still, math.log(1.0 - still) + log_moving),
            math.log(_LIKE_BIRTHS) + log_new,
        )
        log_volume = log_root(evidence.noise) + axes / 2 * math.log(math.tau)
        return evidence._replace(
            model=speeds.model,
            measured=np.concatenate((evidence.measured, speeds.over_ground * self._seconds)),
            noise=noise,
            log_signal_to_clutter=evidence.log_signal_to_clutter - log_false,
            log_birth_density=evidence.log_birth_density + log_new,
            log_birth=evidence.log_birth_density + log_volume,
        )

    def learn(self, speeds: Speeds, known: Known, outcome: Outcome, falseness: Floats) -> None:
        """Take note of how a scan was associated."""
        self._count_false(speeds, falseness)
        tracks = known.established & outcome.hit
        if not tracks.any():
            return
        component, detection = outcome.component[tracks], outcome.detection[tracks]
        mixture, rows = known.prior.mixture, len(speeds.noise)
        expected, _, spread = speeds.model.projected(
            mixture.mean.take(component, 1), mixture.cov.take(component, 2)
        )
        expected = expected[-rows:] / self._seconds
        variance = trace(spread[-rows:, -rows:]) / (rows * self._seconds**2)
        if self._learns_factor:
            reported, relative = speeds.reported[:, detection], expected - speeds.own[:, detection]
            self._count_factor(reported, relative, variance + self._noise.values[0])
        used = ~speeds.has_own_noise[detection]
        if self._learns_noise and used.any():
            squared = ((speeds.over_ground[:, detection] - expected) ** 2).mean(axis=0)
            variance = variance + trace(speeds.noise)[detection] / rows
            self._noise.count(squared[used], variance[used], np.ones((1, np.count_nonzero(used))))

    def _factor_doubt(self, sign: int) -> float:
        """Return the mean square of the factor's distance from `sign`. It starts at 0 ± 1."""
        if not self._learns_factor:
            return 0.0
        variance = 1.0 / (1.0 + self._information)
        return variance + (self._evidence * variance - sign) ** 2

    def _count_factor(self, reported: Vectors, relative: Vectors, variance: Floats) -> None:
        # A speed that is within the noise of zero shows only the noise.
        clear = (reported * reported).sum(axis=0) > _STILL**2 * self._noise.values[0]
        weighted = reported * clear / (_CORRELATED * variance)
        kept = math.exp(-np.count_nonzero(clear) / _MEMORY)
        self._information = kept * self._information + float((weighted * reported).sum())
        self._evidence = kept * self._evidence + float((weighted * relative).sum())
        if len(reported) == 1 and self._evidence:
            self.sign = 1 if self._evidence > 0 else -1

    def _count_false(self, speeds: Speeds, falseness: Floats) -> None:
        squared = (speeds.over_ground**2).mean(axis=0)
        still = squared < _STILL**2 * trace(speeds.noise) / len(speeds.noise)
        count, moving = float(falseness.sum()), falseness * ~still
        self._false_count = min(self._false_count + count, max(_MEMORY, count))
        self._false_still += (float(falseness @ still) - count * self._false_still) / (
            self._false_count
        )
        expected_moving = max(self._false_count * (1.0 - self._false_still), moving.sum(), 1.0)
        self._false_variance += float(moving @ (squared - self._false_variance)) / expected_moving


def _velocity_of(looks: Iterable[Look]) -> tuple[Point | None, float]:
    """Return a sensor's velocity between its last two looks, and the variance of its error."""
    velocities = [
        (later.position - earlier.position) * (1e9 / (later.stamp - earlier.stamp))
        for earlier, later in itertools.pairwise(looks)
        if later.stamp > earlier.stamp
    ]
    if not velocities:
        return None, 0.0
    # It is that of half an interval ago, and a jump of the pose shows as a change too.
    return velocities[-1], math.dist(velocities[0], velocities[-1]) ** 2
