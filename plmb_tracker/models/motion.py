"""How targets move: what the filter asks of a motion model."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from plmb_tracker.arrays import (
    Array,
    Covariances,
    Floats,
    Indices,
    Integers,
    Matrices,
    PointColumns,
    States,
)

REGIMES = 8  # a model may number its regimes from 0 to 7
STILL = 1  # the bit that is set in a regime of standing still


class Switches(NamedTuple):
    """Gaussians that have just changed their regime."""

    source: Indices  # the Gaussian that each came from
    regime: Integers
    log_possibility: Floats
    mean: States
    cov: Covariances


class MotionModel(Protocol):
    """x' = F x + noise of covariance Q. Only the model knows what a state's entries mean.

    A regime is one way of moving, such as standing still. A newborn is in regime 0.
    """

    @property
    def state_size(self) -> int:
        """The number of entries in a state."""

    def position(self, states: Array) -> Array:
        """Return the rows of position, from an array whose first axis is the state's."""

    def velocity(self, states: Array) -> Array:
        """Return the rows of velocity, likewise."""

    def transition(self, seconds: float) -> Matrices:
        """Return F."""

    def process_noise(self, seconds: float, mean: States, regime: Integers) -> Covariances:
        """Return Q for each Gaussian, or one for all."""

    def newborn(
        self, positions: PointColumns, position_cov: Covariances, share: Floats | float
    ) -> tuple[States, Covariances]:
        """Return new targets at these positions, with the prior of the rest raised to `share`."""

    def log_persistence(self, regime: Integers) -> Floats | float:
        """Return the log possibility of staying in each regime for a round."""

    def first_regimes(self, mean: States, cov: Covariances) -> Switches | None:
        """Return the alternatives that replace a newborn after its first round, if any."""

    def switches(self, mean: States, cov: Covariances, regime: Integers) -> Switches | None:
        """Return the changes of regime that are possible in a round, if there are any."""


def newborn_speed_variance(motion: MotionModel) -> float:
    """Return the variance of a new target's velocity on an axis."""
    axes = len(motion.position(np.empty(motion.state_size)))
    cov = motion.newborn(np.zeros((axes, 1)), np.eye(axes)[:, :, None], 1.0)[1]
    return float(velocity_cov(motion, cov)[0, 0, 0])


def position_cov(motion: MotionModel, cov: Covariances) -> Covariances:
    """Return the block of position in the covariances of states."""
    return motion.position(motion.position(cov).swapaxes(0, 1))


def velocity_cov(motion: MotionModel, cov: Covariances) -> Covariances:
    """Return the block of velocity, likewise."""
    return motion.velocity(motion.velocity(cov).swapaxes(0, 1))
