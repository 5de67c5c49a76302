"""tf buffers that need no tf2: they answer at once, or say what is missing."""

from __future__ import annotations

import difflib
import math
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any

from plmb_tracker.errors import InputError
from plmb_tracker.inputs.frames.link import Link
from plmb_tracker.models.poses import IDENTITY, Pose, xyz, xyzw
from plmb_tracker.models.scan import MAX_COORDINATE
from plmb_tracker.times import SECOND, stamp_of

MAX_FRAMES = 10_000
_MOST_COMPARED = 200  # frames, among which one of a similar name is looked for
_MOST_NAMED = 8  # frames, which still fit into a line of a message
_LONGEST_DELAY = 2.0  # s; even a localizer's slow transform comes within this time
COMMON_TF = "/tf"


class MissingTransformError(InputError):
    """The transform is not known, or not yet. `remedy` is for when that keeps happening."""

    def __init__(self, text: str, remedy: str) -> None:
        super().__init__(text)
        self.remedy = remedy


class TransformBuffer:
    """The recent history of every frame, interpolated and never extrapolated, as in tf2."""

    def __init__(self, history: int = 10 * SECOND) -> None:
        self._history = history
        self._links: dict[str, Link] = {}

    def add(self, message: Any, static: bool, received: int) -> int:
        """Take a TFMessage, and return how many of its transforms could not be used."""
        return sum(not self._add(item, static, received) for item in message.transforms)

    def clear(self) -> None:
        """Forget all but the static transforms."""
        self._links = {frame: link for frame, link in self._links.items() if link.static}

    def frames(self) -> list[str]:
        """Return every frame that a transform has named."""
        return sorted({*self._links, *(link.parent for link in self._links.values())})

    def ancestry(self, frame: str) -> list[str]:
        """Return the frame, its parent and so on up to the root."""
        line = {frame: None}
        while frame in self._links and (frame := self._links[frame].parent) not in line:
            line[frame] = None
        return list(line)

    def connects(self, one: str, other: str) -> bool:
        """Return whether two frames have the same root."""
        return self.ancestry(one)[-1] == self.ancestry(other)[-1]

    def moving_links(self, one: str, other: str) -> set[tuple[str, str]]:
        """Return the parent and child of each link between two connected frames that can move."""
        way = set(self.ancestry(one)[:-1]) ^ set(self.ancestry(other)[:-1])
        return {(self._links[f].parent, f) for f in way if not self._links[f].static}

    def is_rigid(self, one: str, other: str) -> bool:
        """Return whether static transforms alone join two frames."""
        return self.connects(one, other) and not self.moving_links(one, other)

    def is_rival(self, other: TransformBuffer) -> bool:
        """Return whether both place some frame, as the trees of two like robots do."""
        return not self._links.keys().isdisjoint(other._links)

    def joined(self, others: Iterable[TransformBuffer]) -> TransformBuffer:
        """Return this tree, for reading, with each frame that just one of its non-rivals places."""
        offers = [other._links for other in others if not self.is_rival(other)]
        counts = Counter(frame for links in offers for frame in links)
        whole = TransformBuffer(self._history)
        whole._links = self._links | {
            frame: link for links in offers for frame, link in links.items() if counts[frame] == 1
        }
        return whole

    def lookup(self, target: str, source: str, stamp: int) -> Pose:
        """Return the pose of `source` in `target`, or raise MissingTransformError."""
        up, down = self.ancestry(source), self.ancestry(target)
        shared = set(down)
        common = next((frame for frame in up if frame in shared), None)
        if common is None:
            text = self.why_apart(target, source)
            raise MissingTransformError(text, remedy=text)
        up, down = up[: up.index(common)], down[: down.index(common)]
        for frame in up + down:
            link = self._links[frame]
            stamps = link.history_for(stamp).stamps
            if not link.static and not stamps[0] <= stamp <= stamps[-1]:
                late = stamp > stamps[-1]
                gap = (stamp - stamps[-1] if late else stamps[0] - stamp) / SECOND
                raise _out_of_reach(f"tf for {frame!r} in {link.parent!r}", gap, late)
        pose = self._chain(up, stamp)
        return self._chain(down, stamp).inverse() @ pose if down else pose

    def why_apart(self, target: str, source: str) -> str:
        """Return why a sensor's frame does not lead to the world frame, and what to do."""
        root, known = self.ancestry(source)[-1], self.frames()
        if source in known:
            advice = f"its tree ends at {root!r}; publish the missing transform, or track in that"
            advice += " frame with the top-level key `frame`"
        else:
            others = [frame for frame in known if frame != target]
            # This runs for each scan that waits, so a huge tree is not searched.
            alike = difflib.get_close_matches(source, others[:_MOST_COMPARED], n=1)
            named = alike or (sorted(others) if len(others) <= _MOST_NAMED else [])
            advice = "tf has no such frame"
            if named:
                advice += f", but it has {', '.join(map(repr, named))}"
            advice += (
                "; correct that name, or publish the transform. Image boxes can have"
                " sensors.NAME.frame instead, and a sensor that never moves sensors.NAME.pose. A"
                f" laser can be tracked alone with the top-level frame: {source}_at_start"
            )
        return f"tf does not connect {source!r} to {target!r}: {advice}"

    def _chain(self, frames: list[str], stamp: int) -> Pose:
        pose, *outer = [self._links[frame].at(stamp) for frame in frames] or [IDENTITY]
        for link in outer:
            pose = link @ pose
        return pose

    def _add(self, item: Any, static: bool, received: int) -> bool:
        parent, child = frame_name(item.header.frame_id), frame_name(item.child_frame_id)
        translation, quaternion = xyz(item.transform.translation), xyzw(item.transform.rotation)
        length = math.hypot(*quaternion)
        usable = abs(length - 1) < 0.1 and math.hypot(*translation) < MAX_COORDINATE
        full = child not in self._links and len(self._links) >= MAX_FRAMES
        if not (usable and parent and child) or parent == child or full:
            return False
        link = self._links.get(child)
        if link is None or static or (link.static, link.parent) != (False, parent):
            link = self._links[child] = Link(parent, static, self._history)
        sample = (*translation, *(part / length for part in quaternion))
        link.add(stamp_of(item.header.stamp) or received, sample, received)
        return True


