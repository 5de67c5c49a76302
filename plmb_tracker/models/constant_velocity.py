"""The motion model that is shipped: nearly constant velocity, in up to four regimes."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Covariances, Floats, Integers, Matrices, PointColumns, States
from plmb_tracker.models.gaussian import conditioned, log_root, transformed
from plmb_tracker.models.motion import REGIMES, STILL, Switches, position_cov
from plmb_tracker.settings import Settings

CALM, LIVELY, MANOEUVRE = 0, 2, 4
_FASTEST = 15.0  # while speed is learned, a newborn may be this many times faster than the start

# Unless the acceleration is set, two regimes lie either side of the usual and a third far above.
_AGILITY = {CALM: 0.5, LIVELY: 2.0, MANOEUVRE: 5.0}
# A moving target sways, and shows a changing side: a random walk of this part of its step a round.
_SWAY = {CALM: 0.1, LIVELY: 0.15, MANOEUVRE: 0.15}
# In each round, a manoeuvre may also change this part of the speed and shift by these deviations.
_MANOEUVRE_TURN, _MANOEUVRE_SHIFT = 0.1, 1.5
_MANOEUVRE_LASTS = 0.3  # the possibility of another round of it
_JOLT = 2.0  # a livelier regime is entered as if it had had this many rounds of its noise already
_ENTRY = {CALM: 0.03, LIVELY: 0.03, MANOEUVRE: 0.0015}  # possibilities, in a round
BRISK = 3.0  # times the usual speed
# A newborn's speed as a multiple of the usual, and its possibility once the usual is known.
_FIRST_SPEEDS = ((1.0, 1.0), (BRISK, 0.2), (math.inf, 0.02))
_IDENTITY = np.eye(3)
_AT_REST = 1e-4  # a still target's speed, relative to the usual: covariances must stay definite


class Scales(NamedTuple):
    """What is usual in the scene. Learning replaces those that are not set."""

    acceleration: float  # m/s over 1 s
    speed: float  # m/s on each axis
    top_speed: float  # likewise
    noise: float  # of a detection, m
    trust: float = 0.0  # in the usual speed, up to 1. At 0 a newborn is as likely to be fast.
    drift: float = 0.0  # m a round, by which a standing target seems to wander while it is seen


class ConstantVelocity:
    """A state is a position and then a velocity.

    A set acceleration gives one moving regime, and `motion.switch` adds standing still.
    """

    def __init__(self, settings: Settings) -> None:
        self._axes, self._period = settings.dimensions, settings.period
        self.state_size = 2 * settings.dimensions
        self._adapts = settings.learns("motion.acceleration")
        self._has_speeds = settings.learns("birth.speed")
        self._wander, self._drifts = settings.motion.wander, settings.learns("motion.wander")
        self._switch = settings.least_switch
        self.unit_shift = _matrices(1.0, self._axes).walk  # the covariance of a shift by 1 m
        speed = settings.birth.speed
        # Shares of this prior are multiplied, so it is the same on every node and is never learned.
        noise = max(sensor.noise for sensor in settings.of_sensors[: len(settings.founders)])
        widest = _FASTEST * max(speed, noise / settings.period / 2)
        self._birth_speed = widest if self._has_speeds else speed
        self.scales = Scales(
            settings.motion.acceleration, speed, self._birth_speed, settings.sensor.noise
        )
        moving = [CALM, LIVELY, MANOEUVRE] if self._adapts else [CALM]
        self._regimes = np.array(moving + [STILL] * bool(self._switch))
        agility, sway, self._log_entry = np.ones(REGIMES), np.zeros(REGIMES), np.zeros(REGIMES)
        for regime in moving if self._adapts else ():
            agility[regime], sway[regime] = _AGILITY[regime], _SWAY[regime] * self._drifts
            self._log_entry[regime] = math.log(_ENTRY[regime])
        agility[STILL::2], manoeuvres = _AT_REST, np.arange(REGIMES) == MANOEUVRE
        # For each regime, the variances that a second adds for each unit of what causes them.
        turn, shift = (
            manoeuvres * part**2 / self._period for part in (_MANOEUVRE_TURN, _MANOEUVRE_SHIFT)
        )
        self._variances = agility**2, turn, shift, sway**2 * self._period

    def position(self, states: Array) -> Array:
        """Return the first half of the rows."""
        return states[: self._axes]

    def velocity(self, states: Array) -> Array:
        """Return the second half."""
        return states[self._axes :]

    def transition(self, seconds: float) -> Matrices:
        """Return F = [[1, Δ], [0, 1]] on each axis."""
        return _matrices(seconds, self._axes).transition

    def process_noise(self, seconds: float, mean: States, regime: Integers) -> Covariances:
        """Return Q = σ_q² [[Δ³/3, Δ²/2], [Δ²/2, Δ]] + wander² [[Δ, 0], [0, 0]] on each axis."""
        unit, scales = _matrices(seconds, self._axes), self.scales
        acceleration: Floats | float = scales.acceleration**2
        wander: Floats | float = self._wander**2
        if len(self._regimes) > 1:
            agility, turn, shift, sway = (row[regime] for row in self._variances)
            acceleration = acceleration * agility
            if self._adapts:
                speed_squared = np.add.reduce(self.velocity(mean) ** 2)
                acceleration += turn * speed_squared
                wander = wander + shift * scales.noise**2 + sway * speed_squared
        return unit.acceleration * acceleration + unit.walk * wander

    def newborn(
        self, positions: PointColumns, position_cov: Covariances, share: Floats | float
    ) -> tuple[States, Covariances]:
        """Return targets whose velocity is 0, with the widest deviation that one may have."""
        return self._at_rest(positions, position_cov, self._birth_speed**2 / share)

    def log_persistence(self, regime: Integers) -> Floats | float:
        """A manoeuvre soon ends. If it lasted, a hidden track could claim any new target."""
        return math.log(_MANOEUVRE_LASTS) * (regime == MANOEUVRE) if self._adapts else 0.0

    def first_regimes(self, mean: States, cov: Covariances) -> Switches | None:
        """Let a newborn be still, or slow, or fast: exchange its wide prior for narrower ones."""
        scales, count = self.scales, mean.shape[1]
        options = [(CALM, self._birth_speed, 1.0)]
        if self._has_speeds:
            options = [
                (CALM, min(factor * scales.speed, scales.top_speed), possibility**scales.trust)
                for factor, possibility in _FIRST_SPEEDS
            ]
        if self._switch:
            options.append((STILL, _AT_REST * scales.speed, 1.0))
        if len(options) == 1:
            return None
        regime, speed, possibility = (np.array(column).repeat(count) for column in zip(*options))
        source = np.arange(len(regime)) % count
        mean, cov, log_fit = self._with_speed(mean.take(source, 1), cov.take(source, 2), speed)
        return Switches(source, regime, np.log(possibility) + log_fit, mean, cov)

    def switches(self, mean: States, cov: Covariances, regime: Integers) -> Switches | None:
        """Let a target stop, set off, calm down or grow lively."""
        if len(self._regimes) == 1:
            return None
        source, option = (regime[:, None] != self._regimes).nonzero()
        old, new = regime[source], self._regimes[option]
        mean, cov = mean.take(source, 1), cov.take(source, 2)
        log_possibility = self._log_entry[new]
        rows = ((old | new) & STILL).nonzero()[0]
        if len(rows):
            speed = self.scales.speed * np.where(new[rows] == STILL, _AT_REST, 1.0)
            mean[:, rows], cov[:, :, rows] = self._at_rest(
                self.position(mean)[:, rows], position_cov(self, cov)[:, :, rows], speed**2
            )
            log_possibility[rows] = math.log(self._switch)
        if self._adapts:
            cov += self.process_noise(self._period, mean, new) * (_JOLT * (new > old))
        return Switches(source, new, log_possibility, mean, cov)

    def between(
        self, seconds: float, mean: States, old: Integers, new: Integers
    ) -> tuple[Covariances, Floats]:
        """Return Q and the log possibility of a step from one regime into the same or another.

        Stopping and setting off are taken as a jump of the velocity.
        """
        noise = self.process_noise(seconds, mean, new) * np.ones(len(new))
        if self._adapts:
            jolt = self.process_noise(self._period, mean, new) * (_JOLT * (new > old))
            noise += transformed(self.transition(seconds), jolt)[1]
            noise += self.unit_shift * (old & STILL) * self.scales.drift**2
        jumps = (old ^ new) & STILL > 0
        variance = jumps * (self.scales.speed**2 + (self.velocity(mean) ** 2).sum(axis=0))
        by_velocity = self.velocity(self.transition(seconds).T)
        noise += (by_velocity.T @ by_velocity)[:, :, None] * variance
        log_entry = np.where(jumps, math.log(self._switch or 1.0), self._log_entry[new])
        return noise, (old != new) * log_entry

    def _with_speed(
        self, mean: States, cov: Covariances, speed: Floats
    ) -> tuple[States, Covariances, Floats]:
        """Return the Gaussians as if born with these deviations of velocity, and their log fit."""
        axes, wide = self._axes, self._birth_speed**2
        identity = np.eye(axes)[:, :, None]
        # N̄(v; 0, speed²) is the wide prior times a measurement of no velocity with this variance.
        variance = speed**2 / np.maximum(1.0 - speed**2 / wide, 1e-9)
        spread = cov[axes:, axes:] + identity * variance
        mean, cov, log_fit = conditioned(mean, cov, -mean[axes:], cov[axes:], spread)
        log_fit += axes / 2 * np.log(wide + variance) - log_root(spread)
        cov[axes:, axes:] += identity * np.maximum(speed**2 - wide, 0.0)
        return mean, cov, log_fit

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
    on_all = np.array(on_one_axis)[:, :, None, :, None] * _IDENTITY[:axes, None, :axes]
    transition, walk, acceleration = on_all.reshape(3, 2 * axes, 2 * axes)
    return _Matrices(transition, walk[:, :, None], acceleration[:, :, None])
