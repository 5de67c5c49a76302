"""What sensors measure: what the filter asks of a measurement model, and the one for positions."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from plmb_tracker.arrays import Array, Covariances, Mask, Matrices, Measurements, Point, States
from plmb_tracker.models.gaussian import transformed
from plmb_tracker.models.motion import MotionModel
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import SensorSettings


class Projection(NamedTuple):
    """Gaussians as a sensor would see them, with h linearized as h(m) + H (x − m)."""

    expected: Measurements  # h(m)
    cross: Matrices  # H P
    spread: Covariances  # H P Hᵀ, and any noise that depends on the state


class MeasurementModel(Protocol):
    """z = h(x) + noise of covariance R."""

    @property
    def is_bent(self) -> bool:
        """Does the best linearization depend on what was measured?"""

    def projected(
        self, mean: States, cov: Covariances, measured: Measurements | None = None
    ) -> Projection:
        """Return the projection of each Gaussian: for the z that it is paired with, if given."""

    def settled(
        self, before: States, mean: States, cov: Covariances, share: float
    ) -> tuple[Covariances, Mask | bool]:
        """Take Gaussians that an update has moved. Return their covariances, and which are located.

        They are a `share` of the whole.
        """

    def newborn(
        self, measured: Measurements, noise: Covariances, share: float
    ) -> tuple[States, Covariances]:
        """Return the state of a target that is known from one measurement alone.

        What the measurement leaves open comes from the prior at birth, raised to `share`. If it
        does not locate the target, each gets an equal number of alternatives, side by side.
        """


class Position:
    """A detection is where a target was in the world frame, `lag` seconds before the stamp."""

    is_bent = False

    def __init__(self, motion: MotionModel, lag: float = 0.0) -> None:
        self._motion, self._lag = motion, lag

    def projected(
        self,
        mean: States,
        cov: Covariances,
        measured: Measurements | None = None,  # noqa: ARG002
    ) -> Projection:
        """Return the Gaussians of position − lag × velocity."""
        cross = self._seen(cov)
        return Projection(self._seen(mean), cross, self._seen(cross.swapaxes(0, 1)))

    def settled(
        self,
        before: States,  # noqa: ARG002
        mean: States,  # noqa: ARG002
        cov: Covariances,
        share: float,  # noqa: ARG002
    ) -> tuple[Covariances, Mask | bool]:
        """A position locates any target."""
        return cov, True

    def newborn(
        self, measured: Measurements, noise: Covariances, share: float
    ) -> tuple[States, Covariances]:
        """Return targets that were where they were detected."""
        motion = self._motion
        mean, cov = motion.newborn(measured, noise, share)
        if not self._lag:
            return mean, cov
        entries = np.eye(len(mean))
        forward = entries + self._lag * motion.position(entries).T @ motion.velocity(entries)
        return forward @ mean, transformed(forward, cov)[1]

    def _seen(self, states: Array) -> Array:
        position = self._motion.position(states)
        return position - self._lag * self._motion.velocity(states) if self._lag else position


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
        if size == 3:
            diagonal[2] += self.height
        if self.range or self.bearing:
            ray = (scan.positions - sensor_position).T
            squared = np.maximum(np.add.reduce(ray * ray), 1e-12)
            diagonal += self.bearing * squared
            noise += ray[:, None] * ray * (self.range / squared - self.bearing)
        if scan.covariances is not None:
            given = scan.covariances.transpose(1, 2, 0)
            noise = np.where(given[0, 0] > 0, given, noise)
        return noise
