"""The running graph as topics with sample messages, from which a configuration is chosen."""

from __future__ import annotations

import contextlib
import fnmatch
import functools
import time
from collections import Counter, deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from plmb_tracker.autoconfig.candidates import shows_something
from plmb_tracker.autoconfig.tf_trees import is_static
from plmb_tracker.autoconfig.topics import (
    MOST_BYTES,
    SAMPLE,
    Topic,
    by_cause,
    is_own_output,
    unread,
)
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.decoding.decode import decode
from plmb_tracker.inputs.definitions import CAMERA_INFO_TYPE, KINDS, ODOMETRY_TYPE, TF_TYPE
from plmb_tracker.ros.input.sensor_input import (
    FEWEST_LOST,
    installed,
    loss_advice,
    lost_messages,
    missing_package,
    subscribe,
)
from plmb_tracker.ros.input.tf_input import tf_message
from plmb_tracker.ros.topics import ANY_TF_QOS, STATIC_TF_QOS, input_qos

LISTENING = 2.0  # s; twice as long if a sensor has given too few messages to show its rate
_FEWEST = 3
_LOOK_INTERVAL = 0.25  # s between looks at the graph
_MOST_TF = 1000  # messages, and likewise links


@dataclass
class _Sampler:
    subscription: Any = None
    since: float = field(default_factory=time.monotonic)
    is_blank: bool = False  # whether its samples show no target, and so little of what it is
    samples: deque[tuple[int, Any]] = field(default_factory=lambda: deque(maxlen=_MOST_TF))
    fresh: list[tuple[int, Any]] = field(default_factory=list)  # the newest of the present spell
    # A tf topic's first message with each link, so that a link that is seldom sent stays known.
    links: dict[tuple[str, str], tuple[int, Any]] = field(default_factory=dict)


