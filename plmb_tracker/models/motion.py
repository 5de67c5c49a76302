"""How targets move: what the filter asks of a motion model, and the model that is shipped."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from plmb_tracker.arrays import (
    Array,
    Covariances,
    Floats,
    Indices,
    Integers,
    Mask,
    Matrices,
    PointColumns,
    States,
)
from plmb_tracker.settings import Settings

MOVING, STILL = 0, 1
_AT_REST = 1e-4  # a still target's speed, relative to birth.speed: covariances must stay definite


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

    def switches(
        self, mean: States, cov: Covariances, regime: Integers, newborn: Mask
    ) -> Switches | None:
        """Return the changes of regime that are possible in a round, if there are any."""


def position_cov(motion: MotionModel, cov: Covariances) -> Covariances:
    """Return the block of position in the covariances of states."""
    return motion.position(motion.position(cov).swapaxes(0, 1))


class ConstantVelocity:
    """Nearly constant velocity, or standing still. A state is a position and then a velocity."""

    def __init__(self, settings: Settings) -> None:
        self._motion, self._speed = settings.motion, settings.birth.speed
        self._axes = settings.dimensions
        self.state_size = 2 * settings.dimensions

    def position(self, states: Array) -> Array:
        """Return the first half of the rows."""
        return states[: self._axes]

    def velocity(self, states: Array) -> Array:
        """Return the second half."""
        return states[self._axes :]

    def transition(self, seconds: float) -> Matrices:
        """Return F = [[1, Δ], [0, 1]] on each axis."""
        return _matrices(seconds, self._axes).transition

    def process_noise(self, seconds: float, mean: States, regime: Integers) -> Covariances:  # noqa: ARG002
        """Return Q = σ_q² [[Δ³/3, Δ²/2], [Δ²/2, Δ]] + wander² [[Δ, 0], [0, 0]] on each axis."""
        unit = _matrices(seconds, self._axes)
        noise = unit.acceleration * self._motion.acceleration**2
        if self._motion.switch:
            noise = np.where(regime == STILL, noise * _AT_REST**2, noise)
        return noise + unit.walk * self._motion.wander**2

    def newborn(
        self, positions: PointColumns, position_cov: Covariances, share: Floats | float
    ) -> tuple[States, Covariances]:
        """Return targets whose velocity is 0, with variance birth.speed² / `share`."""
        return self._at_rest(positions, position_cov, self._speed**2 / share)

    def switches(
        self, mean: States, cov: Covariances, regime: Integers, newborn: Mask
    ) -> Switches | None:
        """Let a moving target stop, and a still one set off."""
        if not self._motion.switch:
            return None
        stops = regime == MOVING
        variance = self._speed**2 * np.where(stops, _AT_REST**2, 1.0)
        return Switches(
            np.arange(len(regime)),
            np.where(stops, STILL, MOVING),
            # A newborn was taken to move only for want of a choice.
            np.where(newborn, 0.0, math.log(self._motion.switch)),
            *self._at_rest(self.position(mean), position_cov(self, cov), variance),
        )

    def _at_rest(
        self, positions: PointColumns, position_cov: Covariances, speed_variance: Floats | float
    ) -> tuple[States, Covariances]:
        axes, size, count = self._axes, self.state_size, positions.shape[1]
        mean, cov = np.zeros((size, count)), np.zeros((size, size, count))
        mean[:axes], cov[:axes, :axes] = positions, position_cov
        for axis in range(axes, size):
            cov[axis, axis] = speed_variance
        return mean, cov


class _Matrices(NamedTuple):
    transition: Matrices
    walk: Covariances  # Q of a unit random walk
    acceleration: Covariances  # Q of unit white-noise acceleration


@lru_cache(maxsize=64)
def _matrices(seconds: float, axes: int) -> _Matrices:
    """Unlike the paper's Q, these compose over uneven steps."""
    on_one_axis = [
        [[1.0, seconds], [0.0, 1.0]],
        [[seconds, 0.0], [0.0, 0.0]],
        [[seconds**3 / 3, seconds**2 / 2], [seconds**2 / 2, seconds]],
    ]
    on_all = np.einsum("kab,ij->kaibj", on_one_axis, np.eye(axes))
    transition, walk, acceleration = on_all.reshape(3, 2 * axes, 2 * axes)
    return _Matrices(transition, walk[:, :, None], acceleration[:, :, None])