class Forest:
    """A tree for each tf topic. Robots may use the same frame names, so trees are not merged.

    A tree with a gap is completed from the others, but never from a rival: one that places some
    of the same frames, and so describes another robot.
    """

    def __init__(self, history: int = 10 * SECOND) -> None:
        self._history = history
        self.trees: dict[str, TransformBuffer] = {}

    def add(self, topic: str, message: Any, static: bool, received: int) -> int:
        """Take a TFMessage, and return how many of its transforms could not be used."""
        if topic not in self.trees:
            self.trees[topic] = TransformBuffer(self._history)
        return self.trees[topic].add(message, static, received)

    def clear(self) -> None:
        """Forget all but the static transforms."""
        for tree in self.trees.values():
            tree.clear()

    def frames(self) -> list[str]:
        """Return every frame that a transform has named."""
        return sorted({frame for tree in self.trees.values() for frame in tree.frames()})

    def tree(self, topic: str, one: str, other: str) -> TransformBuffer:
        """Return a topic's tree, completed from the others if it does not connect two frames."""
        tree = self.trees.get(topic)
        if tree is None or not tree.connects(one, other):
            return self.completed(topic, self.trees)
        return tree

    def completed(self, topic: str, lenders: Collection[str]) -> TransformBuffer:
        """Return a topic's tree, for reading, with what it lacks from those of the `lenders`."""
        if topic not in self.trees:  # until it is heard, its rivals cannot be told
            return TransformBuffer()
        tree = self.trees[topic]
        if COMMON_TF in lenders and COMMON_TF in self.trees:
            tree = tree.joined([self.trees[COMMON_TF]])
        return tree.joined([other for name, other in self.trees.items() if name in lenders])


def _out_of_reach(subject: str, gap: float, is_late: bool) -> MissingTransformError:
    if not is_late:
        remedy = f"{subject} is stamped later than the scans; stamp both by one clock"
        return MissingTransformError(f"{subject} begins {gap:.3f} s after the scan", remedy)
    remedy = f"{subject} comes late; raise tf_timeout"
    if gap > _LONGEST_DELAY:
        remedy = f"{subject} has stopped or is on another clock; check its publisher"
    text = f"{subject} ends {gap:.3f} s before the scan; raise tf_timeout or check the clocks"
    return MissingTransformError(text, remedy)


def frame_name(frame_id: str) -> str:
    """Return a frame's name without the leading slash of ROS 1."""
    return frame_id.strip().lstrip("/")
