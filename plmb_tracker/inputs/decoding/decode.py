"""Sensors' messages to arrays. The messages may come from rclpy or from rosbags."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from plmb_tracker.errors import InputError
from plmb_tracker.inputs.decoding.decoders import autoware, clouds, laser, markers, own, vision
from plmb_tracker.inputs.decoding.decoders.fields import by_row
from plmb_tracker.inputs.decoding.reading import Reading
from plmb_tracker.inputs.decoding.table import ROWS, Row
from plmb_tracker.inputs.definitions import CLOUD_KINDS

_NO_DEPTH = (
    "a detection's position is zero, as from a camera that has no depth there; such detections"
    " are dropped and counted. If most are, check the camera's depth image and its range"
)
# Judging every cloud would cost more than detecting in it, so the vote ends at one of these leads.
# A raw sensor may see little at first, whereas a detector never shows surfaces.
_SURELY_RAW, _SURELY_DETECTIONS = 5, -50


def decode(
    kind: str, message: Any, fields: Mapping[str, str] | None = None, has_boxes: bool = False
) -> Reading:
    """Read a message of a kind in `definitions.KINDS`, or raise InputError.

    A user's `fields` take the place of the type's own row. They are not meant for the player,
    which sends each sensor's scans in one of our types. `has_boxes` is what an empty message may
    not show: whether its topic carries image boxes.
    """
    name = _type_of(message)
    row, what = ROWS.get(name), f"not the usual layout of a {kind} message"
    if fields and not name.startswith("plmb_tracker/"):
        row, what = Row(fields), f"sensor.fields does not fit {name}"
    read = functools.partial(by_row, row, has_boxes=has_boxes) if row else None
    reading: Reading = _guarded(read or _DECODERS[kind], what, message)
    lacks_depth = ~reading.positions.any(axis=1, keepdims=True)
    if kind != "detection3d_array" or not lacks_depth.any():
        return reading
    positions = np.where(lacks_depth, np.nan, reading.positions)
    return dataclasses.replace(reading, positions=positions, warning=_NO_DEPTH)


class CloudKind:
    """Tells whether a source's clouds are detections or raw, where `sensor.type` does not.

    Each cloud that can tell has a vote, so that one odd view does not decide for good.
    """

    def __init__(self, configured: str = "auto") -> None:
        self._lead_of_raw = {"auto": 0, "raw_cloud": _SURELY_RAW}.get(
            configured, _SURELY_DETECTIONS
        )

    def kind(self, kind: str, message: Any) -> str:
        """Return the kind as which to decode a message, or raise InputError."""
        if kind not in CLOUD_KINDS:
            return kind
        if not self.is_settled():
            verdict = _guarded(clouds.is_raw, "not the usual layout of a cloud", message)
            self._lead_of_raw += {True: 1, None: 0, False: -1}[verdict]
        return "raw_cloud" if self.is_raw() else kind

    def is_raw(self) -> bool:
        """Return whether its clouds are taken for raw."""
        return self._lead_of_raw > 0

    def is_settled(self) -> bool:
        """Return whether no further cloud will change that."""
        return not _SURELY_DETECTIONS < self._lead_of_raw < _SURELY_RAW


def _guarded(read: Callable[[Any], Any], misfit: str, message: Any) -> Any:
    try:
        with np.errstate(all="ignore"):  # bad detections are counted by the tracker
            return read(message)
    except InputError:
        raise
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{misfit} ({error})") from error


def _type_of(message: Any) -> str:
    """Return the name of a message's type, which rosbags states and rclpy shows by its module."""
    generated = f"{type(message).__module__.partition('.')[0]}/msg/{type(message).__name__}"
    return getattr(message, "__msgtype__", generated)


# For the types that take more than a row of the table.
_DECODERS: dict[str, Callable[[Any], Reading]] = {
    "scan": own.scan,
    "extended_scan": own.extended_scan,
    "oriented_scan": own.oriented_scan,
    "full_scan": own.full_scan,
    "detection3d_array": vision.detection3d_array,
    "detected_objects": autoware.detected_objects,
    "point_cloud2": clouds.point_cloud2,
    "point_cloud": clouds.point_cloud,
    "raw_cloud": clouds.raw_cloud,
    "laser_scan": laser.laser_scan,
    "radar_scan": clouds.radar_scan,
    "marker_array": markers.marker_array,
}
