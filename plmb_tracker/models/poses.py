"""Rigid motions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from plmb_tracker.arrays import Array
from plmb_tracker.errors import InputError
from plmb_tracker.models.scan import MAX_COORDINATE


@dataclass(frozen=True)
class Pose:
    """Where a frame is in another: it takes points from the first to the second."""

    rotation: Array  # (3, 3)
    translation: Array  # (3,), m

    @classmethod
    def from_quaternion(cls, translation: Sequence[float], quaternion: Sequence[float]) -> Pose:
        """Make a pose from x, y, z and x, y, z, w. The unset, all-zero quaternion turns nothing."""
        if not all(abs(value) < MAX_COORDINATE for value in (*translation, *quaternion)):
            raise InputError("a pose is not finite")
        length = math.hypot(*quaternion)
        x, y, z, w = (0.0, 0.0, 0.0, 1.0) if length < 1e-9 else (q / length for q in quaternion)
        # This runs for each link of each scan, and SciPy's Rotation takes many times as long.
        rotation = np.array(
            [
                (x * x - y * y - z * z + w * w, 2 * (x * y - z * w), 2 * (x * z + y * w)),
                (2 * (x * y + z * w), y * y - x * x - z * z + w * w, 2 * (y * z - x * w)),
                (2 * (x * z - y * w), 2 * (y * z + x * w), -x * x - y * y + z * z + w * w),
            ]
        )
        return cls(rotation, np.array(translation, float))

    @classmethod
    def from_angles(cls, values: Sequence[float]) -> Pose:
        """Make a pose from [x, y, yaw] or [x, y, z, roll, pitch, yaw]."""
        full = (*values[:2], 0.0, 0.0, 0.0, values[2]) if len(values) == 3 else values
        return cls(Rotation.from_euler("xyz", full[3:]).as_matrix(), np.array(full[:3], float))

    def __matmul__(self, inner: Pose) -> Pose:
        return Pose(self.rotation @ inner.rotation, self.apply(inner.translation))

    def inverse(self) -> Pose:
        """Return the motion back."""
        return Pose(self.rotation.T, -self.translation @ self.rotation)

    def apply(self, points: Array) -> Array:
        """Move one point, or each row."""
        return points @ self.rotation.T + self.translation

    def turn(self, covariances: Array) -> Array:
        """Rotate (n, 3, 3) covariances."""
        return self.rotation @ covariances @ self.rotation.T


IDENTITY = Pose(np.eye(3), np.zeros(3))


def xyz(point: Any) -> tuple[float, float, float]:
    """Return the coordinates of a Point or Vector3 message."""
    return point.x, point.y, point.z


def xyzw(quaternion: Any) -> tuple[float, float, float, float]:
    """Return the components of a Quaternion message."""
    return quaternion.x, quaternion.y, quaternion.z, quaternion.w


def vectors_of(points: Iterable[Any]) -> Array:
    """Return Point or Vector3 messages as an (n, 3) array."""
    return np.array([xyz(point) for point in points], float).reshape(-1, 3)


def in_space(vectors: Array) -> Array:
    """Return (n, 2) or (n, 3) vectors as (n, 3), with z = 0 where there was none."""
    vectors = np.asarray(vectors, float)
    full = np.zeros((len(vectors), 3))
    if vectors.size:
        full[:, : vectors.shape[1]] = vectors
    return full


def directions_of(bearings: Array, elevations: Array) -> Array:
    """Return (n, 3) unit vectors, from angles about z and above the x-y plane."""
    level = np.cos(elevations)
    return np.column_stack([level * np.cos(bearings), level * np.sin(bearings), np.sin(elevations)])


def angles_of(vectors: Array) -> tuple[Array, Array]:
    """Return the bearings and the elevations of (n, 3) vectors."""
    x, y, z = vectors.T
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


def wrapped(angles: Array) -> Array:
    """Return angles between -π and π."""
    return (angles + math.pi) % math.tau - math.pi
