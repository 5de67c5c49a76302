"""A bag as a source of scans."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from plmb_tracker.errors import InputError
from plmb_tracker.files.bags.bag import Bag
from plmb_tracker.files.bags.ordering import in_order
from plmb_tracker.files.bags.overview import Overview, sensor_name
from plmb_tracker.files.bags.records import Topic
from plmb_tracker.files.input_sensors import with_sensors
from plmb_tracker.messages.definitions import KINDS, MESSAGE_TYPES
from plmb_tracker.messages.intake import Intake, Promise
from plmb_tracker.messages.topic_names import detection_topics
from plmb_tracker.models.scan import Scan
from plmb_tracker.network.timing import Timing
from plmb_tracker.settings import Settings
from plmb_tracker.times import SECOND

_log = logging.getLogger(__name__)
# A recording can be read ahead at no cost, so it waits longer for tf and scans than a node does.
_TF_PATIENCE = 2.0
_SCAN_PATIENCE = 3.0


class BagInput:
    """The scans on the configured topics or, if none is set, on those that hold detections."""

    def __init__(self, path: Path, settings: Settings | None) -> None:
        self.bag = Bag(path)
        self.path = self.bag.path
        self.drops: Counter[str] = Counter()
        self.notes: list[str] = []
        self.assumed: dict[str, Any] = {}
        self.topics = self._configured_topics(settings) if settings else {}
        if settings and self.topics:
            found = {sensor for sensors in self.topics.values() for sensor in sensors}
            self.settings = with_sensors(settings, found, self.path)
        else:
            self.settings = self._choose_topics(settings)
        self.count = sum(self.bag.counts[topic] * len(to) for topic, to in self.topics.items())
        self._warned: set[str] = set()

    def scans(self) -> Iterator[Scan]:
        """Yield the scans in the world frame, in order of stamp."""
        patience = max(self.settings.tf_timeout, _TF_PATIENCE)
        intake = Intake(self.settings.updated({"tf_timeout": patience}), self._warn_once)
        self.drops = intake.drops
        latency = round(self.settings.latency * SECOND)
        hold = round((patience + _SCAN_PATIENCE) * SECOND) + latency
        placed = False
        for scan in in_order(self._arrivals(intake), hold, Timing(self.settings).jump):
            placed = True
            yield scan
        if not placed:
            cause = intake.last_problem or "its topics hold no scan"
            raise InputError(f"{self.path}: nothing to track: {cause}; {self.bag.listing()}")

    def _warn_once(self, text: str) -> None:
        """Warn, unless an earlier reading of the bag has."""
        if text not in self._warned:
            self._warned.add(text)
            _log.warning("%s", text)

    def _arrivals(self, intake: Intake) -> Iterator[tuple[int, Scan]]:
        bag, now = self.bag, 0
        # Static transforms hold from the start, wherever they were recorded.
        for _, message in bag.messages(bag.static_tf):
            if not isinstance(message, InputError):
                intake.add_transforms(message, True, now)
        for record, message in bag.messages({*self.topics, *bag.moving_tf, *bag.static_tf}):
            topic, now = record.topic, max(now, record.received)
            ready: list[Scan | Promise] = []
            if isinstance(message, InputError):
                intake.drop(topic.name, "bad message", str(message))
            elif topic in self.topics:
                for sensor in self.topics[topic]:
                    ready += intake.add(sensor, KINDS[topic.type], message, now)
            else:
                ready = intake.add_transforms(message, topic in bag.static_tf, now)
            yield from ((now, item) for item in ready if isinstance(item, Scan))
        while (due := intake.deadline()) is not None:
            yield from ((now, item) for item in intake.tick(due) if isinstance(item, Scan))

    def _configured_topics(self, settings: Settings) -> dict[Topic, list[str]]:
        topics: dict[Topic, list[str]] = {}
        missing = []
        named = any(settings.of_sensor(name).topic for name in settings.sensor_names)
        if not named and settings.sensor_names == Settings.sensor_names:
            return topics
        for name, wanted in detection_topics(settings).items():
            sensor = settings.of_sensor(name)
            matches = self._named(wanted)
            if not matches:
                missing.append(wanted)
            for topic in matches:
                if topic.type not in KINDS or sensor.type not in ("auto", KINDS[topic.type]):
                    expected = MESSAGE_TYPES.get(sensor.type) or "one of " + ", ".join(KINDS)
                    raise InputError(f"{self.path}: {topic.name} is {topic.type}, not {expected}")
                topics.setdefault(topic, []).append(name)
        if named and not topics:
            raise InputError(
                f"{self.path}: has no topic {', '.join(missing)}; {self.bag.listing()}"
            )
        if topics and missing:
            _log.warning("%s: has no topic %s", self.path, ", ".join(missing))
        others = [
            t.name for t in self.bag.counts if t.name.endswith("/detections") and t not in topics
        ]
        if topics and others and not named:
            self.notes.append(f"not using {', '.join(others)}: not among sensor_names")
        return topics

    def _named(self, wanted: str) -> list[Topic]:
        """Return the topic of that name. A relative one may be in any one namespace."""
        exact = [topic for topic in self.bag.counts if topic.name == "/" + wanted.strip("/")]
        inside = [topic for topic in self.bag.counts if topic.name.endswith("/" + wanted)]
        return exact or (inside if len({topic.name for topic in inside}) == 1 else [])

    def _choose_topics(self, configured: Settings | None) -> Settings:
        settings = configured or Settings()
        overview = Overview(self.bag)
        posed = any(settings.of_sensor(name).pose for name in settings.sensor_names)
        frame = settings.frame if posed else overview.choose_frame(settings.frame)
        passed = [f"{c.topic.name}: {c.objection}" for c in overview.candidates if c.objection]
        if not overview.chosen:
            cause = "; ".join(passed) or "no topic has a type that holds detections"
            raise InputError(f"{self.path}: nothing to track: {cause}; {self.bag.listing()}")
        names: dict[str, str] = {}
        for candidate in overview.chosen:
            topic = candidate.topic
            name = sensor_name(topic.name, set(names))
            names[name] = topic.name
            same = (t for t in self.bag.counts if (t.name, t.type) == (topic.name, topic.type))
            self.topics.update({other: [name] for other in same})
            self.notes.append(
                f"using {topic.name} ({topic.type}, {self.bag.counts[topic]} messages,"
                f" frame {candidate.frame or 'not set'}) as sensor {name}"
            )
        self.notes += [f"not using {reason}" for reason in passed]
        self.notes.append(f"tf frames: {', '.join(overview.transforms.frames()[:60]) or 'none'}")
        self.notes.append(f"tracking in the frame {frame}")
        self.assumed = {"frame": frame, "sensor_names": tuple(names)} | {
            f"sensors.{name}.topic": topic
            for name, topic in names.items()
            if topic != f"/{name}/detections"
        }
        changes = {key: value for key, value in self.assumed.items() if key != "sensor_names"}
        return with_sensors(settings, names, self.path).updated(changes)
