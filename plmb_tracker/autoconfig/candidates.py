"""What the first messages of a topic show."""

from __future__ import annotations

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from plmb_tracker.arrays import PointRows
from plmb_tracker.autoconfig.topics import (
    SAMPLE,
    Topic,
    Topics,
    affordable,
    first_messages,
    is_own_output,
    readable,
)
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.calibrations import info_topic_for
from plmb_tracker.inputs.decoding.decode import CloudKind, decode
from plmb_tracker.inputs.decoding.reading import Reading
from plmb_tracker.inputs.definitions import CAMERA_INFO_TYPE, CLOUD_KINDS, KINDS, RAW_KINDS
from plmb_tracker.inputs.filters import FrameFilter, frame_of
from plmb_tracker.inputs.frames.transforms import COMMON_TF, frame_name
from plmb_tracker.inputs.odometry import OdometryLink
from plmb_tracker.inputs.sweep_parts import stamps_of_turns
from plmb_tracker.inputs.topic_names import natural_order
from plmb_tracker.settings.field_paths import field_paths
from plmb_tracker.times import SECOND, stamp_of

_RAW_SAMPLE = 5  # raw scans that are kept, since a cloud may have megabytes
_PACED = 200  # raw scans whose stamps show their rate
_SEARCHED = 2000  # messages, among which the first with a target or a partner's stamp are sought
_SHOWN = 5  # messages with targets, from which a topic is judged
_DRAWINGS = ("truth", "tracks")  # the namespaces by which our own markers are known
_LONGEST_DELAY = SECOND  # between the receipts of a message and of what is made from it


@dataclass(eq=False)
class Candidate:
    """A possible sensor: a topic of an input type, or one frame's messages on it."""

    source: Topics
    topic: Topic
    kind: str  # as which its messages are decoded
    only_frame: str = ""  # if it shares its topic with other sensors
    fields: Mapping[str, str] | None = None  # a user's row for its type
    readings: list[Reading] = field(default_factory=list)
    receipts: list[int] = field(default_factory=list)  # ns, of each reading
    objection: str = ""  # why it is not used unless the configuration names it
    camera_info: str = ""  # the topic that goes with its image boxes
    camera_frame: str = ""
    is_apart: bool = False  # tf does not place it, and it may find its own pose
    is_in_use: bool = False  # by a node that chooses again
    tree: str = COMMON_TF  # the tf tree that places it
    odometry: OdometryLink | None = None  # that completes this tree

    @property
    def frame(self) -> str:
        """The frame that most of its messages name, or else its CameraInfo."""
        named = Counter(reading.frame for reading in self.readings if reading.frame)
        return max(named, key=named.__getitem__, default=self.camera_frame)

    @property
    def label(self) -> str:
        """What to call it in a note."""
        return f"{self.topic.name} in {self.only_frame}" if self.only_frame else self.topic.name

    @property
    def stamps(self) -> set[int]:
        """Those of its readings that are set."""
        return {reading.stamp for reading in self.readings if reading.stamp}

    @property
    def is_blank(self) -> bool:
        """Whether none of its readings shows anything."""
        return not any(map(shows_something, self.readings))

    @property
    def is_bare(self) -> bool:
        """Whether its type serves any purpose, and no field says that it is a detector's."""
        fields = (f for r in self.readings for f in (r.scores, r.categories, r.range_rates))
        is_plain_cloud = self.kind in CLOUD_KINDS and all(field is None for field in fields)
        return is_plain_cloud or self.kind == "marker_array"

    def stream(self) -> Iterator[tuple[int, Reading]]:
        """Yield its readings with their times of receipt, and go on with further messages."""
        yield from zip(self.receipts, self.readings)
        further = ((time, r) for time, r in _decoded(self) if isinstance(r, Reading))
        yield from itertools.islice(further, len(self.readings), None)

    def pace(self) -> set[int]:
        """Return the stamps of its first scans, or else the times at which they were received."""
        stamps = self.stamps
        if self.kind in RAW_KINDS:
            messages = list(affordable(self.messages(_PACED)))
            stamps = {stamp_of(message.header.stamp) for message in messages} - {0}
            stamps = stamps_of_turns(messages, stamps) if self.kind == "raw_cloud" else stamps
        if len(stamps) < 2:
            return {received for received, _ in readable(self.source, self.topic, SAMPLE)}
        return stamps

    def messages(self, most: int = SAMPLE) -> Iterator[Any]:
        """Yield its own among the first messages of its topic."""
        own = FrameFilter("", self.only_frame)
        return filter(own.takes, first_messages(self.source, self.topic, most))


def points_of(reading: Reading) -> PointRows:
    """Return the raw returns, or the positions that are finite."""
    positions = reading.positions
    return reading.raw.points if reading.raw else positions[np.isfinite(positions).all(axis=1)]


def shows_something(reading: Reading) -> bool:
    """Return whether a reading has a return, a position or an image box."""
    boxes = reading.image_boxes
    return bool(len(points_of(reading) if boxes is None else boxes.centres))


