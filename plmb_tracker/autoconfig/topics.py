"""Topics with sample messages, which a bag or the live graph can give."""

from __future__ import annotations

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple, Protocol

from plmb_tracker.errors import InputError
from plmb_tracker.inputs.definitions import KINDS
from plmb_tracker.inputs.topic_names import resolved

# The outputs whose types are not this package's own.
_FOR_EACH_ROBOT = ("footprints", "occupancy")
_FOR_RVIZ = ("markers", "moving_points", "fixed_points")
_OUTPUTS = (*_FOR_EACH_ROBOT, *_FOR_RVIZ, "tracks_3d", "tracked_objects", "followed")
_SIGNS = (
    ("tracks", "plmb_tracker/msg/TrackArray"),
    ("team", "plmb_tracker/msg/Announcement"),
    ("sensor_clocks", "plmb_tracker/msg/SensorClock"),  # in bags of earlier releases
)
# The packages of ROS itself, of Nav2 and of this tracker, whose other types hold no targets.
_NO_TARGETS = re.compile(
    r"((std|sensor|geometry|nav2?|map|dwb|tf2|diagnostic|lifecycle|control|trajectory|rosgraph"
    r"|statistics|visualization|action(lib)?)_msgs|(rcl|builtin|rosbag2)_interfaces|tf|bond"
    r"|dynamic_reconfigure|plmb_tracker)/(?!msg/(Marker|PointStamped|MultiEchoLaserScan)$)"
)
SAMPLE = 50  # messages of a topic from which it is judged
_FEWEST, MOST_BYTES = 10, 32 << 20  # of one topic's clouds


class Topic(NamedTuple):
    """A topic with one type."""

    name: str  # absolute
    type: str  # such as geometry_msgs/msg/PoseArray


class Topics(Protocol):
    """All that is needed to choose sensors, frames and tf trees."""

    name: str  # of the source, with which a warning begins
    topics: Counter[Topic]  # with how many messages each has, as far as that is known

    def messages(self, topics: Collection[Topic]) -> Iterator[tuple[int, Topic, Any]]:
        """Yield the time of receipt in ns, the topic and each message, in order of receipt.

        An InputError stands for a message that cannot be read. Callers stop when they have enough.
        """


def named(source: Topics, wanted: str) -> list[Topic]:
    """Return the topics of that name. A relative one may be in any one namespace."""
    name = resolved(wanted, {topic.name for topic in source.topics})
    return [topic for topic in source.topics if topic.name == name]


def is_own_output(topic: str, others: Collection[tuple[str, str]]) -> bool:
    """Return whether a tracker publishes this topic, given the names and types of all topics."""
    namespace, _, leaf = topic.rpartition("/")
    # A centre has some topics for each robot too, one level below its tracks.
    places = {namespace, namespace.rpartition("/")[0] if leaf in _FOR_EACH_ROBOT else namespace}
    signs = {(f"{place}/{name}", kind) for place in places for name, kind in _SIGNS}
    is_people = leaf == "people" and (topic, "people_msgs/msg/People") in others
    return (leaf in _OUTPUTS or is_people) and not signs.isdisjoint(others)


def unread(topics: Collection[Topic]) -> dict[str, str]:
    """Return why each topic is left out whose type is not read, and yet may hold targets."""
    return {
        name: f"{kind} is no input type; if it holds detections, give a sensor this topic, and"
        " its field paths as sensors.NAME.fields"
        for name, kind in sorted(topics)
        if not (kind in KINDS or _NO_TARGETS.match(kind) or is_own_output(name, topics))
        and "/msg/" in kind
    }


def by_cause(causes: Iterable[tuple[str, str]]) -> list[str]:
    """Return each cause once, after the names of the topics that it holds for."""
    names = defaultdict(list)
    for name, cause in causes:
        names[cause].append(name)
    return [f"{', '.join(topics)}: {cause}" for cause, topics in names.items() if cause]


def readable(source: Topics, topic: Topic, most: int | None = None) -> Iterator[tuple[int, Any]]:
    """Yield those of a topic's samples that can be read: of all, or of the first so many."""
    samples = itertools.islice(source.messages([topic]), most)
    return ((time, message) for time, _, message in samples if not isinstance(message, InputError))


def first_messages(source: Topics, topic: Topic, most: int = SAMPLE) -> Iterator[Any]:
    """Yield those of a topic's first messages that can be read."""
    return (message for _, message in readable(source, topic, most))


def affordable(messages: Iterable[Any]) -> Iterator[Any]:
    """Yield fewer of these messages if they are large clouds, which take long to read."""
    for count, message in enumerate(messages, 1):
        yield message
        if count >= _FEWEST and count * len(getattr(message, "data", ())) >= MOST_BYTES:
            return
