"""The CameraInfo of each sensor that publishes image boxes, live and from bags alike."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any

from plmb_tracker.detectors.camera import Camera
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.decoding.decoders.vision import camera_of
from plmb_tracker.inputs.frames.transforms import frame_name
from plmb_tracker.inputs.topic_names import detection_topics
from plmb_tracker.settings import Settings


class MissingCalibrationError(InputError):
    """A camera's calibration is not known or of no use, at least so far."""


class Calibrations:
    """The latest CameraInfo on each topic, and which of them serves a sensor."""

    def __init__(self, settings: Settings) -> None:
        self._sensors = {name: settings.of_sensor(name) for name in settings.sensor_names}
        self._topics = {
            name: (topic, self._sensors[name].camera_info)
            for name, topic in detection_topics(settings).items()
        }
        self.infos: dict[str, Any] = {}  # by topic

    def resolve(self, sensor: str, boxes_topic: str, info_topic: str) -> None:
        """Take the full names of a sensor's topics. That of its CameraInfo may be empty."""
        self._topics[sensor] = (boxes_topic, info_topic)

    def of(self, sensor: str, frame: str) -> tuple[Camera, str]:
        """Return the camera of a sensor's boxes in a frame, which may be empty, and its frame."""
        boxes_topic, topic = self._topics[sensor]
        key = f"sensors.{sensor}.camera_info"
        if topic and topic not in self.infos:
            raise MissingCalibrationError(f"no CameraInfo has come on {topic}; check {key}")
        try:
            topic = topic or info_topic_for(boxes_topic, frame, self.infos)
        except InputError as error:
            raise MissingCalibrationError(f"{error}; set {key}") from error
        info, rectified = self.infos[topic], self._sensors[sensor].image_rectified
        try:
            return camera_of(info, rectified), _frame_of(info)
        except InputError as error:
            raise MissingCalibrationError(f"{topic}: {error}") from error

    def seeing_from(self, frame: str) -> Camera | None:
        """Return the camera that has this frame as its optical frame or its body's, if any."""
        for info in self.infos.values():
            if frame and frame in (_frame_of(info), _frame_of(info).replace("_optical", "")):
                with contextlib.suppress(InputError):
                    return camera_of(info, False)
        return None


def info_topic_for(boxes_topic: str, frame: str, infos: Mapping[str, Any]) -> str:
    """Return the topic of the CameraInfo that goes with boxes in a frame, or raise InputError.

    It is the nearest by name of those in the same frame, or else of those in a namespace that
    holds the boxes too. Boxes that name no frame may be of any camera.
    """
    own = _namespaces(boxes_topic)

    def shared(topic: str) -> int:
        pairs = list(zip(own, _namespaces(topic)))
        return next((depth for depth, (a, b) in enumerate(pairs) if a != b), len(pairs))

    same = [topic for topic, info in infos.items() if frame and _frame_of(info) == frame]
    siblings = [topic for topic in infos if shared(topic) == len(_namespaces(topic))]
    choices = same or siblings or [t for t, i in infos.items() if not (frame and _frame_of(i))]
    if not choices:
        raise InputError(f"no CameraInfo is beside {boxes_topic} or has its frame {frame!r}")
    most = max(map(shared, choices))
    nearest = sorted((t for t in choices if shared(t) == most), key=lambda t: (len(t), t))
    # One camera may have several, such as a depth image aligned to its colour image.
    if len({_optics(infos[topic]) for topic in nearest}) > 1:
        raise InputError(f"its CameraInfo may be any of {', '.join(nearest)}")
    return nearest[0]


def _namespaces(topic: str) -> list[str]:
    return topic.strip("/").split("/")[:-1]


def _frame_of(info: Any) -> str:
    return frame_name(info.header.frame_id)


def _optics(info: Any) -> tuple[Any, ...]:
    matrix = info.k if hasattr(info, "k") else info.K
    return _frame_of(info), info.binning_x, info.binning_y, *matrix
