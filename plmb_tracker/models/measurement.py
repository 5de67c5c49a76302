"""What sensors measure: what the filter asks of a measurement model, and the one for positions."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from plmb_tracker.arrays import (
    Array,
    Covariances,
    Floats,
    Indices,
    Mask,
    Matrices,
    Measurements,
    States,
)
from plmb_tracker.models.gaussian import transformed
from plmb_tracker.models.motion import MotionModel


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
        self, mean: States, cov: Covariances, measured: Measurements | None = None, /
    ) -> Projection:
        """Return the projection of each Gaussian: for the z that it is paired with, if given."""

    def settled(
        self, before: States, mean: States, cov: Covariances, share: float, /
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


class Evidence(NamedTuple):
    """A scan in the terms of the update. Clutter κ is a density times a volume."""

    model: MeasurementModel
    measured: Measurements  # z
    noise: Covariances  # R
    log_signal_to_clutter: Floats  # log(d_s / clutter density) at each detection
    log_birth_density: Floats  # log of births per unit volume at each detection
    log_miss: Floats  # log d_f at each of the prior's components
    next_label: int
    sensor: int = 0
    # What else is known for or against a component with a detection, as a log factor on d_s.
    log_affinity: Callable[[Indices, Indices], Floats] | None = None
    # For each track, the sensors whose hits on it are likely to be fused, this one included.
    witnesses: Floats | None = None
    has_outliers: Mask | None = None  # the tracks whose detection may be far noisier than R
    # For a measurement that is no position: log γ_b, and the deviation, of a position like it.
    log_birth: Floats | None = None
    birth_deviation: Floats | None = None
    # If errors last from scan to scan: how many scans tell as much as one independent scan would.
    persistence: float = 1.0
    # The tracks that it may move, and that it neither shows to be there nor to be gone.
    only_steers: Mask | None = None
    # For each track, a log factor that counts only in the contest for a detection.
    log_precedence: Floats | None = None


class Position:
    """A detection is where a target was in the world frame, `lag` seconds before the stamp."""

    is_bent = False

    def __init__(self, motion: MotionModel, lag: float = 0.0) -> None:
        self._motion, self._lag = motion, lag

    def projected(
        self, mean: States, cov: Covariances, _measured: Measurements | None = None, /
    ) -> Projection:
        """Return the Gaussians of position − lag × velocity."""
        cross = self._seen(cov)
        return Projection(self._seen(mean), cross, self._seen(cross.swapaxes(0, 1)))

    def settled(
        self, _before: States, _mean: States, cov: Covariances, _share: float, /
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