class GraphSamples:
    """Listens to all topics of use for a spell, whenever a topic or a tf link has its first news.

    Between spells it keeps to tf and to the topics that have yet to send a target. A topic that has
    fallen silent keeps its samples, so that its sensor is not given up.
    """

    name = "the graph"

    def __init__(self, node: Node, wanted: str, seconds: float = LISTENING) -> None:
        """`wanted` has the sensors' topics with commas between them, and may use wildcards."""
        self.topics: Counter[Topic] = Counter()
        self._left_out: dict[str, str] = {}  # why, by the name of a topic that is published
        self._node, self._seconds = node, seconds
        patterns = [word.strip() for word in wanted.split(",") if word.strip()]
        self._namespace = node.get_namespace().rstrip("/") + "/"
        self._takes_all = patterns in ([], ["*"])
        self._patterns = [p if p.startswith("/") else self._namespace + p for p in patterns]
        self._samplers: dict[Topic, _Sampler] = {}
        self._looked_at = -_LOOK_INTERVAL
        self._spell_began: float | None = None

    @property
    def is_listening(self) -> bool:
        """Whether a spell is under way."""
        return self._spell_began is not None

    def messages(self, topics: Collection[Topic]) -> Iterator[tuple[int, Topic, Any]]:
        """Yield the time of receipt in ns, the topic and each message, in order of receipt."""
        samples = []
        for topic in topics:
            sampler = self._samplers[topic]
            samples += [(t, topic, m) for t, m in (*sampler.links.values(), *sampler.samples)]
        return iter(sorted(samples, key=lambda sample: sample[0]))

    def poll(self) -> bool:
        """Do what is due. Return whether a spell has just ended, and so `topics` are new."""
        now = time.monotonic()
        if now < self._looked_at + _LOOK_INTERVAL:
            return False
        self._looked_at = now
        self._discover()
        for (_, kind), sampler in self._samplers.items():
            if kind == TF_TYPE:
                self._node.mute(sampler.subscription, not self.is_listening)
                self._node.catch_up(sampler.subscription)
        if self._spell_began is None:
            return False
        sensors = (sampler for (_, kind), sampler in self._samplers.items() if kind in KINDS)
        is_slow = any(0 < len(sampler.fresh) < _FEWEST for sampler in sensors)
        if now < self._spell_began + self._seconds * (1 + is_slow):
            return False
        self._end_spell()
        return True

    def left_out(self) -> list[str]:
        """Return the topics that are published and give no samples, with the causes."""
        due = time.monotonic() - 2 * self._seconds
        silent = {
            name: "no stream of messages has come; it is added when one does, so check its driver"
            for (name, kind), sampler in self._samplers.items()
            if kind in KINDS and not (sampler.samples or sampler.fresh) and sampler.since < due
        }
        for (name, _), sampler in self._samplers.items():
            if not sampler.samples and lost_messages(sampler.subscription) >= FEWEST_LOST:
                silent[name] = loss_advice([sampler.subscription.qos_profile])
        return by_cause(sorted((silent | self._left_out).items()))

    def why_nothing(self) -> str:
        """Return why no topic has given a sample of a sensor."""
        if causes := self.left_out():
            return "; ".join(causes)
        if silent := sorted(name for name, kind in self._samplers if kind in KINDS):
            return f"no stream of messages has come on {', '.join(silent)}"
        if not self._takes_all:
            return f"nothing publishes scans or detections on {', '.join(self._patterns)}"
        return "nothing publishes scans or detections; start a driver, and check ROS_DOMAIN_ID"

    def _discover(self) -> None:
        listed = self._node.get_topic_names_and_types()
        graph = [Topic(name, kind) for name, kinds in listed for kind in kinds]
        for name, cause in unread(graph).items():
            is_new = name not in self._left_out and self._is_wanted(name)
            if is_new and self._node.count_publishers(name):
                self._left_out[name] = cause
        for topic in graph:
            name, kind = topic
            is_sensor = kind in KINDS and self._is_wanted(name) and not is_own_output(name, graph)
            if is_sensor or kind in (TF_TYPE, ODOMETRY_TYPE, CAMERA_INFO_TYPE):
                sampler = self._samplers.get(topic)
                if sampler is None or (sampler.subscription is None and self.is_listening):
                    self._subscribe(topic)

    def _is_wanted(self, name: str) -> bool:
        return self._takes_all or any(fnmatch.fnmatchcase(name, p) for p in self._patterns)

    def _subscribe(self, topic: Topic) -> None:
        name, kind = topic
        publishers = self._node.get_publishers_info_by_topic(name)
        offers = [each.qos_profile for each in publishers if each.topic_type == kind]
        if not offers:
            return
        if not installed(kind):
            self._left_out[name] = missing_package(kind)
            return
        sampler = self._samplers.get(topic) or _Sampler()
        is_reliable = all(o.reliability == ReliabilityPolicy.RELIABLE for o in offers)
        is_latched = all(o.durability == DurabilityPolicy.TRANSIENT_LOCAL for o in offers)
        # A drawing that was latched long ago is no sensor, so only these are asked for their past.
        has_past = (kind == TF_TYPE and is_static(name)) or (
            kind == CAMERA_INFO_TYPE and is_latched and is_reliable
        )
        usual = ANY_TF_QOS if kind == TF_TYPE else input_qos("auto", offers)
        qos = STATIC_TF_QOS if has_past else usual
        take = functools.partial(self._on_tf if kind == TF_TYPE else self._on_message, topic)
        with contextlib.suppress(RuntimeError):  # This node has the topic with another type.
            sampler.subscription = subscribe(self._node, kind, name, take, qos, raw=kind == TF_TYPE)
            self._samplers[topic] = sampler

    def _on_message(self, topic: Topic, message: Any) -> None:
        sampler = self._samplers[topic]
        is_first_target = sampler.is_blank and not _is_blank(topic, message)
        if is_first_target or not (sampler.samples or sampler.fresh):
            self._spell_began, sampler.is_blank = time.monotonic(), False
        # The newest are kept, since copies are found among messages of the same time.
        most = min(SAMPLE, MOST_BYTES // (len(getattr(message, "data", ())) + 1))
        sampler.fresh.append((self._node.get_clock().now().nanoseconds, message))
        del sampler.fresh[: -max(most, _FEWEST)]

    def _on_tf(self, topic: Topic, data: bytes) -> None:
        sampler, message = self._samplers[topic], tf_message(data)
        links = [(each.header.frame_id, each.child_frame_id) for each in message.transforms]
        new = [link for link in links if link not in sampler.links][: _MOST_TF - len(sampler.links)]
        if new or self.is_listening:
            sample = self._node.get_clock().now().nanoseconds, message
            sampler.links |= dict.fromkeys(new, sample)
            sampler.samples.append(sample)
            self._spell_began = self._spell_began or time.monotonic()

    def _end_spell(self) -> None:
        self._spell_began = None
        for topic, sampler in self._samplers.items():
            # One message alone may be a goal or a drawing, and must not displace a laser.
            if len(sampler.fresh) >= (2 if topic.type in KINDS else 1):
                sampler.samples.clear()
                sampler.samples.extend(sampler.fresh)
            sampler.fresh = []
            sampler.is_blank = all(_is_blank(topic, message) for _, message in sampler.samples)
            if not sampler.is_blank and sampler.subscription is not None and topic.type != TF_TYPE:
                self._node.destroy_subscription(sampler.subscription)
                sampler.subscription = None
        self.topics = Counter({t: len(s.samples) for t, s in self._samplers.items() if s.samples})
        # In a fleet, a robot's own sensors are those in its namespace.
        sensors = [topic for topic in self.topics if topic.type in KINDS]
        foreign = [topic for topic in sensors if not topic.name.startswith(self._namespace)]
        if self._takes_all and foreign != sensors:
            for topic in foreign:
                del self.topics[topic]
                self._left_out[topic.name] = f"not in {self._namespace}; name it in `topics`"


def _is_blank(topic: Topic, message: Any) -> bool:
    try:
        return topic.type in KINDS and not shows_something(decode(KINDS[topic.type], message))
    except InputError:
        return False
