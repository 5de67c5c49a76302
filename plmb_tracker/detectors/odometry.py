"""A sensor's poses, and how far one may be wrong against another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plmb_tracker.arrays import Array, Point
from plmb_tracker.times import SECOND

_DRIFT = 0.05  # of the way driven, and of the angle turned: poor wheel odometry
_VEER = 0.01  # rad for each metre driven
_ACCELERATION = 10.0  # m/s² and rad/s²: a pose that changes more abruptly has been corrected


@dataclass(frozen=True)
class Pose:
    """Where a sensor is, and how it came there. Each pair is a length and an angle."""

    stamp: int  # ns
    origin: Point
    yaw: float
    covered: tuple[float, float] = (0.0, 0.0)  # in all
    jumped: tuple[float, float] = (0.0, 0.0)  # in all, by corrections of the pose
    step: tuple[float, float] = (0.0, 0.0)  # since the sweep before
    rates: Array | None = None  # of x, y, z and yaw, in that step

    def followed_by(self, stamp: int, origin: Point, yaw: float) -> Pose:
        """Return the next pose."""
        change = self._change_to(origin, yaw)
        interval = (stamp - self.stamp) / SECOND
        step, jump = _length_and_angle(change), np.zeros(2)
        if self.rates is not None:
            surprise = _length_and_angle(change - self.rates * interval)
            jump = np.where(surprise > _ACCELERATION * max(interval, 0.1) ** 2 / 2, surprise, 0.0)
        rates = change / interval if interval > 0 and not jump.any() else None
        covered, jumped = self.covered + step, self.jumped + jump
        return Pose(stamp, origin, yaw, tuple(covered), tuple(jumped), tuple(step), rates)

    def apart_from(self, other: Pose) -> Array:
        """Return the length and the angle between two poses."""
        return _length_and_angle(self._change_to(other.origin, other.yaw))

    def _change_to(self, origin: Point, yaw: float) -> Array:
        return np.append(origin - self.origin, (yaw - self.yaw + np.pi) % (2 * np.pi) - np.pi)


def _length_and_angle(change: Array) -> Array:
    return np.array([np.linalg.norm(change[:3]), abs(change[3])])


def stacked(poses: Sequence[Pose]) -> Array:
    """Return (10, poses, 1): x, y, z, yaw, and then the pairs."""
    rows = [(*pose.origin, pose.yaw, *pose.covered, *pose.jumped, *pose.step) for pose in poses]
    return np.array(rows).T[:, :, None]


def errors(first: Array, second: Array, doubt: float) -> tuple[Array, Array]:
    """Return the shift and the angle by which stacked poses may disagree.

    A doubt of 1 stands for poor odometry.
    """
    driven, turned, shifted, swung = np.abs(first[4:8] - second[4:8]).astype(np.float32)
    # A sweep takes time, and its stamp may be off: allow half of the motion in each.
    step, turn = ((first[8:] + second[8:]) / 2).astype(np.float32)
    # Wheels slip in a turn, however well they do on the straight.
    in_turns = max(doubt, 0.5)
    drifted = in_turns * _DRIFT * turned + doubt * _VEER * driven + swung
    shift = doubt * (_DRIFT * driven + step) + drifted * driven / 2 + shifted
    return shift, drifted + in_turns * turn