def moments(one: Candidate, other: Candidate) -> Iterator[tuple[int, Reading, list[Reading]]]:
    """Number the readings that show something, and add the other's at or around each stamp.

    The times of receipt end the search where the two are stamped by different clocks.
    """
    stream = other.stream()
    before, after = None, next(stream, None)
    for number, (received, ours) in enumerate(() if one.is_blank else one.stream()):
        stamp, latest = ours.stamp or received, received + _LONGEST_DELAY
        while after and (after[1].stamp or after[0]) < stamp and after[0] < latest:
            before, after = after, next(stream, None)
        if after is None:
            return
        is_in_step = after[1].stamp == ours.stamp != 0
        if shows_something(ours) and (is_in_step or before or after[0] <= received):
            yield number, ours, [before[1], after[1]] if before and not is_in_step else [after[1]]


def camera_infos(source: Topics) -> dict[str, Any]:
    """Return the first CameraInfo that can be read on each topic."""
    topics = (topic for topic in source.topics if topic.type == CAMERA_INFO_TYPE)
    return {t.name: info for t in topics for info in itertools.islice(first_messages(source, t), 1)}


def all_candidates(source: Topics) -> list[Candidate]:
    """Return the candidates on all topics of an input type, in order of name."""
    named = {topic.name: topic for topic in source.topics if topic.type in KINDS}
    topics = (named[name] for name in sorted(named, key=natural_order))
    return [sampled(source, topic, frame) for topic in topics for frame in _turns(source, topic)]


def accepted(candidates: list[Candidate]) -> list[Candidate]:
    """Return the candidates to which there is no objection."""
    return [candidate for candidate in candidates if not candidate.objection]


def _turns(source: Topics, topic: Topic) -> list[str]:
    """Return the frames that take turns on a topic, or else an empty one that stands for all."""
    frames = []
    if KINDS[topic.type] != "marker_array":  # one drawing may use any number of frames
        frames = [frame_of(message) for message in affordable(first_messages(source, topic))]
    turns = Counter(frame for frame, _ in itertools.groupby(frames) if frame)
    # A frame that never comes back is a stray one, or has been renamed.
    recurring = sorted(frame for frame, count in turns.items() if count > 1)
    return recurring if len(recurring) > 1 else [""]


def sampled(
    source: Topics, topic: Topic, only_frame: str = "", fields: Sequence[str] = ()
) -> Candidate:
    """Return a candidate with its first readings, and any objection that it raises by itself."""
    paths = field_paths(fields, topic.name)
    candidate = Candidate(source, topic, KINDS[topic.type], only_frame, paths)
    if candidate.kind in CLOUD_KINDS and _is_raw(candidate):
        candidate.kind = "raw_cloud"
    problem, shown = "it has no messages", 0
    for count, (received, reading) in enumerate(_decoded(candidate), 1):
        if isinstance(reading, InputError):
            problem = str(reading)
        else:
            candidate.receipts.append(received)
            candidate.readings.append(reading)
            shown += shows_something(reading)
        is_full = candidate.kind in RAW_KINDS and len(candidate.readings) >= _RAW_SAMPLE
        if is_full or (count >= SAMPLE and (shown >= _SHOWN or not candidate.readings)):
            break
    if any(reading.image_boxes is not None for reading in candidate.readings):
        candidate.kind = "detection2d_array"  # yolo_ros has one type with and without depth.
    messages = candidate.messages() if candidate.kind == "marker_array" else ()
    if not candidate.readings:
        candidate.objection = problem
    elif any(marker.ns in _DRAWINGS for message in messages for marker in message.markers):
        candidate.objection = "a drawing of tracks or truth"
    elif is_own_output(topic.name, source.topics):
        candidate.objection = "a tracker's own output"
    elif candidate.kind == "detection2d_array":
        _find_camera(candidate, camera_infos(source))
    return candidate


def _decoded(candidate: Candidate) -> Iterator[tuple[int, Reading | InputError]]:
    source, own = candidate.source, FrameFilter("", candidate.only_frame)
    for received, _, message in itertools.islice(source.messages([candidate.topic]), _SEARCHED):
        try:
            if isinstance(message, InputError):
                raise message
            if own.takes(message):
                yield received, decode(candidate.kind, message, candidate.fields)
        except InputError as error:
            yield received, error


def _is_raw(cloud: Candidate) -> bool:
    clouds = CloudKind()
    for message in cloud.messages():
        with contextlib.suppress(InputError):  # decoding will name it
            clouds.kind(cloud.kind, message)
        if clouds.is_settled():
            break
    return clouds.is_raw()


def _find_camera(candidate: Candidate, infos: dict[str, Any]) -> None:
    try:
        candidate.camera_info = info_topic_for(candidate.topic.name, candidate.frame, infos)
    except InputError as error:
        candidate.objection = f"{error}; set its topic and camera_info"
    else:
        candidate.camera_frame = frame_name(infos[candidate.camera_info].header.frame_id)
