"""A bag as a source of scans."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from plmb_tracker.drops import Drops
from plmb_tracker.errors import InputError
from plmb_tracker.files.bags.bag import Bag, resolved
from plmb_tracker.files.bags.candidates import camera_infos, sampled
from plmb_tracker.files.bags.ordering import in_order
from plmb_tracker.files.bags.overview import Overview, sensor_name
from plmb_tracker.files.bags.records import Topic
from plmb_tracker.files.bags.tf_streams import TfStreams, is_static
from plmb_tracker.files.input_sensors import with_sensors
from plmb_tracker.frames import optical
from plmb_tracker.frames.forest import COMMON_TF
from plmb_tracker.frames.transforms import frame_name
from plmb_tracker.messages.definitions import CAMERA_INFO_TYPE, KINDS, MESSAGE_TYPES
from plmb_tracker.messages.intake import Intake, Promise
from plmb_tracker.messages.topic_names import detection_topics, tf_topics
from plmb_tracker.models.scan import Scan
from plmb_tracker.network.timing import Timing
from plmb_tracker.settings import SCHEMA, Settings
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
        self.drops = Drops()
        self.notes: list[str] = []
        self.assumed: dict[str, Any] = {}
        self._warned: set[str] = set()
        self._tf = TfStreams(self.bag)
        self.topics = self._configured_topics(settings) if settings else {}
        if settings and self.topics:
            found = {sensor for sensors in self.topics.values() for sensor in sensors}
            self.settings = with_sensors(settings, found, self.path)
        else:
            self.settings = self._choose_topics(settings)
        self.settings = optical.levelled(self.settings, _log.warning)
        self._choose_tf_topics()
        self.count = sum(self.bag.counts[topic] * len(to) for topic, to in self.topics.items())

    def scans(self) -> Iterator[Scan]:
        """Yield the scans in the world frame, in order of stamp."""
        patience = max(self.settings.tf_timeout, _TF_PATIENCE)
        latency = _SCAN_PATIENCE + self.settings.latency
        waits = {"tf_timeout": patience, "latency": min(latency, SCHEMA["latency"].high)}
        intake = Intake(self.settings.updated(waits), self._warn_once)
        self.drops = intake.drops
        hold = round((patience + latency) * SECOND)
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
        bag, now, routes = self.bag, 0, self._tf_routes()
        # Static transforms hold from the start, wherever they were recorded.
        for record, message in bag.messages(set(filter(is_static, routes))):
            if not isinstance(message, InputError):
                for name in routes[record.topic]:
                    intake.add_transforms(message, True, now, name)
        infos = self._calibrate(intake)
        for record, message in bag.messages({*self.topics, *routes, *infos}):
            topic, now = record.topic, max(now, record.received)
            ready: list[Scan | Promise] = []
            if isinstance(message, InputError):
                intake.drop(topic.name, "bad message", str(message), is_scan=topic in self.topics)
            elif topic in self.topics:
                for sensor in self.topics[topic]:
                    ready += intake.add(sensor, KINDS[topic.type], message, now)
            elif topic in infos:
                ready += intake.add_camera_info(topic.name, message, now)
            else:
                for name in routes[topic]:
                    ready += intake.add_transforms(message, is_static(topic), now, name)
            yield from ((now, item) for item in ready if isinstance(item, Scan))
        while (due := intake.deadline()) is not None:
            yield from ((now, item) for item in intake.tick(due) if isinstance(item, Scan))

    def _calibrate(self, intake: Intake) -> set[Topic]:
        """Let each first CameraInfo hold from the start. Return the topics of the later ones."""
        cameras = [t for t in self.topics if KINDS[t.type] == "detection2d_array"]
        if not cameras:
            return set()
        infos = camera_infos(self.bag)
        for topic in cameras:
            for sensor in self.topics[topic]:
                wanted = self.settings.of_sensor(sensor).camera_info
                found = wanted and (resolved(wanted, infos) or wanted)
                intake.calibrations.resolve(sensor, topic.name, found)
        for name, info in infos.items():
            intake.calibrations.add(name, info)
        return {topic for topic in self.bag.counts if topic.type == CAMERA_INFO_TYPE}

    def _configured_topics(self, settings: Settings) -> dict[Topic, list[str]]:
        topics: dict[Topic, list[str]] = {}
        missing = []
        named = any(settings.of_sensor(name).topic for name in settings.sensor_names)
        if not named and settings.sensor_names == Settings.sensor_names:
            return topics
        for name, wanted in detection_topics(settings).items():
            sensor = settings.of_sensor(name)
            matches = self.bag.named(wanted)
            if not matches:
                missing.append(wanted)
            for topic in matches:
                if topic.type not in KINDS or MESSAGE_TYPES.get(sensor.type) not in (
                    None,
                    topic.type,
                ):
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

    def _choose_tf_topics(self) -> None:
        """Give each sensor that has no `tf_topic` the tree that places it."""
        if self._tf.usual in ([], [COMMON_TF]):
            return
        given, found = self.settings.to_dict(), {}
        for topic, names in self.topics.items():
            message_frame = sampled(self.bag, topic).frame
            for name in names:
                sensor, key = self.settings.of_sensor(name), f"sensors.{name}.tf_topic"
                needs_tf = sensor.frame or not sensor.pose
                if needs_tf and sensor.tf_topic == COMMON_TF and key not in given:
                    tree = self._tree_of(name, topic, (message_frame, frame_name(sensor.frame)))
                    if tree != COMMON_TF:
                        found[key] = tree
                        self.notes.append(f"placing {name} through {tree} ({key})")
        self.assumed |= found
        self.settings = self.settings.updated(found)

    def _tree_of(self, sensor: str, topic: Topic, frames: tuple[str, ...]) -> str:
        """Return the tree for a sensor's first frame that needs one, and say what is in doubt."""
        tf, world = self._tf, optical.tf_frame(self.settings.frame)
        frame = next((frame for frame in frames if frame not in ("", world)), world)
        tree = tf.tree_for(topic.name, frame, world)
        rivals = [name for name in tf.knowing(frame) if tf.are_rivals(name, tree)]
        if rivals and frame != world and [tree] != tf.of_namespace(topic.name)[:1]:
            self._warn_once(
                f"{sensor}: {frame!r} is in {', '.join([tree, *rivals])}, and the first is a guess;"
                f" set sensors.{sensor}.tf_topic"
            )
        if tf.whole(tree).connects(frame, world) and not tf.heard_live(tree).connects(frame, world):
            self.notes.append(
                f"{sensor} needs further tf topics, and a node hears only {tree} and /tf;"
                " to track live, relay them to /tf"
            )
        return tree

    def _tf_routes(self) -> dict[Topic, list[str]]:
        """Return the tf topics to read, each with the names under which `Intake` knows it."""
        names: dict[str, list[str]] = {}
        for wanted in sorted(set(tf_topics(self.settings).values())):
            if tree := resolved(wanted, self._tf.trees):
                names.setdefault(tree, []).append(wanted)
            elif wanted != COMMON_TF:
                self._warn_once(f"{self.path}: has no tf topic {wanted}; check tf_topic")
        names = {tree: [tree] for tree in self._tf.usual} | names
        return {topic: names[tree] for tree in names for topic in self._tf.trees[tree]}

    def _choose_topics(self, configured: Settings | None) -> Settings:
        settings = configured or Settings()
        overview = Overview(self.bag, self._tf)
        posed = any(settings.of_sensor(name).pose for name in settings.sensor_names)
        if settings.sensor.pose or settings.sensor.frame:
            overview.keep_to_positions("sensor.pose or sensor.frame would place it too")
        common = settings.sensor.tf_topic
        tree = None if common == COMMON_TF else resolved(common, self._tf.trees)
        frame = settings.frame if posed else overview.choose_frame(settings.frame, tree)
        if frame != settings.frame and settings.dimensions == 2 and optical.is_optical(frame):
            self.notes.append(f"{frame} is an optical frame; its level frame has x forward, y left")
            frame = optical.level_frame(frame)
        passed = [f"{c.topic.name}: {c.objection}" for c in overview.candidates if c.objection]
        if not overview.chosen:
            cause = "; ".join(passed) or "no topic has a type that holds detections or raw scans"
            raise InputError(f"{self.path}: nothing to track: {cause}; {self.bag.listing()}")
        names: dict[str, str] = {}
        found: dict[str, Any] = {}
        for candidate in overview.chosen:
            topic = candidate.topic
            name = sensor_name(topic.name, set(names))
            names[name] = topic.name
            if candidate.kind == "raw_cloud":
                found[f"sensors.{name}.type"] = candidate.kind
            if candidate.camera_info and not settings.sensor.camera_info:
                found[f"sensors.{name}.camera_info"] = candidate.camera_info
            same = (t for t in self.bag.counts if (t.name, t.type) == (topic.name, topic.type))
            self.topics.update({other: [name] for other in same})
            self.notes.append(
                f"using {topic.name} ({topic.type}, {self.bag.counts[topic]} messages,"
                f" frame {candidate.frame or 'not set'}) as sensor {name}"
            )
        if settings.sensor.image_boxes == "auto" and overview.has_one_viewpoint():
            found["sensor.image_boxes"] = "ground"
            self.notes.append("the cameras are side by side, so ranges come from the ground plane")
        self.notes += [f"not using {reason}" for reason in passed]
        self.notes.append(f"tf frames: {', '.join(self._tf.start.frames()[:60]) or 'none'}")
        self.notes.append(f"tracking in the frame {frame}")
        self.notes += overview.raw_scan_notes(frame, settings.detector.keep_fixed)
        self.assumed = {"frame": frame, "sensor_names": tuple(names)} | {
            f"sensors.{name}.topic": topic
            for name, topic in names.items()
            if topic != f"/{name}/detections"
        }
        given = settings.to_dict()
        self.assumed |= {k: v for k, v in found.items() if k in SCHEMA or k not in given}
        changes = {key: value for key, value in self.assumed.items() if key != "sensor_names"}
        return with_sensors(settings, names, self.path).updated(changes)
