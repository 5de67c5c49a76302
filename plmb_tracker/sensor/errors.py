"""How the positions of a sensor differ from those of the targets: noise, bias and clock."""

from __future__ import annotations

import cmath
import math

import numpy as np

from plmb_tracker.arrays import Array, Covariances, Floats, Indices, Mask, PointColumns
from plmb_tracker.core.association import Association
from plmb_tracker.models.gaussian import trace
from plmb_tracker.models.motion import STILL
from plmb_tracker.models.rigid import UNMOVED, Rigid
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import Look, is_posed
from plmb_tracker.sensor.estimators import CORRELATED, OUTLYING, WIDE_START, Batch, Regression
from plmb_tracker.sensor.model import Observation
from plmb_tracker.sensor.neighbours import nearest
from plmb_tracker.sensor.noise import LearnedNoise
from plmb_tracker.sensor.statistics import Outcome
from plmb_tracker.settings import Settings

USUAL_TURN = 0.03  # rad, by which a mounting is off
GATE = OUTLYING + 1  # deviations; the one more is for what differs between two views of a target
_SCANS_A_SLOT = 5  # Only one in so many is compared, so its errors have had time to change.
_CLEAR = 1.5  # times nearer to its own track than to any other, for a pairing to be learned from
OTHER_SIDE = 0.3  # rad between two lines of sight, from which they can tell a bias
_LEAST_SHIFT = 0.55  # deviations; a smaller lag does no harm, and cannot be told from a bias
_CLOCK_LEAK = 0.95  # Only differences between clocks show, so what they all share must fade.


