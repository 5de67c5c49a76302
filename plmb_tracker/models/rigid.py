"""Rigid motions of the plane. A point is a complex number x + iy."""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, PointRows


class Rigid(NamedTuple):
    """A turn about the origin, and then a shift. As a pose, `shift` is the position."""

    turn: complex = 1 + 0j
    shift: complex = 0j

    @classmethod
    def of(cls, values: Sequence[float]) -> Rigid:
        """Make one from [x, y, yaw]. With no values it moves nothing."""
        return cls(cmath.rect(1, values[2]), complex(*values[:2])) if len(values) else cls()

    @property
    def yaw(self) -> float:
        """The angle of the turn, rad."""
        return cmath.phase(self.turn)

    @property
    def values(self) -> tuple[float, float, float]:
        """x, y and yaw."""
        return self.shift.real, self.shift.imag, self.yaw

    def __call__(self, points: Any) -> Any:
        """Move one complex point, or an array of them."""
        return self.turn * points + self.shift

    def __matmul__(self, inner: Rigid) -> Rigid:
        return Rigid(self.turn * inner.turn, self(inner.shift))

    def inverse(self) -> Rigid:
        """Return the motion back."""
        return Rigid(self.turn.conjugate(), -self.shift * self.turn.conjugate())

    def rotation(self, dimensions: int) -> Array:
        """Return the turn as a matrix."""
        matrix, (cos, sin) = np.eye(dimensions), (self.turn.real, self.turn.imag)
        matrix[:2, :2] = (cos, -sin), (sin, cos)
        return matrix

    def apply(self, points: PointRows) -> PointRows:
        """Move one point in 2-D or 3-D, or each row."""
        moved = points @ self.rotation(np.shape(points)[-1]).T
        moved[..., :2] += self.values[:2]
        return moved


UNMOVED = Rigid()
