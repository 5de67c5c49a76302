"""What the first messages of a topic show."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from plmb_tracker.errors import InputError
from plmb_tracker.files.bags.bag import Bag
from plmb_tracker.files.bags.records import Topic
from plmb_tracker.frames.transforms import frame_name
from plmb_tracker.messages.calibrations import info_topic_for
from plmb_tracker.messages.decode import CloudKinds, decode
from plmb_tracker.messages.decoders.clouds import is_dense
from plmb_tracker.messages.definitions import CAMERA_INFO_TYPE, KINDS, RAW_KINDS
from plmb_tracker.messages.reading import Reading

_SAMPLE, _RAW_SAMPLE = 50, 3  # messages of a topic
_OTHER_USES = re.compile(
    r"particle|path|trajector|waypoint|footprint|costmap|(^|[/_])(plan|map|goals?|truth)($|[/_])"
)
_DRAWINGS = ("truth", "tracks")  # the namespaces by which our own markers are known


@dataclass
class Candidate:
    """A topic of an input type."""

    topic: Topic
    kind: str  # the value of `sensor.type`
    readings: list[Reading] = field(default_factory=list)
    objection: str = ""  # why it is not used unless the configuration names it
    camera_info: str = ""  # the topic that goes with its image boxes
    camera_frame: str = ""

    @property
    def frame(self) -> str:
        """The frame that most of its messages name, or else its CameraInfo."""
        named = Counter(reading.frame for reading in self.readings if reading.frame)
        return max(named, key=named.__getitem__, default=self.camera_frame)


def camera_infos(bag: Bag) -> dict[str, Any]:
    """Return the first CameraInfo that can be read on each topic."""
    infos = {}
    for topic in (topic for topic in bag.counts if topic.type == CAMERA_INFO_TYPE):
        first = itertools.islice(bag.messages({topic}), _SAMPLE)
        info = next((m for _, m in first if not isinstance(m, InputError)), None)
        if info is not None:
            infos[topic.name] = info
    return infos


def sampled(bag: Bag, topic: Topic) -> Candidate:
    """Return a topic with its first readings, and any objection that it raises by itself."""
    candidate, clouds = Candidate(topic, KINDS[topic.type]), CloudKinds({})
    problem, drawing = "it has no messages", False
    for _, message in itertools.islice(bag.messages({topic}), _SAMPLE):
        try:
            if isinstance(message, InputError):
                raise message
            if candidate.kind == "point_cloud2":
                candidate.kind = clouds.kind(topic.name, message)
            candidate.readings.append(decode(candidate.kind, message))
            drawing |= any(marker.ns in _DRAWINGS for marker in getattr(message, "markers", ()))
        except InputError as error:
            problem = str(error)
        if candidate.kind in RAW_KINDS and len(candidate.readings) >= _RAW_SAMPLE:
            break
    if not candidate.readings:
        candidate.objection = problem
    elif drawing:
        candidate.objection = "it is a drawing of tracks or truth"
    elif _OTHER_USES.search(topic.name.lower()):
        candidate.objection = "by its name, it holds something other than detections"
    elif candidate.kind == "point_cloud" and is_dense(candidate.readings[-1].positions):
        candidate.objection = "it is a raw cloud in the old type; convert it to PointCloud2"
    elif candidate.kind == "detection2d_array":
        _find_camera(candidate, camera_infos(bag))
    return candidate


def _find_camera(candidate: Candidate, infos: dict[str, Any]) -> None:
    try:
        candidate.camera_info = info_topic_for(candidate.topic.name, candidate.frame, infos)
    except InputError as error:
        candidate.objection = f"{error}; set its topic and camera_info"
    else:
        candidate.camera_frame = frame_name(infos[candidate.camera_info].header.frame_id)