class PositionErrors:
    """Noise and calibration, both from the innovations of established tracks.

    The calibration is one regression with four terms: an offset in range, a turn, a depth term, and
    the clock's offset. The depth term is 1 for a camera that reports depth as range. A late sensor
    shows a target behind its track, by the clock's offset times the velocity.

    A loose sensor, whose pose has been corrected, has three more terms: a shift, and a turn about a
    pivot. The fused tracks follow it, so it is fitted to those of the sensors that hold the frame.
    """

    def __init__(self, settings: Settings, name: str, resolution: float = 0.0) -> None:
        """A learned noise starts within a known `resolution`, and stays above half of it."""
        self._sensor = sensor = settings.of_sensor(name)
        noise, by_range, by_bearing, bias, clock = (
            settings.sensor_learns(name, leaf)
            for leaf in ("noise", "range_noise", "bearing_noise", "learn_bias", "clock_offset")
        )
        has_company = len(settings.sensor_names) > 1
        start = sensor.noise * WIDE_START**noise
        start = min(start, resolution) if resolution and noise else start
        by_ray = noise and by_range and by_bearing
        self.noise = LearnedNoise(
            (start, sensor.range_noise, sensor.bearing_noise, 0.0, 0.0),
            (noise, by_ray, by_ray, noise, noise and not resolution),
            has_company,
        )
        self.noise.least = max(self.noise.least, (resolution / 2) ** 2)
        # A noise that was set is taken to cover the bias too.
        self.learns_bias = sensor.learn_bias or (bias and noise and has_company)
        of_bias = np.array([math.hypot(start, sensor.range_noise), USUAL_TURN, 0.5])
        of_clock = 1.5 * settings.period * (clock and has_company)
        self._calibration = Regression(
            (0.0, 0.0, 0.0, sensor.clock_offset), (*(of_bias * self.learns_bias), of_clock)
        )
        self.bias, self.clock_offset = (0.0, 0.0, 0.0), sensor.clock_offset
        self._covers_bias = settings.mode == "sequential" and not noise
        self._batch, self.moves = Batch(), False
        self._last_pose: tuple[float, ...] = ()
        self.is_loose, self._pivot = False, 0j
        self._frame = [0.0, 0.0, 0.0]  # its error in x, y and yaw

    def loosen(self, pivot: complex, shift: float, turn: float) -> None:
        """Learn the errors of its frame too, given their deviations."""
        self.is_loose, self._pivot, old = True, pivot, self._calibration
        self._calibration = Regression((*old.start, 0, 0, 0), (*old.deviations, shift, shift, turn))

    @property
    def refinement(self) -> Rigid:
        """The rigid part of what is taken out of a loose sensor's detections."""
        if not any(self._frame):
            return UNMOVED
        place, (x, y, turn) = complex(*self._last_pose[:2]), self._frame
        place = place if self.moves else self._pivot
        back = cmath.rect(1.0, -turn - self.bias[1])
        return Rigid(back, place - back * place - complex(x, y) - 1j * turn * (place - self._pivot))

    def pose_deviations(self, place: complex | None) -> tuple[float, float]:
        """Return those of the sensor's place, or else of its targets', and of its yaw."""
        if not self.is_loose:
            return self.noise.deviation, USUAL_TURN
        arm = 0 if place is None else 1j * (place - self._pivot)
        effects = np.array([(0, 0, 0, 0, 1, 1j, arm), (0, self.moves, 0, 0, 0, 0, 1)])
        position, yaw = abs(effects @ self._calibration.covariance @ effects.conj().T).diagonal()
        return math.sqrt(position), math.sqrt(yaw)

    def meet(
        self, look: Look, places: Array, velocities: Array, others: Array, noise: float
    ) -> None:
        """Calibrate a loose sensor's tracks against another's. All are complex points of one time.

        `noise` is that of both sensors together.
        """
        corrected = (1, 1j) @ self.corrected(look, np.array([places.real, places.imag]))
        gaps = (corrected + self.clock_offset * velocities)[:, None] - others
        error = gaps[np.arange(len(places)), abs(gaps).argmin(axis=1)]
        rays, arms, one = places - complex(*look.position[:2]), places - self._pivot, 0 * places + 1
        # While a sensor stands, its bias cannot be told from its pose.
        of_bias = np.array([rays / (abs(rays) + 1e-12), 1j * rays, 0 * one]) * self.moves
        effects = np.vstack((of_bias, -velocities, one, 1j * one, 1j * arms))
        doubt = (effects.conj() * (self._calibration.covariance @ effects)).real.sum(axis=0)
        if (meets := abs(error) ** 2 < GATE**2 * (noise**2 + doubt / 2)).any():
            spread = np.full(np.count_nonzero(meets), noise**2 / _SCANS_A_SLOT)
            self._calibrate(effects[:, meets], error[meets], spread)

    def corrected(self, look: Look, positions: PointColumns) -> PointColumns:
        """Return detections with the bias taken out."""
        if not (any(self.bias) or self.is_loose):
            return positions
        offset, turn, depth = self.bias
        ray = positions[0] + 1j * positions[1] - complex(*look.position[:2]) + 1e-12
        along = offset + depth * (ray * cmath.rect(1.0, -look.yaw)).real if depth else offset
        error = ray * (along / abs(ray) + complex(-depth, turn))
        if self.is_loose:
            arm = positions[0] + 1j * positions[1] - self._pivot
            error += complex(*self._frame[:2]) + 1j * self._frame[2] * arm
        return np.array((positions[0] - error.real, positions[1] - error.imag, *positions[2:]))

    def covariances(self, scan: Scan, look: Look) -> Covariances:
        """Return each detection's R: its own, or else the sum of the sensor's terms.

        The last term grows with a box's length.

        A sequential filter compares a scan with tracks that other sensors have just sharpened, and
        would split a target over a bias that is yet to be learned. A set noise is widened for that.
        """
        variances = self.noise.terms.values.copy()
        if self._covers_bias and not self.moves:
            variances[1:3] += 2 * self._calibration.covariance.diagonal()[:2]
        on_each_axis, by_range, by_bearing, in_height, by_size = variances.tolist()
        count, size = scan.positions.shape
        noise = np.zeros((size, size, count))
        diagonal = noise.reshape(size * size, count)[:: size + 1]
        diagonal += on_each_axis + (by_size and by_size * _squared_lengths(scan))
        if size == 3:
            diagonal[2] += in_height
        if by_range or by_bearing:
            ray = (scan.positions - look.position).T
            squared = np.maximum(np.add.reduce(ray * ray), 1e-12)
            diagonal += by_bearing * squared
            noise += ray[:, None] * ray * (by_range / squared - by_bearing)
        if scan.covariances is not None:
            given = scan.covariances.transpose(1, 2, 0)
            noise = np.where(given[0, 0] > 0, given, noise)
        return noise

    def count(
        self,
        observation: Observation,
        association: Association,
        hits: Outcome,
        baseline: float,
        parts: Indices,
    ) -> None:
        """Collect the innovations of some hits. `baseline` leads to the farthest other sensor.

        The `parts` of boxes, like detections with a covariance, say nothing of the usual noise.
        """
        scan, look, tracks = observation[:3]
        pose, axes = (*look.position.tolist(), look.yaw), len(look.position)
        moved, self._last_pose = self._last_pose not in ((), pose), pose
        self.moves |= moved
        if not len(hits.tracks) or not (self.noise.learns or self._calibration.deviations.any()):
            return
        evidence, pairs, count = association.evidence, association.pairs, len(hits.tracks)
        points = evidence.measured[:axes].take(hits.detections, 1)
        innovation = pairs.innovation[:axes].take(hits.pairs, 1)
        stands = tracks.lmb.mixture.tag[pairs.component[hits.pairs]] & STILL > 0
        tells_noise = stands | _are_clear(points, innovation)
        if scan.covariances is not None:
            tells_noise &= scan.covariances[hits.detections, 0, 0] == 0
        if len(parts):
            tells_noise &= (hits.detections[:, None] != parts).all(axis=1)
        of_scan = [*pose[:2], look.yaw, is_posed(scan, self._sensor), moved, baseline]
        self._batch.add(
            np.array(of_scan)[:, None].repeat(count, 1),
            points,
            innovation,
            tracks.velocities.take(hits.tracks, 1),
            trace(pairs.spread[:axes])[hits.pairs],
            trace(evidence.noise[:axes])[hits.detections],
            stands,
            tells_noise,
            _squared_lengths(scan)[hits.detections],
        )

    def refit(self) -> None:
        """Fit both to what was collected, with a row along each line of sight and one across it."""
        if columns := self._batch.take():
            of_scan, points, innovation, velocity, spread, noise, stands, tells_noise, sizes = (
                columns
            )
            x, y, yaw, posed, moved, baseline = of_scan
            ray = points[0] - x + 1j * (points[1] - y) + 1e-12
            distance, to_ray = abs(ray) * posed, ray.conj() / abs(ray)
            error, velocity = (to_ray * (each[0] + 1j * each[1]) for each in (innovation, velocity))
            if self._calibration.deviations.any() and not self.is_loose:
                # A fixed sensor and a standing target repeat one error, which tells nothing. On one
                # robot the tracks follow the sharpest sensor, whose lag would pass for a bias.
                tells = posed * np.maximum(moved, ~stands)
                tells *= self._sensor.learn_bias | (baseline > OTHER_SIDE * distance)
                # For a fixed sensor the depth term is confounded with the others.
                ahead = np.where(tells * moved, np.cos(np.angle(ray) - yaw), 1.0)
                if (ahead < 0).any():  # A sensor that sees behind itself is no camera.
                    self._calibration.deviations[2] = 0.0
                effects = np.array(
                    (tells, 1j * tells * distance, distance * (ahead - 1), -velocity)
                )
                error = self._calibrate(effects, error, spread / len(points))
            if self.noise.learns:
                squared = np.where(posed, (error.real**2, error.imag**2), abs(error) ** 2 / 2)
                squared = np.concatenate((squared, innovation[2:] ** 2))
                columns = [distance, sizes, squared, spread / noise]
                self._fit_noise(*(column[..., tells_noise] for column in columns))
        self.noise.refit()

    def _fit_noise(self, distance: Floats, sizes: Floats, squared: Array, widening: Floats) -> None:
        """The terms are round, along the ray, across it (in rad²), in height, and by size."""
        rows = len(squared)
        features = np.zeros((5, rows, len(distance)))
        features[0], features[1, 0] = 1.0, distance > 0
        features[2, 1:], features[3, 2:], features[4] = distance**2, 1.0, sizes
        columns = features.reshape(5, -1)
        spread = self.noise.terms.values @ columns * np.tile(widening, rows)
        self.noise.add(columns, squared.ravel(), spread, rows)

    def _calibrate(self, effects: Array, error: Array, spread: Floats) -> Array:
        """Refit with each term's effect on the errors. Return them without the lag that it finds.

        That lag is no noise, even if it is another sensor's clock that has to be corrected.
        """
        start, applied = self._sensor.clock_offset, self.clock_offset
        whole = error + np.array((*self.bias, applied, *self._frame)[: len(effects)]) @ effects
        self._calibration.add(
            np.hstack((effects.real, effects.imag)),
            np.append(whole.real, whole.imag),
            CORRELATED * np.tile(spread, 2),
        )
        offset, turn, depth, late, *frame = self._calibration.values.tolist()
        self._frame = frame or self._frame
        self.bias, self.clock_offset = (offset, turn, depth), start
        if (late - start) ** 2 * np.mean(abs(effects[3]) ** 2 / spread) < _LEAST_SHIFT**2:
            return error
        # The promptest sensor is taken to be right.
        self.clock_offset = max(_CLOCK_LEAK * late, min(start, 0.0))
        return error - (late - applied) * effects[3]


def _squared_lengths(scan: Scan) -> Floats:
    if scan.sizes is None:
        return np.zeros(len(scan.positions))
    return np.maximum(scan.sizes[:, 0], scan.sizes[:, 1]) ** 2


def _are_clear(points: PointColumns, innovation: PointColumns) -> Mask | bool:
    """Mark the detections that could hardly be of another of these tracks than their own.

    In a crowd, wrong pairings would widen the noise, and that would make more of them.
    """
    if points.shape[1] < 2:
        return True
    second = nearest(points.T, (points - innovation).T, 2)[0][:, 1]
    return second > _CLEAR * np.hypot.reduce(innovation)
