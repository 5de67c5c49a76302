"""How a sensor's detections differ from where the targets are: by noise, bias and clock."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Covariances, Indices, Mask, PointColumns
from plmb_tracker.core.association import Evidence
from plmb_tracker.learning.bias import Bias
from plmb_tracker.learning.clock import Clock
from plmb_tracker.learning.company import Company
from plmb_tracker.learning.neighbours import nearest
from plmb_tracker.learning.noise import NoiseLearner
from plmb_tracker.learning.notes import Known, Outcome
from plmb_tracker.learning.starts import wide_start
from plmb_tracker.models.motion import STILL, MotionModel
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import Look, is_posed
from plmb_tracker.settings import Settings

_TWIN_REACH = 20.0  # deviations
_CLEAR = 1.5  # times nearer to its own track than to any other, for a pairing to be learned from
_OTHER_SIDE = 0.3  # rad between two lines of sight
_TWIN_ROUNDS = 4  # within which another sensor must have seen the track


class Calibration:
    """All three are learned from the innovations of established tracks."""

    def __init__(
        self, settings: Settings, name: str, motion: MotionModel, company: Company
    ) -> None:
        self._company = company
        self._sensor, self._motion = settings.of_sensor(name), motion
        self._period, self._is_sequential = settings.period_ns, settings.mode == "sequential"
        self.noise, self.clock = NoiseLearner(settings, name), Clock(settings, name)
        noise = self._sensor.noise
        noise = wide_start("sensor.noise", noise) if self.noise.learns else noise
        self._usual_offset = math.hypot(noise, self._sensor.range_noise)
        self.bias = Bias(self._sensor, self._usual_offset) if self._sensor.learn_bias else None
        self._first_place: tuple[float, ...] = ()
        self._last_place: tuple[float, ...] = ()
        # A noise that was set is taken to cover the bias too.
        self._may_be_biased = (
            settings.sensor_learns(name, "learn_bias")
            and self.noise.learns
            and len(settings.sensor_names) > 1
        )

    def corrected(self, scan: Scan, look: Look) -> PointColumns:
        """Return the detections with the bias taken out."""
        if self.bias is None and self._may_be_biased and is_posed(scan, self._sensor):
            self.bias = Bias(self._sensor, self._usual_offset)
        positions = scan.positions.T.copy()
        if self.bias is not None:
            positions[:2] -= self.bias.at(look, positions)
        return positions

    def covariances(self, scan: Scan, look: Look) -> Covariances:
        """Return each detection's R.

        A sequential filter compares a scan with tracks that other sensors have just sharpened, and
        would split a target over a bias that is yet to be learned. A learned noise starts wide
        enough to cover that. A set one is widened here: by this sensor's part, and theirs. Only
        a fixed sensor errs the same way for long enough to feed a second track.
        """
        covariances = self.noise.model.of_detections(scan, look.position)
        place = (*look.position.tolist(), look.yaw)
        self._first_place = self._first_place or place
        may_split = self._is_sequential and place == self._first_place and not self.noise.learns
        if may_split and self.bias is not None:
            covariances[:2, :2] += 2 * self.bias.covariances(look, scan.positions.T)
        return covariances

    def learn(
        self, scan: Scan, look: Look, evidence: Evidence, known: Known, outcome: Outcome
    ) -> None:
        """Take note of how a scan was associated."""
        if not (self.noise.learns or self.clock.learns or self.bias is not None):
            return
        tracks = (known.established & outcome.hit).nonzero()[0]
        if not len(tracks):
            return
        missed, twins = self._twins(scan, known, outcome, tracks)
        tracks = np.setdiff1d(tracks, twins) if len(twins) else tracks
        component = outcome.component[np.concatenate((tracks, missed))]
        detection = outcome.detection[np.concatenate((tracks, twins))]
        mixture, model = known.prior.mixture, evidence.model
        mean, noise = mixture.mean.take(component, 1), evidence.noise.take(detection, 2)
        expected, _, spread = model.projected(mean, mixture.cov.take(component, 2))
        innovation = evidence.measured.take(detection, 1) - expected
        spread = spread + noise
        if self.bias is not None and self._can_tell_bias(look, expected):
            # A fixed sensor and a still target give one error over and over, which tells nothing.
            place = (*look.position.tolist(), look.yaw)
            moved, self._last_place = place != self._last_place, place
            new = (mixture.tag[component] & STILL == 0) | moved
            self.bias.count(
                look, scan.positions.T[:2, detection[new]], expected[:2, new], spread[:2, :2, new]
            )
        if self.clock.learns:
            innovation = self.clock.count(
                innovation, self._motion.velocity(mean), spread.trace() / len(spread)
            )
        if self.noise.learns:
            ray = (expected - look.position[:, None]) * is_posed(scan, self._sensor)
            used = np.ones(len(detection), bool)
            used[: len(tracks)] = (mixture.tag[component] & STILL > 0)[: len(tracks)] | _are_clear(
                evidence.measured[:, detection[: len(tracks)]], expected[:, : len(tracks)]
            )
            if scan.covariances is not None:
                used &= scan.covariances[detection, 0, 0] == 0
            self.noise.count(
                innovation[:, used], spread.trace()[used], noise.trace()[used], ray[:, used]
            )

    def _can_tell_bias(self, look: Look, tracks: PointColumns) -> bool:
        """Is it asked for, or does another sensor see these tracks from another side?

        On one robot, the tracks follow the sharpest sensor, and their lag would pass for its bias.
        """
        distance = np.linalg.norm(tracks - look.position[:, None], axis=0).min()
        return self._sensor.learn_bias or self._company.spread(look) > _OTHER_SIDE * distance

    def _twins(
        self, scan: Scan, known: Known, outcome: Outcome, detected: Indices
    ) -> tuple[Indices, Indices]:
        """Return moving tracks that only other sensors feed, each with a detected one beside it.

        If sensors disagree by more than their noise, each feeds its own track of one target, and
        the innovations of those tracks would never show it.
        """
        prior, notes = known.prior, known.notes
        recent = prior.records["seen"] > scan.stamp - _TWIN_ROUNDS * self._period
        foreign = known.established & ~outcome.hit & recent & (notes["streak"] > notes["hits"])
        rows = (foreign & (prior.mixture.tag[prior.first] & STILL == 0)).nonzero()[0]
        if not len(rows):
            return rows, rows
        distance, index = nearest(known.positions[rows], known.positions[detected])
        twins, velocities = detected[index[:, 0]], known.velocities[rows]
        variances = known.variances[rows] + self.noise.deviation**2
        near = distance[:, 0] ** 2 < _TWIN_REACH**2 * variances
        apart = ((velocities - known.velocities[twins]) ** 2).sum(axis=1)
        found = near & (apart < (velocities**2).sum(axis=1) / 4)
        return rows[found], twins[found]


def _are_clear(measured: PointColumns, expected: PointColumns) -> Mask:
    """Mark the detections that could hardly be of another of these tracks than their own.

    In a crowd, wrong pairings would widen the noise, and that would make more of them.
    """
    if expected.shape[1] < 2:
        return np.ones(expected.shape[1], bool)
    second = nearest(measured.T, expected.T, 2)[0][:, 1]
    clear: Mask = second**2 > _CLEAR**2 * ((measured - expected) ** 2).sum(axis=0)
    return clear
