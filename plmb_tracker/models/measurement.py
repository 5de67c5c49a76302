"""What sensors measure: what the filter asks of a measurement model, and the one for positions."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from plmb_tracker.arrays import Covariances, Matrices, Measurements, Point, States
from plmb_tracker.models.gaussian import transformed
from plmb_tracker.models.motion import MotionModel
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import SensorSettings


class MeasurementModel(Protocol):
    """z = h(x) + noise of covariance R. The filter linearizes h at each component's mean."""

    def predicted(self, mean: States) -> Measurements:
        """Return h(m)."""

    def jacobian(self, mean: States) -> Matrices:
        """Return H = ∂h/∂x at each m."""

    def newborn(
        self, measured: Measurements, noise: Covariances, share: float
    ) -> tuple[States, Covariances]:
        """Return the state of a target that is known from one measurement alone.

        What the measurement leaves open comes from the prior at birth, raised to `share`.
        """


class Position:
    """A detection is where a target was in the world frame, `lag` seconds before the stamp."""

    def __init__(self, motion: MotionModel, lag: float = 0.0) -> None:
        self._motion, self._lag = motion, lag
        entries = np.eye(motion.state_size)
        self._jacobian = motion.position(entries) - lag * motion.velocity(entries)

    def predicted(self, mean: States) -> Measurements:
        """Return position − lag × velocity."""
        return self._jacobian @ mean

    def jacobian(self, mean: States) -> Matrices:  # noqa: ARG002
        """Return the one matrix that serves all states."""
        return self._jacobian

    def newborn(
        self, measured: Measurements, noise: Covariances, share: float
    ) -> tuple[States, Covariances]:
        """Return targets that were where they were detected."""
        mean, cov = self._motion.newborn(measured, noise, share)
        if not self._lag:
            return mean, cov
        entries = np.eye(len(mean))
        forward = entries + self._lag * self._motion.position(entries).T @ self._motion.velocity(
            entries
        )
        return forward @ mean, transformed(forward, cov)[1]


class Noise(NamedTuple):
    """A sensor's errors as variances, which add up."""

    round: float  # on each axis, m²
    range: float  # along the line of sight, m²
    bearing: float  # across it, rad²
    height: float = 0.0  # on z, m²

    @classmethod
    def configured(cls, sensor: SensorSettings) -> Noise:
        """Return the noise that the settings give."""
        return cls(sensor.noise**2, sensor.range_noise**2, sensor.bearing_noise**2)

    def of_detections(self, scan: Scan, sensor_position: Point) -> Covariances:
        """Return each detection's covariance R: its own, or else the sensor's."""
        count, size = scan.positions.shape
        noise = np.zeros((size, size, count))
        diagonal = noise.reshape(size * size, count)[:: size + 1]
        diagonal += self.round
        diagonal[2:] += self.height
        if self.range or self.bearing:
            ray = (scan.positions - sensor_position).T
            squared = np.maximum((ray * ray).sum(axis=0), 1e-12)
            diagonal += self.bearing * squared
            noise += ray[:, None] * ray * (self.range / squared - self.bearing)
        if scan.covariances is not None:
            given = scan.covariances.transpose(1, 2, 0)
            noise = np.where(given[0, 0] > 0, given, noise)
        return noise
