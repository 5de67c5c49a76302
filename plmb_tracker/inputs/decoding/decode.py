"""Sensors' messages to arrays. The messages may come from rclpy or from rosbags."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from plmb_tracker.errors import InputError
from plmb_tracker.inputs.decoding.decoders import (
    autoware,
    clouds,
    laser,
    markers,
    own,
    radar,
    vision,
)
from plmb_tracker.inputs.decoding.reading import Reading, limited, reading_of
from plmb_tracker.inputs.definitions import CLOUD_KINDS
from plmb_tracker.models.poses import vectors_of

# Judging every cloud would cost more than detecting in it, so the vote ends at one of these leads.
# A raw sensor may see little at first, whereas a detector never shows surfaces.
_SURELY_RAW, _SURELY_DETECTIONS = 5, -50


def decode(kind: str, message: Any) -> Reading:
    """Read a message of a kind in `definitions.MESSAGE_TYPES`, or raise InputError."""
    return _guarded(_DECODERS[kind], kind, message)


class CloudKinds:
    """Tells whether a source's clouds are detections or raw, where `sensor.type` does not.

    Each cloud that can tell has a vote, so that one odd view does not decide for good.
    """

    def __init__(self, configured: Mapping[str, str]) -> None:
        self._lead_of_raw = Counter(
            {
                name: _SURELY_RAW if kind == "raw_cloud" else _SURELY_DETECTIONS
                for name, kind in configured.items()
                if kind != "auto"
            }
        )

    def kind(self, source: str, kind: str, message: Any) -> str:
        """Return the kind as which to decode a message, or raise InputError."""
        if kind not in CLOUD_KINDS:
            return kind
        if not self.is_settled(source):
            verdict = _guarded(clouds.is_raw, kind, message)
            self._lead_of_raw[source] += {True: 1, None: 0, False: -1}[verdict]
        return "raw_cloud" if self.is_raw(source) else kind

    def is_raw(self, source: str) -> bool:
        """Return whether a source's clouds are taken for raw."""
        return self._lead_of_raw[source] > 0

    def is_settled(self, source: str) -> bool:
        """Return whether no further cloud will change that."""
        return not _SURELY_DETECTIONS < self._lead_of_raw[source] < _SURELY_RAW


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
    "oriented_scan": own.oriented_scan,
    "foreground_scan": own.foreground_scan,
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
