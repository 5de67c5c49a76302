"""How a sensor's rays differ from the directions of the targets."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Covariances, Measurements
from plmb_tracker.core.association import Evidence
from plmb_tracker.learning.notes import Known, Outcome
from plmb_tracker.learning.variances import Variances
from plmb_tracker.models.scan import Rays
from plmb_tracker.models.view import Look
from plmb_tracker.settings import Settings

USUAL_ANGLE = 0.02  # rad
_WIDE_START = 1.6
_FINEST = 0.05  # of the start
_NO_ELEVATION = 0.5  # rad: the deviation of one that is not known, about the horizon
_TURN = 0.03  # rad, prior deviation
_MEMORY = 500.0  # detections
_FIRST_CORRELATION, _FIRST_PAIRS = 0.9, 10.0  # between one ray's error and the next's
_MOST_PERSISTENT = 100.0
_CORRELATED = 30.0  # errors persist from scan to scan, so this many count as one


class RayErrors:
    """An angle, a length across the ray, and a turn of the whole sensor.

    The length is that by which the middle of a target's image misses the target's own.
    """

    def __init__(self, settings: Settings, name: str) -> None:
        sensor = settings.of_sensor(name)
        learns_angle, learns_blur = (
            settings.sensor_learns(name, leaf) for leaf in ("bearing_noise", "noise")
        )
        angle, blur = sensor.bearing_noise or USUAL_ANGLE, sensor.noise
        if learns_angle:
            angle = _WIDE_START * max(angle, min(USUAL_ANGLE, 8 * angle))
        elif learns_blur:  # an angle that was set is first taken to cover all
            blur *= 0.25
        starts = np.array([angle, blur]) ** 2
        least = starts * np.where([learns_angle, learns_blur], _FINEST**2, 1.0)
        self._terms = Variances(starts.tolist(), least.tolist())
        self._learns_turn = sensor.learn_bias or (
            settings.sensor_learns(name, "learn_bias")
            and learns_angle
            and len(settings.sensor_names) > 1
        )
        self.turn = self._information = self._evidence = 0.0
        self._range = 0.0
        self._change, self._size = _FIRST_PAIRS * (1.0 - _FIRST_CORRELATION), _FIRST_PAIRS

    @property
    def angle(self) -> float:
        """The variance of a bearing or an elevation, rad²."""
        return float(self._terms.values[0])

    @property
    def blur(self) -> float:
        """The further variance across the ray, m²."""
        return float(self._terms.values[1])

    @property
    def samples(self) -> int:
        """The rays that those were learned from."""
        return self._terms.samples

    @property
    def persistence(self) -> float:
        """How many rays in a row tell as much of a target's place as one independent ray would."""
        return min(max(2.0 * self._size / max(self._change, 1e-9) - 1.0, 1.0), _MOST_PERSISTENT)

    @property
    def deviation(self) -> float:
        """The noise across a ray at the usual range, m."""
        return math.sqrt(self.blur + self.angle * self._range**2)

    def measured(self, rays: Rays, dimensions: int) -> tuple[float, Measurements, Covariances]:
        """Return a bearing amid the rays, their angles relative to that, and the covariances.

        Angles then jump by a whole turn only where there is no ray.
        """
        bearings, middle = (rays.bearings - self.turn) % math.tau, 0.0
        if len(bearings):
            ordered = np.sort(bearings)
            gaps = np.diff(ordered, append=ordered[0] + math.tau)
            middle = float(ordered[gaps.argmax()] + gaps.max() / 2 - math.pi)
        angles = np.zeros((dimensions - 1, len(bearings)))
        angles[0] = (bearings - middle + math.pi) % math.tau - math.pi
        variances = np.full_like(angles, self.angle)
        if rays.deviations is not None:
            variances += rays.deviations.T[: len(angles)] ** 2
        if dimensions == 3:
            angles[1] = np.nan if rays.elevations is None else rays.elevations
            unknown = np.isnan(angles[1])
            angles[1, unknown], variances[1, unknown] = 0.0, _NO_ELEVATION**2
        return middle, angles, np.eye(len(angles))[:, :, None] * variances

    def learn(self, evidence: Evidence, look: Look, known: Known, outcome: Outcome) -> None:
        """Take note of the innovations of established tracks."""
        tracks = known.established & outcome.hit
        if not tracks.any():
            return
        component, detection = outcome.component[tracks], outcome.detection[tracks]
        mixture, measured = known.prior.mixture, evidence.measured.take(detection, 1)
        expected, _, spread = evidence.model.projected(
            mixture.mean.take(component, 1), mixture.cov.take(component, 2), measured
        )
        innovation, variance = (
            (measured - expected)[0],
            spread[0, 0] + evidence.noise[0, 0, detection],
        )
        ranges = np.maximum(np.linalg.norm(known.positions[tracks] - look.position, axis=1), 1e-6)
        self._range += (ranges.mean() - self._range) / min(self.samples + 1, _MEMORY)
        self._terms.count(innovation**2, variance, np.array([np.ones(len(ranges)), ranges**-2.0]))
        kept = math.exp(-len(ranges) / _MEMORY)
        # Over pairs of a track's successive errors, change / size is 1 less their correlation.
        last, now = known.notes["innovation"][tracks], innovation / np.sqrt(variance)
        known.notes["innovation"][tracks], paired = now, last != 0
        self._change = kept * self._change + float(paired @ (now - last) ** 2) / 2
        self._size = kept * self._size + float(paired @ (now**2 + last**2)) / 2
        if self._learns_turn:
            self._information = kept * self._information + float((1.0 / variance).sum())
            self._evidence = kept * self._evidence + float(
                ((innovation + self.turn) / variance).sum()
            )
            self.turn = self._evidence / (self._information + _CORRELATED / _TURN**2)
