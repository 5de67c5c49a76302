"""vision_msgs, and the CameraInfo that goes with image boxes.

The layouts of ROS 1 and Foxy are read too, from a bag that stores its definitions.
"""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from plmb_tracker.detectors.camera import Camera
from plmb_tracker.detectors.image_boxes import ImageBoxes
from plmb_tracker.errors import InputError
from plmb_tracker.frames.poses import vectors_of, xyz
from plmb_tracker.frames.transforms import frame_name
from plmb_tracker.messages.reading import (
    Reading,
    axes_of,
    covariances_of,
    limited,
    linear_part,
    reading_of,
    scores_of,
)
from plmb_tracker.times import stamp_of


def detection3d_array(message: Any) -> Reading:
    """Read a Detection3DArray."""
    detections = limited(message.detections)
    positions = vectors_of(item.bbox.center.position for item in detections)
    scores, categories = np.zeros(len(detections)), np.full(len(detections), "", object)
    covariances = np.zeros((len(detections), 3, 3))
    for row, item in enumerate(detections):
        if item.results:
            best = max(item.results, key=lambda result: _hypothesis(result)[1])
            categories[row], scores[row] = _hypothesis(best)
            covariances[row] = linear_part(best.pose.covariance)
            if not positions[row].any():  # a detector with no boxes gives only this position
                positions[row] = xyz(best.pose.pose.position)
    reading = reading_of(
        message.header,
        positions,
        scores,
        covariances=covariances_of(covariances),
        categories=categories,
        sizes=vectors_of(item.bbox.size for item in detections),
        axes=axes_of([item.bbox.center for item in detections]),
    )
    return _with_inner_header(reading, detections)


def detection2d_array(message: Any) -> Reading:
    """Read a Detection2DArray."""
    detections = limited(message.detections)
    rows = np.array([_box(item.bbox) for item in detections], float).reshape(-1, 5)
    best = [
        max(map(_hypothesis, item.results), key=lambda pair: pair[1], default=("", 0.0))
        for item in detections
    ]
    scores = scores_of([score for _, score in best])
    categories = np.array([name for name, _ in best], object)
    boxes = ImageBoxes(rows[:, :2], rows[:, 2:4], rows[:, 4], scores, categories)
    return _with_inner_header(reading_of(message.header, image_boxes=boxes), detections)


def camera_of(info: Any, rectified: bool) -> Camera:
    """Return the camera that took the raw or the rectified image, or raise InputError."""

    def numbers(name: str) -> Any:
        return np.array(getattr(info, name if hasattr(info, name) else name.upper()), float)

    try:
        matrix = numbers("p").reshape(3, 4)[:, :3] if rectified else numbers("k").reshape(3, 3)
        lens = ("", ()) if rectified else (info.distortion_model, tuple(numbers("d").tolist()))
        binning = np.array([max(info.binning_x, 1), max(info.binning_y, 1)], float)
        roi, whole = info.roi, (info.width, info.height)
    except AttributeError as error:
        raise InputError(f"not the usual layout of a CameraInfo ({error})") from error
    if not (np.isfinite(matrix).all() and matrix[0, 0] > 0 and matrix[1, 1] > 0):
        raise InputError(f"its {'P' if rectified else 'K'} is not filled; calibrate the camera")
    if not all(whole):
        raise InputError("its width and height are not filled")
    size = np.array([roi.width or whole[0], roi.height or whole[1]]) / binning
    matrix[:2, 2] -= (roi.x_offset, roi.y_offset)
    return Camera(matrix[:2] / binning[:, None], size, *lens)


def _box(box: Any) -> tuple[float, ...]:
    centre = getattr(box.center, "position", box.center)
    return centre.x, centre.y, box.size_x, box.size_y, box.center.theta


def _hypothesis(result: Any) -> tuple[str, float]:
    if hasattr(result, "hypothesis"):
        return result.hypothesis.class_id, result.hypothesis.score
    return str(result.id), result.score


def _with_inner_header(reading: Reading, detections: Any) -> Reading:
    """Some detectors fill only the headers of the detections."""
    if not detections:
        return reading
    inner = detections[0].header
    return dataclasses.replace(
        reading,
        stamp=reading.stamp or stamp_of(inner.stamp),
        frame=reading.frame or frame_name(inner.frame_id),
    )
