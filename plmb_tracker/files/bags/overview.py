"""A first look at a bag: which topics hold detections, and in which frame to track them."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.errors import InputError
from plmb_tracker.files.bags.bag import Bag
from plmb_tracker.files.bags.records import Topic
from plmb_tracker.files.text import natural_order
from plmb_tracker.frames.transforms import TransformBuffer
from plmb_tracker.messages.decode import Reading, decode
from plmb_tracker.messages.definitions import KINDS, MESSAGE_TYPES

_SAMPLE = 50  # messages of a topic
_TF_SAMPLE = 5000
_RAW_POINTS = 2000  # a cloud with more is a surface, and not one point for each object
_WORLD_FRAMES = ("map", "world", "odom")
_OTHER_USES = re.compile(
    r"particle|path|trajector|waypoint|footprint|costmap|(^|[/_])(plan|map|goals?|truth)($|[/_])"
)
_DRAWINGS = ("truth", "tracks")  # the namespaces by which our own markers are known


@dataclass
class Candidate:
    """A topic of a type that can hold detections."""

    topic: Topic
    readings: list[Reading] = field(default_factory=list)
    objection: str = ""  # why it is not used unless the configuration names it

    @property
    def kind(self) -> str:
        """The value of `sensor.type`."""
        return KINDS[self.topic.type]

    @property
    def frame(self) -> str:
        """The first frame that its messages name."""
        return next((reading.frame for reading in self.readings if reading.frame), "")


class Overview:
    """The candidates and the tf tree, from the first messages of each topic."""

    def __init__(self, bag: Bag) -> None:
        self.transforms = TransformBuffer()
        for topics, static in ((bag.static_tf, True), (bag.moving_tf, False)):
            for record, message in itertools.islice(bag.messages(topics), _TF_SAMPLE):
                if not isinstance(message, InputError):
                    self.transforms.add(message, static, record.received)
        named = {topic.name: topic for topic in bag.counts if topic.type in KINDS}
        self.candidates = [_sampled(bag, named[name]) for name in sorted(named, key=natural_order)]
        self._object_to_copies()

    @property
    def chosen(self) -> list[Candidate]:
        """The candidates to which there is no objection."""
        return [candidate for candidate in self.candidates if not candidate.objection]

    def choose_frame(self, preferred: str) -> str:
        """Return the fixed frame that most chosen topics reach, and object to the others."""
        lines = {c.topic: self.transforms.ancestry(c.frame) for c in self.chosen if c.frame}
        if not lines:
            return preferred
        roots = [line[-1] for line in lines.values()]
        wanted = self.transforms.ancestry(preferred)[-1]
        root = wanted if wanted in roots else max(roots, key=roots.count)
        for candidate in self.chosen:
            if candidate.frame and lines[candidate.topic][-1] != root:
                candidate.objection = f"tf does not connect its frame to {root}; give it a pose"
        line = next(line for line in lines.values() if line[-1] == root)
        usual = next((frame for frame in _WORLD_FRAMES if frame in line), root)
        return preferred if root == wanted else usual

    def _object_to_copies(self) -> None:
        """Keep one topic of each sensor: the same detections twice would count twice."""
        kinds = list(MESSAGE_TYPES)
        kept: list[Candidate] = []
        for candidate in sorted(self.chosen, key=lambda candidate: kinds.index(candidate.kind)):
            twin = next((other for other in kept if _same_source(candidate, other)), None)
            if twin:
                candidate.objection = f"it shows the same objects as {twin.topic.name}"
            elif candidate.kind == "marker_array" and kept and kept[0].kind != "marker_array":
                candidate.objection = "markers are taken for a drawing when there are detections"
            else:
                kept.append(candidate)


def sensor_name(topic: str, taken: set[str]) -> str:
    """Return a name that ROS accepts, and from which the default topic follows if it can."""
    stem = re.sub(r"[^A-Za-z0-9]+", "_", topic.removesuffix("/detections") or topic).strip("_")
    stem = stem if stem[:1].isalpha() else f"sensor_{stem}"
    names = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
    return next(name for name in names if name not in taken)


def _sampled(bag: Bag, topic: Topic) -> Candidate:
    candidate = Candidate(topic)
    problem, drawing = "it has no messages", False
    for _, message in itertools.islice(bag.messages({topic}), _SAMPLE):
        try:
            if isinstance(message, InputError):
                raise message
            candidate.readings.append(decode(candidate.kind, message))
            drawing |= any(marker.ns in _DRAWINGS for marker in getattr(message, "markers", ()))
        except InputError as error:
            problem = str(error)
    sizes = [len(reading.positions) for reading in candidate.readings]
    if not sizes:
        candidate.objection = problem
    elif drawing:
        candidate.objection = "it is a drawing of tracks or truth"
    elif _OTHER_USES.search(topic.name.lower()):
        candidate.objection = "by its name, it holds something other than detections"
    elif candidate.kind.startswith("point_cloud") and np.median(sizes) > _RAW_POINTS:
        candidate.objection = f"a raw cloud of {max(sizes)} points; cluster it first"
    return candidate


def _same_source(one: Candidate, other: Candidate) -> bool:
    if {one.kind, other.kind} == {"radar_scan", "radar_tracks"} and one.frame == other.frame:
        return True
    # Simulated sensors with no noise can agree exactly, and are still two.
    if one.kind == other.kind or all(c.topic.name.endswith("/detections") for c in (one, other)):
        return False
    ours, theirs = (np.concatenate([r.positions[:, :2] for r in c.readings]) for c in (one, other))
    ours, theirs = (points[np.isfinite(points).all(axis=1)] for points in (ours, theirs))
    if not len(ours) or not len(theirs):
        return False
    # Equal up to the rounding of float32, which two real sensors never are.
    gaps = cKDTree(theirs).query(ours)[0]
    return bool(np.mean(gaps <= 1e-6 * (1 + np.abs(ours).max(axis=1))) > 0.8)
