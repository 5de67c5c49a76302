"""A first look at a bag: which topics hold detections, and in which frame to track them."""

from __future__ import annotations

import itertools
import math
import re

from plmb_tracker.files.bags.bag import Bag
from plmb_tracker.files.bags.candidates import Candidate, sampled
from plmb_tracker.files.bags.copies import object_to_copies
from plmb_tracker.files.bags.tf_streams import TfStreams
from plmb_tracker.files.text import natural_order
from plmb_tracker.frames.optical import tf_frame
from plmb_tracker.frames.transforms import MissingTransformError
from plmb_tracker.messages.definitions import KINDS, POSITION_KINDS, RAW_KINDS

_WORLD_FRAMES = ("map", "world", "odom")
_ROBOT_FRAMES = ("odom", "base_footprint", "base_link")  # by REP 105, each robot has its own
_SIDE_BY_SIDE = 1.0  # m


class Overview:
    """The candidates, from the first messages of each topic."""

    def __init__(self, bag: Bag, tf: TfStreams) -> None:
        self._tf = tf
        named = {topic.name: topic for topic in bag.counts if topic.type in KINDS}
        self.candidates = [sampled(bag, named[name]) for name in sorted(named, key=natural_order)]
        object_to_copies(self.chosen)

    @property
    def chosen(self) -> list[Candidate]:
        """The candidates to which there is no objection."""
        return [candidate for candidate in self.candidates if not candidate.objection]

    def keep_to_positions(self, objection: str) -> None:
        """Object to raw scans and image boxes, if there are finished detections."""
        others = [candidate for candidate in self.chosen if candidate.kind not in POSITION_KINDS]
        for candidate in others if len(others) < len(self.chosen) else ():
            candidate.objection = objection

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
        # Finished detections decide, so that a stray laser or camera never displaces them.
        voters = [n for n, c in enumerate(framed) if c.kind in POSITION_KINDS] or range(len(framed))
        reaching = [n for n in voters if trees[n].connects(framed[n].frame, world)]
        votes = [roots[n] for n in voters]
        first = reaching[0] if reaching else max(voters, key=lambda n: votes.count(roots[n]))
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

    def raw_scan_notes(self, frame: str, keeps_fixed: bool) -> list[str]:
        """Return what the built-in detector will get wrong, since no track would show it."""
        if keeps_fixed or not any(candidate.kind in RAW_KINDS for candidate in self.chosen):
            return []
        notes = ["in raw scans, what never moves gets no track (detector.keep_fixed)"]
        if frame.rpartition("/")[2] not in _WORLD_FRAMES:
            notes.append(f"if {frame} moves, fixed things get tracks; then record tf from odom")
        return notes

    def has_one_viewpoint(self) -> bool:
        """Return whether the chosen topics are image boxes of cameras that are fixed side by side.

        Their rays then cross at too small an angle to give a range.
        """
        first, *others = self.chosen
        if any(candidate.kind != "detection2d_array" for candidate in self.chosen):
            return False
        tree = self._tf.whole(self._tf.tree_for(first.topic.name, first.frame, first.frame))
        try:  # only static transforms reach back to time zero
            offsets = [tree.lookup(first.frame, c.frame, 0).translation for c in others]
        except MissingTransformError:
            return False
        return bool(others) and all(math.hypot(*offset) < _SIDE_BY_SIDE for offset in offsets)


def sensor_name(topic: str, taken: set[str]) -> str:
    """Return a name that ROS accepts, and from which the default topic follows if it can."""
    stem = re.sub(r"[^A-Za-z0-9]+", "_", topic.removesuffix("/detections") or topic).strip("_")
    stem = stem if stem[:1].isalpha() else f"sensor_{stem}"
    names = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
    return next(name for name in names if name not in taken)
