"""What a message holds before tf places it, and the parts that decoders make it from."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from plmb_tracker.arrays import Array, Floats, Point, PointRows
from plmb_tracker.detectors.image_boxes import ImageBoxes
from plmb_tracker.detectors.sweep import Fan
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.decoding.covariances import without_markers
from plmb_tracker.inputs.frames.transforms import frame_name
from plmb_tracker.models.foreground import Foreground
from plmb_tracker.models.poses import Pose, directions_of, xyz, xyzw
from plmb_tracker.models.scan import Carrier, Rays
from plmb_tracker.settings import MAX_DETECTIONS
from plmb_tracker.times import stamp_of

LONGEST_SWEEP = 0.3  # s; lidars turn at 5 Hz or more, and a packet takes over a thousandth of this
_LINEAR_ENTRIES = {
    6: [0, 1, 2, 1, 3, 4, 2, 4, 5],
    9: [*range(9)],
    36: [0, 1, 2, 6, 7, 8, 12, 13, 14],
}


class RawPoints(NamedTuple):
    """Returns from surfaces, in which objects have yet to be found."""

    points: PointRows  # (n, 3), in beam order
    beam_step: float | None = None  # rad between a laser's beams; None for a cloud
    fan: Fan | None = None  # of a laser that says when it took each beam
    times: Floats | None = None  # s after the stamp, of each point of a cloud that gives them
    blind: PointRows | None = None  # unit vectors of a laser's beams that say nothing


@dataclasses.dataclass(frozen=True)
class Reading:
    """A message's content, still in its own frame. The arrays are those of a `Scan`."""

    stamp: int | None  # ns; None if the message has no header at all
    frame: str
    positions: PointRows  # (n, 3)
    covariances: Array | None = None
    scores: Array | None = None
    categories: Array | None = None
    sizes: Array | None = None
    axes: PointRows | None = None  # (n, 3): the x axis of each box; NaN where unknown
    frames: Array | None = None  # of each detection, if they are not all in `frame`
    range_rates: Floats | None = None
    velocities: Array | None = None
    velocity_covariances: Array | None = None
    sensor_velocity: Point | None = None
    rays: Rays | None = None
    foreground: Foreground | None = None
    view_angle: float | None = None
    carrier: Carrier | None = None
    image_boxes: ImageBoxes | None = None  # in place of all of the above
    raw: RawPoints | None = None  # likewise
    sensor_pose: Pose | None = None
    has_heading: bool = True  # whether the rotation of `sensor_pose` means anything
    complete_until: int | None = None
    is_scan: bool = True
    warning: str = ""  # of something in the message that cannot be used


def reading_of(header: Any, positions: Any = (), scores: Any = None, **more: Any) -> Reading:
    """Return the reading of a message with this header."""
    positions = np.array(positions, float).reshape(-1, 3)
    stamp, frame = stamp_of(header.stamp), frame_name(header.frame_id)
    return Reading(stamp, frame, positions, scores=scores_of(scores), **more)


def scores_of(values: Any) -> Floats | None:
    """Return a message's scores, with NaN for the unset value 0."""
    if values is None:
        return None
    scores = np.asarray(values, float)
    return np.where(scores == 0, np.nan, scores)


def unless_zero(values: Any) -> Array | None:
    """Return the values, or None if all are zero, as in a field that nobody has filled."""
    numbers = np.asarray(values, float)
    return numbers if numbers.any() else None


def limit(count: int) -> None:
    """Raise InputError if a scan has too many detections."""
    if count > MAX_DETECTIONS:
        raise InputError(f"{count} detections in a scan, over {MAX_DETECTIONS}; cluster them first")


def limited(items: Any) -> Any:
    """Return a message's list of detections, unless it is too long."""
    limit(len(items))
    return items


def covariances_of(entries: Array | None) -> Array | None:
    """Return (n, 3, 3) matrices, or None if none is filled.

    A row has 9 entries, or the 36 of a pose or a twist, or the 6 of an upper triangle.
    """
    if entries is None:
        return None
    matrices = entries[:, _LINEAR_ENTRIES[entries.shape[1]]].reshape(-1, 3, 3)
    if not matrices.any():
        return None
    matrices[matrices[:, 0, 0] == -1] = 0  # how ROS says "unknown"
    return without_markers(matrices) if entries.shape[1] == 6 else matrices


def pose_of(pose: Any) -> Pose:
    """Return the motion that a Pose message stands for."""
    return Pose.from_quaternion(xyz(pose.position), xyzw(pose.orientation))


def rotations_of(quaternions: Array) -> Array:
    """Return (n, 3, 3) rotations. A quaternion that is unset, or no number, turns nothing."""
    lengths = np.linalg.norm(quaternions, axis=1, keepdims=True)
    usable = np.where(np.isfinite(lengths) & (lengths > 1e-9), quaternions, (0, 0, 0, 1))
    return Rotation.from_quat(usable).as_matrix() if len(usable) else np.empty((0, 3, 3))


def axes_of(turns: Array) -> PointRows | None:
    """Return the x axis of each quaternion or yaw. A detector without headings turns nothing."""
    if turns.shape[1] == 1:
        return directions_of(turns[:, 0], np.zeros(len(turns))) if turns.any() else None
    rotations = rotations_of(turns)
    turned = (rotations != np.eye(3)).any(axis=(1, 2))
    return np.where(turned[:, None], rotations[:, :, 0], np.nan) if turned.any() else None
