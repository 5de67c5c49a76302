"""Sensors' messages to arrays. The messages may come from rclpy or from rosbags."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from plmb_tracker.errors import InputError
from plmb_tracker.frames.poses import vectors_of
from plmb_tracker.messages.decoders import autoware, clouds, laser, markers, own, radar, vision
from plmb_tracker.messages.reading import Reading, limited, reading_of


def decode(kind: str, message: Any) -> Reading:
    """Read a message of a kind in `definitions.MESSAGE_TYPES`, or raise InputError."""
    return _guarded(_DECODERS[kind], kind, message)


class CloudKinds:
    """Tells whether clouds are detections or raw, where `sensor.type` does not, and keeps to it."""

    def __init__(self, configured: Mapping[str, str]) -> None:
        self._is_raw = {
            name: kind == "raw_cloud" for name, kind in configured.items() if kind != "auto"
        }

    def kind(self, source: str, message: Any) -> str:
        """Return the kind as which to decode a PointCloud2, or raise InputError."""
        if source not in self._is_raw:
            verdict = _guarded(clouds.is_raw, "point_cloud2", message)
            if verdict is not None:
                self._is_raw[source] = verdict
        return "raw_cloud" if self._is_raw.get(source) else "point_cloud2"


def _guarded(read: Callable[[Any], Any], kind: str, message: Any) -> Any:
    try:
        with np.errstate(all="ignore"):  # bad detections are counted by the tracker
            return read(message)
    except AttributeError as error:
        raise InputError(f"not the usual layout of a {kind} message ({error})") from error


def _pose_array(message: Any) -> Reading:
    return reading_of(message.header, vectors_of(pose.position for pose in limited(message.poses)))


_DECODERS: dict[str, Callable[[Any], Reading]] = {
    "scan": own.scan,
    "extended_scan": own.extended_scan,
    "pose_array": _pose_array,
    "detection3d_array": vision.detection3d_array,
    "detection2d_array": vision.detection2d_array,
    "detected_objects": autoware.detected_objects,
    "point_cloud2": clouds.point_cloud2,
    "point_cloud": clouds.point_cloud,
    "raw_cloud": clouds.raw_cloud,
    "laser_scan": laser.laser_scan,
    "radar_scan": radar.radar_scan,
    "radar_tracks": radar.radar_tracks,
    "marker_array": markers.marker_array,
}
