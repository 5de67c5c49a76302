"""Odometry messages as a part of a sensor's tf tree."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any, NamedTuple

from plmb_tracker.errors import InputError
from plmb_tracker.inputs.frames import optical
from plmb_tracker.inputs.frames.transforms import Forest, frame_name
from plmb_tracker.inputs.topic_names import tf_topics
from plmb_tracker.settings import Settings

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


class OdometryTrees:
    """Fills the gaps of tf for the sensors that have an `odom_topic`."""

    def __init__(self, settings: Settings, forest: Forest) -> None:
        self._forest, self._trees = forest, tf_topics(settings)
        self._world = optical.tf_frame(frame_name(settings.frame))
        self._sensors = {
            name: sensor
            for name, sensor in zip(settings.sensor_names, settings.of_sensors)
            if sensor.odom_topic
        }
        self._bases: dict[str, str] = {}  # by odometry topic
        self._moved_by_tf: set[tuple[str, str]] = set()  # tree and base

    def admits(self, tree: str, message: Any, static: bool) -> bool:
        """Return whether to add a TFMessage or an OdometryLink to a tree.

        Where tf moves the base too, it alone counts: two estimates would take turns.
        """
        if isinstance(message, OdometryLink):
            self._bases[message.topic] = message.child
            return (tree, message.child) not in self._moved_by_tf
        if self._bases and not static:
            moved = {frame_name(item.child_frame_id) for item in message.transforms}
            self._moved_by_tf.update((tree, base) for base in moved & {*self._bases.values()})
        return True

    def assume_mount(self, name: str, frame: str) -> str:
        """Put a sensor that tf does not place on its robot's base. Return a warning if it did."""
        sensor = self._sensors.get(name)
        if sensor is None or sensor.odom_topic not in self._bases:
            return ""
        base, tree = self._bases[sensor.odom_topic], self._trees[name]
        known = self._forest.completed(tree, self._forest.trees)
        root = known.ancestry(frame)[-1]
        if known.connects(root, base) or known.connects(root, self._world):
            return ""
        if self._forest.add(tree, mount_at_origin(base, root), True, 0):
            return ""  # the buffer has refused it, as it does a frame with no name
        return (
            f"tf does not say where {root!r} is on the robot, so it is taken to be at {base!r} and"
            " to face forward; if it is not, publish that static transform"
        )


def stamped(stamp: Any, parent: str, child: str, translation: Any, rotation: Any) -> Any:
    """Return what has the fields of a TransformStamped."""
    return SimpleNamespace(
        header=SimpleNamespace(stamp=stamp, frame_id=parent),
        child_frame_id=child,
        transform=SimpleNamespace(translation=translation, rotation=rotation),
    )
