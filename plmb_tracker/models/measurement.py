"""What sensors measure: what the filter asks of a measurement model, and the one for positions."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from plmb_tracker.arrays import Covariances, Matrices, Measurements, Point, States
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
    """A detection is a target's position in the world frame."""

    def __init__(self, motion: MotionModel) -> None:
        self._motion = motion
        self._jacobian = motion.position(np.eye(motion.state_size))

    def predicted(self, mean: States) -> Measurements:
        """Return the positions."""
        return self._motion.position(mean)

    def jacobian(self, mean: States) -> Matrices:  # noqa: ARG002
        """Return the one matrix that picks out a position."""
        return self._jacobian

    def newborn(
        self, measured: Measurements, noise: Covariances, share: float
    ) -> tuple[States, Covariances]:
        """Return targets that are where they were detected."""
        return self._motion.newborn(measured, noise, share)


def position_noise(scan: Scan, sensor: SensorSettings, sensor_position: Point) -> Covariances:
    """Return each detection's covariance R: its own, or else the configured."""
    count, size = scan.positions.shape
    noise = np.zeros((size, size, count))
    diagonal = noise.reshape(size * size, count)[:: size + 1]
    diagonal += sensor.noise**2
    if sensor.range_noise or sensor.bearing_noise:
        ray = (scan.positions - sensor_position).T
        squared = np.maximum((ray * ray).sum(axis=0), 1e-12)
        diagonal += sensor.bearing_noise**2 * squared
        noise += ray[:, None] * ray * (sensor.range_noise**2 / squared - sensor.bearing_noise**2)
    if scan.covariances is not None:
        given = scan.covariances.transpose(1, 2, 0)
        noise = np.where(given[0, 0] > 0, given, noise)
    return noise
