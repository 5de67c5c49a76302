"""The frame in which to track: one that stands still, reaches the sensors, and lasts."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Iterable

import numpy as np

from plmb_tracker.arrays import Integers, Mask
from plmb_tracker.autoconfig.candidates import Candidate
from plmb_tracker.autoconfig.tape import Registered
from plmb_tracker.autoconfig.tf_trees import TfTrees
from plmb_tracker.autoconfig.topics import Topic
from plmb_tracker.drops import GOOD_PART
from plmb_tracker.inputs.definitions import POSITION_KINDS, RAW_KINDS
from plmb_tracker.inputs.frames.fixed import (
    ground_frames,
    is_body_frame,
    is_fixed_frame,
    is_odometry_frame,
)
from plmb_tracker.inputs.frames.optical import tf_frame
from plmb_tracker.inputs.placing import can_find_its_pose, heading
from plmb_tracker.inputs.timeline.queue import BAG_TF_WAIT

_MOST_SWEEPS = 1200  # that are looked at: two minutes at the usual rate
_FEWEST_SWEEPS = 30
_MOSTLY = 0.8  # of the sweeps are registered, or the frame would not stay with the surroundings
_AWAY = 0.3  # m or rad: more than registration lets a fixed sensor wander
_RIGID = 1e-3  # m
Receipts = Callable[[Topic], Iterable[int]]  # when each of a topic's messages was received


def choose_frame(tf: TfTrees, sensors: list[Candidate], preferred: str, takes_apart: bool) -> str:
    """Return the fixed frame that most sensors reach through their trees, and object to the others.

    That is `preferred` if any reaches it, else the outermost that is fixed by its name and above
    them all, and else the root of their tree. With `takes_apart`, those stay that may find their
    own poses.
    """
    framed, world = [sensor for sensor in sensors if sensor.frame], tf_frame(preferred)
    if not framed:
        return preferred
    trees = {c: tf.whole(c.tree) for c in framed}
    lines = {c: trees[c].ancestry(c.frame) for c in framed}
    reaching = [c for c in framed if trees[c].connects(c.frame, world)]
    roots = [lines[c][-1] for c in framed]

    def merit(sensor: Candidate) -> tuple[bool, int, bool, bool]:
        root, has_positions = lines[sensor][-1], sensor.kind in POSITION_KINDS
        return sensor.is_in_use, roots.count(root), is_fixed_frame(root), has_positions

    first = reaching[0] if reaching else max(framed, key=merit)
    root = lines[first][-1]
    joined = [line for line in lines.values() if line[-1] == root]
    shared = [frame for frame in lines[first] if all(frame in line for line in joined)]
    frame = world if reaching else next(iter(ground_frames(shared)), root)
    # By REP 105, each robot has its own base and its own odom.
    is_robots_own = not reaching and (is_odometry_frame(frame) or is_body_frame(frame))
    for candidate in framed:
        if not trees[candidate].connects(candidate.frame, frame):
            has_places = {candidate.kind, first.kind} <= {*POSITION_KINDS, *RAW_KINDS}
            candidate.is_apart = has_places and can_find_its_pose(
                trees[candidate], candidate.frame, frame
            )
            if not (takes_apart and candidate.is_apart):
                candidate.objection = trees[candidate].why_apart(frame, candidate.frame)
        elif is_robots_own and tf.are_rivals(candidate.tree, first.tree):
            candidate.objection = f"its {frame} is another robot's; put both in one map"
    return preferred if reaching else frame


def lasting_frame(
    tf: TfTrees, sensors: Collection[Candidate], frame: str, receipts: Receipts
) -> str:
    """Return `frame`, or a fixed frame above a sensor if that saves scans of note and costs none.

    `odom` does so where `map` comes late. All of tf is read, but only if there is a choice.
    Times are those of receipt, since a sensor's clock may be wrong.
    """
    sensors = [sensor for sensor in sensors if sensor.frame]
    trees = {sensor: tf.whole(sensor.tree) for sensor in sensors}
    above = dict.fromkeys(f for s in sensors for f in ground_frames(trees[s].ancestry(s.frame)))
    others = [f for f in above if not all(tree.is_rigid(f, frame) for tree in trees.values())]
    if not others or tf.has_rivals(sensors):  # Each of two like robots has an odom of its own.
        return frame
    updates = tf.updates()
    scans = {s: np.fromiter(receipts(s.topic), int) for s in sensors}

    def placed(sensor: Candidate, world: str) -> Mask:
        is_placed = np.full(len(scans[sensor]), trees[sensor].connects(sensor.frame, world))
        for link in trees[sensor].moving_links(sensor.frame, world):
            # A link that no tf topic has is from odometry.
            heard = (updates[tree, link] for tree in (sensor.tree, *tf.usual))
            if times := next(filter(None, heard), None):
                is_placed &= _are_covered(scans[sensor], np.sort(times))
        return is_placed

    def saves_scans(world: str, rival: str) -> bool:
        saved = {sensor: placed(sensor, world) & ~placed(sensor, rival) for sensor in sensors}
        return any(_are_of_note(saved[sensor], scans[sensor]) for sensor in sensors)

    for other in others:
        if saves_scans(other, frame) and not saves_scans(frame, other):
            frame = other
    return frame


def registration_shows_motion(sweeps: Iterable[Registered]) -> bool:
    """Return whether registration follows a sensor, finds that it moves, and tf does not.

    It is then better tracked in a start frame. The `sweeps` are those of a run in that frame.
    """
    mount, registered, has_moved, count = None, 0, False, 0
    for count, seen in enumerate(itertools.islice(sweeps, _MOST_SWEEPS), 1):
        robot, position = seen.robot, seen.scan.sensor_position
        if position is None:
            return False
        place = robot.inverse().apply(position)
        mount = place if mount is None else mount
        if math.dist(place, mount) > _RIGID:
            return False
        registered += not seen.is_lost
        has_moved |= max(math.hypot(*robot.translation), abs(heading(robot))) > _AWAY
        if has_moved and count >= _FEWEST_SWEEPS and registered >= _MOSTLY * count:
            return True
        if count - registered > (1 - _MOSTLY) * _MOST_SWEEPS:
            return False
    return has_moved and registered >= _MOSTLY * count


def _are_covered(scans: Integers, updates: Integers) -> Mask:
    """Mark the scans at a link's updates, or between two that are no further apart than a wait."""
    before, after = updates.searchsorted(scans, "right") - 1, updates.searchsorted(scans, "left")
    gaps = updates.take(after, mode="clip") - updates.take(before, mode="clip")
    return (before >= 0) & (after < len(updates)) & (gaps <= BAG_TF_WAIT)


def _are_of_note(marked: Mask, scans: Integers) -> bool:
    """Return whether scans are a good part of all, or last for longer than a scan waits."""
    share = marked.mean()
    return bool(share > GOOD_PART or share * np.ptp(scans) > BAG_TF_WAIT)
