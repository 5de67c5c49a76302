"""The tf topics, and which of them places a sensor."""

from __future__ import annotations

import functools
import itertools
import re
from collections import defaultdict
from collections.abc import Iterable

from plmb_tracker.autoconfig.candidates import Candidate
from plmb_tracker.autoconfig.topics import Topic, Topics, readable
from plmb_tracker.inputs.decoding.reading import Reading
from plmb_tracker.inputs.definitions import KINDS, TF_TYPE
from plmb_tracker.inputs.frames.fixed import is_body_frame, is_fixed_frame
from plmb_tracker.inputs.frames.transforms import (
    COMMON_TF,
    Forest,
    MissingTransformError,
    TransformBuffer,
    frame_name,
)
from plmb_tracker.inputs.topic_names import natural_order
from plmb_tracker.models.poses import Pose
from plmb_tracker.times import SECOND, stamp_of

_SAMPLE = 5000  # messages of a topic
_HISTORY = 3600 * SECOND  # so that the poses of the first scans are kept
_STATIC = "_static"


class TfTrees:
    """The tf topics by tree. A tree has the name of its topic of moving transforms."""

    def __init__(self, source: Topics) -> None:
        self.source = source
        self.trees: dict[str, list[Topic]] = defaultdict(list)
        for topic in sorted(source.topics, key=lambda topic: natural_order(topic.name)):
            if topic.type in (TF_TYPE, "tf/msg/tfMessage") and source.topics[topic]:
                self.trees[topic.name.removesuffix(_STATIC)].append(topic)
        # Others, such as /tf_old or a simulator's true poses, serve only if they are configured.
        self.usual = [name for name in self.trees if name.endswith(COMMON_TF)]
        self.has_own_trees = self.usual not in ([], [COMMON_TF])

    @functools.cached_property
    def start(self) -> Forest:
        """The trees, from the first messages of each topic."""
        forest = Forest(_HISTORY)
        for name in self.trees:
            for topic in sorted(self.trees[name], key=lambda t: is_static(t.name), reverse=True):
                for received, message in readable(self.source, topic, _SAMPLE):
                    forest.add(name, message, is_static(topic.name), received)
        return forest

    def updates(self) -> dict[tuple[str, tuple[str, str]], list[int]]:
        """Read all of tf. Return when each link got a new stamp, by tree, and parent and child."""
        times = defaultdict(list)
        last_stamps: dict[object, int] = {}
        for name, topics in self.trees.items():
            samples = itertools.chain(*(readable(self.source, topic) for topic in topics))
            for received, message in samples:
                for item in message.transforms:
                    key = name, (frame_name(item.header.frame_id), frame_name(item.child_frame_id))
                    stamp = stamp_of(item.header.stamp) or received
                    if stamp != last_stamps.get(key):
                        last_stamps[key] = stamp
                        times[key].append(received)
        return times

    def whole(self, tree: str) -> TransformBuffer:
        """Return the start of a tree with all that the others add to it."""
        return self.start.completed(tree, self.usual)

    def heard_live(self, tree: str) -> TransformBuffer:
        """Return the start of a tree as a node has it, which hears that topic and /tf."""
        return self.start.completed(tree, [COMMON_TF])

    def are_rivals(self, one: str, other: str) -> bool:
        """Return whether two trees are those of two robots with the same frame names."""
        trees = self.start.trees
        return one != other and {one, other} <= trees.keys() and trees[one].is_rival(trees[other])

    def has_rivals(self, sensors: Iterable[Candidate]) -> bool:
        """Return whether the trees of any two sensors are rivals."""
        pairs = itertools.combinations({sensor.tree for sensor in sensors}, 2)
        return any(self.are_rivals(*pair) for pair in pairs)

    def of_namespace(self, topic: str) -> list[str]:
        """Return the trees whose namespace is in a topic's name, the innermost first, and /tf."""

        def is_named(tree: str) -> bool:
            namespace = re.escape(tree.removesuffix(COMMON_TF).lstrip("/"))
            return tree == COMMON_TF or bool(re.search(f"[/_]{namespace}($|[/_])", topic))

        return sorted(filter(is_named, self.usual), key=len, reverse=True)

    def knowing(self, frame: str) -> list[str]:
        """Return the trees that name a frame, or one that the others put above it."""
        return [name for name in self.usual if self._knows(name, frame)]

    def tree_for(self, topic: str, frame: str, world: str) -> str:
        """Return the tree that best places a frame of the detections on this topic.

        The trees of the topic's own namespaces come first, and then /tf. Another robot's tree may
        have the same frame names, so it serves only if the own ones do not know the frame.
        """
        own, knowing = self.of_namespace(topic), self.knowing(frame)
        choices = [name for name in own if name in knowing]
        if choices in ([], [COMMON_TF]):
            choices += knowing
        best, *others = choices or own or self.usual or [COMMON_TF]
        for other in others:
            line = self.heard_live(best).ancestry(frame)
            goes_higher = line[-1] in self.heard_live(other).ancestry(frame)[:-1]
            if goes_higher and world not in line and not self._is_another_robot(other, best):
                best = other
        return best

    def pose_in(self, tree: str, target: Reading, source: Reading) -> Pose | None:
        """Return the pose of one reading's frame in another's, if the start of tf has it."""
        one, other = (
            r.frame if r.frames is None else next(iter(r.frames), "") for r in (target, source)
        )
        stamp = source.stamp or target.stamp or 0
        try:
            return self.whole(tree).lookup(one or other, other or one, stamp)
        except MissingTransformError:
            return None

    def is_above(self, candidate: Candidate, sensor: Candidate) -> bool:
        """Return whether a candidate is in the frame of a sensor's robot or world."""
        frame = candidate.frame
        is_common = is_fixed_frame(frame) or is_body_frame(frame)
        is_ancestor = frame in self.whole(sensor.tree).ancestry(sensor.frame)[1:]
        return frame != sensor.frame and (is_common or is_ancestor)

    def is_other_sensor(self, candidate: Candidate, sensor: Candidate) -> bool:
        """Return whether a candidate's frame shows that it is not made from this sensor."""
        may_be_made = candidate.frame in ("", sensor.frame) or self.is_above(candidate, sensor)
        return not may_be_made or self.are_rivals(candidate.tree, sensor.tree)

    def _is_another_robot(self, tree: str, own: str) -> bool:
        """Return whether a rival has detections of its own, and so is not just a relay of `own`."""
        topics = (topic.name for topic in self.source.topics if topic.type in KINDS)
        is_used = any(self.of_namespace(topic)[:1] == [tree] for topic in topics)
        return is_used and own != COMMON_TF and self.are_rivals(tree, own)

    def _knows(self, tree: str, frame: str) -> bool:
        line = self.whole(tree).ancestry(frame)
        own = self.start.trees.get(tree, TransformBuffer())
        return not set(own.frames()).isdisjoint(line[:-1] or line)


def is_static(topic: str) -> bool:
    """Return whether a tf topic holds static transforms."""
    return topic.endswith(_STATIC)
