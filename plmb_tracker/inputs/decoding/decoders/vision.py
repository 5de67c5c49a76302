"""Detection3DArray as depth cameras fill it, and the CameraInfo that goes with image boxes."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array, Mask, PointRows
from plmb_tracker.detectors.camera import Camera
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.decoding.decoders.fields import by_row, numbers
from plmb_tracker.inputs.decoding.reading import Reading
from plmb_tracker.inputs.decoding.table import DETECTION_3D
from plmb_tracker.inputs.frames.optical import is_optical
from plmb_tracker.models.poses import IDENTITY, Pose

_FLAT = 0.011  # a Luxonis camera gives each image box a depth of 0.01
_FEWEST_PIXELS = 5.0  # on each side of a box that a network has found


def detection3d_array(message: Any) -> Reading:
    """Read a Detection3DArray. With no box, or one in pixels, the position is in the result."""
    reading = by_row(DETECTION_3D, message)
    centres, sizes = reading.positions, np.asarray(reading.sizes)
    results = numbers(message.detections, "results.best.pose.pose.position", "position")
    in_pixels = _are_image_boxes(centres, sizes, results, reading.frame)[:, None]
    results[in_pixels[:, 0] & (sizes[:, 2] > 0), 1] *= -1  # Luxonis has y up.
    positions = np.where(in_pixels | ~centres.any(axis=1, keepdims=True), results, centres)
    return dataclasses.replace(reading, positions=positions, sizes=np.where(in_pixels, 0.0, sizes))


def camera_of(info: Any, rectified: bool) -> Camera:
    """Return the camera that took the raw or the rectified image, or raise InputError."""

    def entries(name: str) -> Any:
        return np.array(getattr(info, name if hasattr(info, name) else name.upper()), float)

    try:
        projection, rectification = entries("p").reshape(3, 4), entries("r").reshape(3, 3)
        matrix = projection[:, :3] if rectified else entries("k").reshape(3, 3)
        model, bends = ("", []) if rectified else (info.distortion_model, entries("d").tolist())
        binning = np.array([max(info.binning_x, 1), max(info.binning_y, 1)], float)
        roi, whole = info.roi, (info.width, info.height)
    except AttributeError as error:
        raise InputError(f"not the usual layout of a CameraInfo ({error})") from error
    if not (np.isfinite(matrix).all() and matrix[0, 0] > 0 and matrix[1, 1] > 0):
        raise InputError(f"its {'P' if rectified else 'K'} is not filled; calibrate the camera")
    if not all(whole):
        raise InputError("its width and height are not filled")
    mount = _mount(projection, rectification, info.header.frame_id) if rectified else IDENTITY
    size = np.array([roi.width or whole[0], roi.height or whole[1]]) / binning
    matrix[:2, 2] -= (roi.x_offset, roi.y_offset)
    return Camera(matrix[:2] / binning[:, None], size, model, tuple(bends), mount)


def _mount(projection: Array, rectification: Array, frame: str) -> Pose:
    """Return where a rectified camera is in its header's frame: x there shows at P [R x; 1]."""
    rotation = rectification if rectification.any() else np.eye(3)
    if not np.allclose(rotation @ rotation.T, np.eye(3), atol=0.01):
        raise InputError("its R is no rotation; calibrate the camera")
    # Tx and Ty lead from a pair's first camera to its second. Some drivers fill them and yet name
    # the second camera's own frame, which tf has put there already.
    shift = np.zeros(3)
    if "right" not in frame.lower():
        shift[:2] = np.linalg.solve(np.triu(projection[:2, :2]), -projection[:2, 3])
    return Pose(rotation.T, rotation.T @ shift)


def _are_image_boxes(centres: PointRows, sizes: Array, results: PointRows, frame: str) -> Mask:
    """Mark the boxes that are in pixels. A laser's detector may give flat boxes too, in metres."""
    is_flat = (centres[:, 2] == 0) & (sizes[:, 2] < _FLAT)
    is_elsewhere = (results[:, 2] > 0) & (results[:, :2] != centres[:, :2]).any(axis=1)
    is_large = (sizes[:, 2] > 0) & (sizes[:, :2].min(axis=1) > _FEWEST_PIXELS)
    # In an optical frame, z = 0 is beside the lens, where a camera sees nothing.
    is_beside_lens = is_optical(frame) & sizes[:, :2].all(axis=1)
    return is_flat & (is_elsewhere | is_large | is_beside_lens)
