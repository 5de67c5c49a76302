"""What two topics show at the same time."""

from __future__ import annotations

from collections.abc import Iterator

from plmb_tracker.autoconfig.candidates import Candidate, shows_something
from plmb_tracker.autoconfig.tf_trees import TfTrees
from plmb_tracker.inputs.decoding.reading import Reading
from plmb_tracker.inputs.frames.transforms import MissingTransformError
from plmb_tracker.models.poses import Pose
from plmb_tracker.times import SECOND

_LONGEST_DELAY = SECOND  # between the receipts of a message and of what is made from it


def moments(
    tf: TfTrees, one: Candidate, other: Candidate
) -> Iterator[tuple[int, Reading, list[Reading]]]:
    """Number the readings that show something, and add the other's at or around each stamp.

    The times of receipt end the search where the two are stamped by different clocks.
    """
    stream = other.stream(tf.source)
    before, after = None, next(stream, None)
    for number, (received, ours) in enumerate(() if one.is_blank else one.stream(tf.source)):
        stamp, latest = ours.stamp or received, received + _LONGEST_DELAY
        while after and (after[1].stamp or after[0]) < stamp and after[0] < latest:
            before, after = after, next(stream, None)
        if after is None:
            return
        is_in_step = after[1].stamp == ours.stamp != 0
        if shows_something(ours) and (is_in_step or before or after[0] <= received):
            yield number, ours, [before[1], after[1]] if before and not is_in_step else [after[1]]


def pose_in(tf: TfTrees, tree: str, target: Reading, source: Reading) -> Pose | None:
    """Return the pose of one reading's frame in another's, if the start of tf has it."""
    one, other = (
        r.frame if r.frames is None else next(iter(r.frames), "") for r in (target, source)
    )
    try:
        return tf.whole(tree).lookup(one or other, other or one, source.stamp or target.stamp or 0)
    except MissingTransformError:
        return None
