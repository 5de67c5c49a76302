"""Odometry messages as a part of a sensor's tf tree."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any, NamedTuple

from plmb_tracker.errors import InputError
from plmb_tracker.inputs.frames import optical
from plmb_tracker.inputs.frames.transforms import Forest, frame_name

# The frames of REP 105 stand in for those that a driver leaves empty.
_ODOM, _BASE = "odom", "base_link"
_UNTURNED, _OPTICAL = (0.0, 0.0, 0.0, 1.0), (-0.5, 0.5, -0.5, 0.5)


class OdometryLink(NamedTuple):
    """A robot's pose, which tf buffers read as they do a TFMessage."""

    topic: str
    parent: str
    child: str
    transforms: list[Any]


def odometry_link(topic: str, message: Any) -> OdometryLink:
    """Return the pose in an Odometry message, or raise InputError."""
    try:
        parent = frame_name(message.header.frame_id) or _ODOM
        child = frame_name(message.child_frame_id) or _BASE
        pose = message.pose.pose
        link = stamped(message.header.stamp, parent, child, pose.position, pose.orientation)
    except AttributeError as error:
        raise InputError(f"not the usual layout of an Odometry message ({error})") from error
    return OdometryLink(topic, parent, child, [link])


def mount_at_origin(base: str, frame: str) -> Any:
    """Return a static TFMessage that has a sensor at the origin of a base, looking forward."""
    turn = SimpleNamespace(
        **dict(zip("xyzw", _OPTICAL if optical.is_optical(frame) else _UNTURNED))
    )
    never, origin = SimpleNamespace(sec=0, nanosec=0), SimpleNamespace(x=0.0, y=0.0, z=0.0)
    return SimpleNamespace(transforms=[stamped(never, base, frame, origin, turn)])


class OdometryForest(Forest):
    """Takes odometry too, except of a base that tf moves: two estimates would take turns."""

    def __init__(self, history: int) -> None:
        super().__init__(history)
        self.bases: dict[str, str] = {}  # by odometry topic
        self._moved_by_tf: set[tuple[str, str]] = set()  # tree and base

    def add(self, topic: str, message: Any, static: bool, received: int) -> int:
        """Take a TFMessage or an OdometryLink, and return how many transforms could not be used."""
        if isinstance(message, OdometryLink):
            self.bases[message.topic] = message.child
            if (topic, message.child) in self._moved_by_tf:
                return 0
        elif self.bases and not static:
            moved = {frame_name(item.child_frame_id) for item in message.transforms}
            self._moved_by_tf.update((topic, base) for base in moved & {*self.bases.values()})
        return super().add(topic, message, static, received)


def stamped(stamp: Any, parent: str, child: str, translation: Any, rotation: Any) -> Any:
    """Return what has the fields of a TransformStamped."""
    return SimpleNamespace(
        header=SimpleNamespace(stamp=stamp, frame_id=parent),
        child_frame_id=child,
        transform=SimpleNamespace(translation=translation, rotation=rotation),
    )
