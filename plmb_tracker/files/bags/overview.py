"""A first look at a bag: which topics hold detections, and in which frame to track them."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.errors import InputError
from plmb_tracker.files.bags.bag import Bag
from plmb_tracker.files.bags.records import Topic
from plmb_tracker.files.bags.tf_streams import TfStreams
from plmb_tracker.files.text import natural_order
from plmb_tracker.frames.optical import tf_frame
from plmb_tracker.messages.decode import Reading, decode
from plmb_tracker.messages.definitions import KINDS, MESSAGE_TYPES

_SAMPLE = 50  # messages of a topic
_RAW_POINTS = 2000  # a cloud with more is a surface, and not one point for each object
_WORLD_FRAMES = ("map", "world", "odom")
_ROBOT_FRAMES = ("odom", "base_footprint", "base_link")  # by REP 105, each robot has its own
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
        """The frame that most of its messages name."""
        named = Counter(reading.frame for reading in self.readings if reading.frame)
        return max(named, key=named.__getitem__, default="")


class Overview:
    """The candidates, from the first messages of each topic."""

    def __init__(self, bag: Bag, tf: TfStreams) -> None:
        self._tf = tf
        named = {topic.name: topic for topic in bag.counts if topic.type in KINDS}
        self.candidates = [sampled(bag, named[name]) for name in sorted(named, key=natural_order)]
        self._object_to_copies()

    @property
    def chosen(self) -> list[Candidate]:
        """The candidates to which there is no objection."""
        return [candidate for candidate in self.candidates if not candidate.objection]

    def choose_frame(self, preferred: str, tf_topic: str | None) -> str:
        """Return the fixed frame that most chosen topics reach, and object to the others.

        `tf_topic` is the tree of all sensors, or None if each has the one that suits it.
        """
        framed = [candidate for candidate in self.chosen if candidate.frame]
        if not framed:
            return preferred
        world = tf_frame(preferred)
        names = [tf_topic or self._tf.tree_for(c.topic.name, c.frame, world) for c in framed]
        trees = [self._tf.whole(name) for name in names]
        lines = [tree.ancestry(c.frame) for tree, c in zip(trees, framed)]
        roots = [line[-1] for line in lines]
        reaching = [n for n, tree in enumerate(trees) if tree.connects(framed[n].frame, world)]
        first = reaching[0] if reaching else roots.index(max(roots, key=roots.count))
        usual = next((frame for frame in _WORLD_FRAMES if frame in lines[first]), roots[first])
        frame = world if reaching else usual
        for candidate, name, tree in zip(framed, names, trees):
            if not tree.connects(candidate.frame, frame):
                candidate.objection = f"tf does not connect its frame to {frame}; give it a pose"
            elif (
                not reaching and frame in _ROBOT_FRAMES and self._tf.are_rivals(name, names[first])
            ):
                candidate.objection = f"its {frame} is another robot's; put both in one map"
        return preferred if reaching else frame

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


def sampled(bag: Bag, topic: Topic) -> Candidate:
    """Return what a topic's first messages show."""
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
