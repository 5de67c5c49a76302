"""Autoware's DetectedObjects. A twist is over ground, and along its object's own axes."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.inputs.decoding.covariances import without_markers
from plmb_tracker.inputs.decoding.decoders.fields import by_row, numbers
from plmb_tracker.inputs.decoding.reading import Reading, covariances_of, rotations_of
from plmb_tracker.inputs.decoding.table import DETECTED_OBJECTS
from plmb_tracker.models.poses import vectors_of, xyz

BOUNDING_BOX, CYLINDER, POLYGON = range(3)


def detected_objects(message: Any) -> Reading:
    """Read DetectedObjects, as far as their flags say that a part is given."""
    reading, motions = by_row(DETECTED_OBJECTS, message), [o.kinematics for o in message.objects]

    def given(flag: str, values: Array, otherwise: float = np.nan) -> Array | None:
        flags = np.array([getattr(motion, flag) for motion in motions], bool)
        return np.where(flags, values.T, otherwise).T if flags.any() else None

    def spreads(flag: str, path: str) -> Array | None:
        entries = given(flag, numbers(motions, path, "covariance"), 0.0)
        return without_markers(covariances_of(entries))

    turns = rotations_of(numbers(motions, "pose_with_covariance.pose.orientation", "orientation"))
    own = numbers(motions, "twist_with_covariance.twist.linear", "velocity")
    reading = dataclasses.replace(
        reading,
        covariances=spreads("has_position_covariance", "pose_with_covariance.covariance"),
        sizes=np.reshape([_size_of(item.shape) for item in message.objects], (-1, 3)),
        axes=given("orientation_availability", turns[:, :, 0]),
        velocities=given("has_twist", np.einsum("nij,nj->ni", turns, own)),
    )
    if reading.velocities is None:
        return reading
    spread = spreads("has_twist_covariance", "twist_with_covariance.covariance")
    spread = None if spread is None else turns @ spread @ turns.swapaxes(1, 2)
    return dataclasses.replace(reading, velocity_covariances=spread, sensor_velocity=np.zeros(3))


def _size_of(shape: Any) -> tuple[float, float, float]:
    length, width, height = xyz(shape.dimensions)
    if shape.type == POLYGON and shape.footprint.points:
        length, width, _ = np.ptp(vectors_of(shape.footprint.points), axis=0)
    return length, length if shape.type == CYLINDER else width, height
