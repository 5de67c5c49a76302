"""Where a launch file's `namespace` puts the nodes, and which global topics move with them."""

from __future__ import annotations

import re

from plmb_tracker.errors import InputError
from plmb_tracker.inputs.frames.transforms import COMMON_TF
from plmb_tracker.inputs.topic_names import detection_topics, tf_topics
from plmb_tracker.settings import Settings

_NAMES = re.compile(r"(/[A-Za-z_][A-Za-z0-9_]*)*")


def full_namespace(given: str, pushed: str) -> str:
    """Return the absolute namespace, or nothing for the root. An including file pushed `pushed`."""
    pushed, own = pushed.rstrip("/"), f"/{given.removeprefix('/')}".rstrip("/")
    if not _NAMES.fullmatch(own):
        raise InputError(
            f"namespace: {given!r} is no ROS name; use letters, digits, _ and /, with no digit"
            " at the start or after a /"
        )
    if given.startswith("/"):
        return own
    # A file that pushes its own `namespace` argument also hands that argument down to this one.
    return pushed if pushed.endswith(own) else pushed + own


def playback_remaps(namespace: str, settings: Settings, plays_bag: bool) -> dict[str, str]:
    """Move the clock into the namespace, and the inputs that rosbag2 plays under global names."""
    topics = ["/clock"]
    if plays_bag:
        trees = sorted({COMMON_TF, *tf_topics(settings).values()})
        topics += [*detection_topics(settings).values(), *trees, *(f"{t}_static" for t in trees)]
        topics += (t for s in settings.of_sensors for t in (s.camera_info, s.odom_topic) if t)
    names = (f"/{topic.removeprefix('/')}" for topic in topics)
    return {name: namespace + name for name in names}
