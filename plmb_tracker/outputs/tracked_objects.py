"""Tracks as Autoware's TrackedObjects."""

from __future__ import annotations

from typing import Any

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.inputs.decoding.decoders.autoware import BOUNDING_BOX
from plmb_tracker.inputs.decoding.table import AUTOWARE_CLASSES
from plmb_tracker.inputs.definitions import AUTOWARE, TRACKED_OBJECTS_TYPE
from plmb_tracker.models.poses import Pose, in_space
from plmb_tracker.outputs.boxes import Boxes
from plmb_tracker.outputs.builder import Builder
from plmb_tracker.outputs.encode import padded

_LABELS = {name: label for label, name in enumerate(AUTOWARE_CLASSES)}
_LABELS |= {"person": _LABELS["pedestrian"], "motorbike": _LABELS["motorcycle"]}
_UNAVAILABLE, _SIGN_UNKNOWN = 0, 1
_STATIONARY = 0.5  # m/s, which the speed is below by two deviations


def tracked_objects_message(build: Builder, boxes: Boxes, frame: str, usual_size: float) -> Any:
    """Return TrackedObjects. Planners need a shape, so an unknown extent is `usual_size`."""
    axes = boxes.positions.shape[1]
    places = padded(boxes.covariances[:, :axes, :axes], 3)
    speeds = padded(boxes.covariances[:, axes:, axes:], 3)
    velocities = in_space(boxes.velocities)
    sizes = np.where(boxes.sizes > 0, boxes.sizes, usual_size)
    fastest = np.linalg.norm(velocities, axis=1) + 2 * np.sqrt(speeds.max(axis=(1, 2)))
    objects = []
    for row, (identity, yaw) in enumerate(zip(boxes.ids.tolist(), boxes.yaws.tolist())):
        kinematics = build(
            f"{AUTOWARE}/TrackedObjectKinematics",
            **motion_fields(
                build, boxes.positions[row], places[row], yaw, velocities[row], speeds[row]
            ),
            # A box's heading may be a detector's, which need not tell front from back.
            orientation_availability=_SIGN_UNKNOWN if yaw else _UNAVAILABLE,
            is_stationary=bool(fastest[row] < _STATIONARY),
        )
        uuid = np.frombuffer(identity.to_bytes(16, "little", signed=True), np.uint8)
        objects.append(
            build(
                f"{AUTOWARE}/TrackedObject",
                object_id=build("unique_identifier_msgs/msg/UUID", uuid=uuid),
                kinematics=kinematics,
                **object_fields(build, boxes.scores[row], boxes.categories[row], sizes[row]),
            )
        )
    return build(TRACKED_OBJECTS_TYPE, header=build.header(boxes.stamp, frame), objects=objects)


def object_fields(build: Builder, score: float, category: str, size: Array) -> dict[str, Any]:
    """Return the fields that a tracked and a detected object have in common."""
    label = _LABELS.get(category.lower(), 0)
    box = build(f"{AUTOWARE}/Shape", type=BOUNDING_BOX, dimensions=build.vector(size))
    return {
        "existence_probability": float(score),
        "classification": [build(f"{AUTOWARE}/ObjectClassification", label=label, probability=1.0)],
        "shape": box,
    }


def motion_fields(
    build: Builder, position: Array, place: Array, yaw: float, velocity: Array, speed: Array
) -> dict[str, Any]:
    """Return the pose and the twist, given with their 3 x 3 covariances along the frame's axes."""
    to_own = Pose.from_angles([0.0, 0.0, -yaw])
    place, speed = padded(np.array([place, to_own.turn(speed)]), 6).reshape(2, 36)
    linear = build.vector(to_own.apply(velocity))
    return {
        "pose_with_covariance": build(
            "geometry_msgs/msg/PoseWithCovariance", pose=build.pose(position, yaw), covariance=place
        ),
        "twist_with_covariance": build(
            "geometry_msgs/msg/TwistWithCovariance",
            twist=build("geometry_msgs/msg/Twist", linear=linear),
            covariance=speed,
        ),
    }
