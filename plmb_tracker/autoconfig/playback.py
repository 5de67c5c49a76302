"""From recorded topics to rounds of scans, for a bag and for samples of the live graph alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from plmb_tracker.autoconfig.candidates import camera_infos
from plmb_tracker.autoconfig.tf_trees import TfTrees, is_static
from plmb_tracker.autoconfig.topics import Topic, named
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.definitions import CAMERA_INFO_TYPE, CAMERA_KINDS, KINDS, ODOMETRY_TYPE
from plmb_tracker.inputs.frames.transforms import COMMON_TF
from plmb_tracker.inputs.intake import Intake
from plmb_tracker.inputs.odometry import odometry_link
from plmb_tracker.inputs.timeline.queue import Round
from plmb_tracker.inputs.timeline.timeline import Timeline
from plmb_tracker.inputs.topic_names import odometry_trees, resolved, tf_topics
from plmb_tracker.settings import Settings
from plmb_tracker.settings.tuning import Current


class Playback:
    """Gives an `Intake` the messages that a node would hear. `sensors` are named by topic."""

    def __init__(
        self,
        tf: TfTrees,
        sensors: Mapping[Topic, list[str]],
        settings: Settings,
        warn: Callable[[str], object],
    ) -> None:
        timeline = Timeline(Current(settings), settings.sensor_names, "bag")
        self.intake = Intake(settings, warn, timeline)
        self._source = tf.source
        self._sensors, self._settings, self._warn = sensors, settings, warn
        # Each is called with a `message` and the time `now`.
        self._takers: dict[Topic, list[Callable[..., object]]] = defaultdict(list)
        for topic, names in sensors.items():
            self._takers[topic] = [partial(self.intake.add, n, KINDS[topic.type]) for n in names]
        self._route_tf(tf)
        self._route_calibrations()
        self._route_odometry()

    def rounds(self) -> Iterator[Round]:
        """Yield each round as soon as the messages have closed it."""
        now = 0
        for received, topic, message in self._source.messages(self._takers):
            now = max(now, received)
            try:
                if isinstance(message, InputError):
                    raise message
                for take in self._takers[topic]:
                    take(message=message, now=now)
            except InputError as error:
                self.intake.drop(
                    topic.name, "bad message", str(error), is_scan=topic in self._sensors
                )
            yield from iter(self.intake.timeline.pop, None)
        yield from self.intake.timeline.finish()

    def _route_tf(self, tf: TfTrees) -> None:
        """Static transforms hold from the start, wherever they were recorded."""
        names: dict[str, list[str]] = defaultdict(list)  # under which `Intake` knows each tree
        for wanted in sorted(set(tf_topics(self._settings).values())):
            if tree := resolved(wanted, tf.trees):
                names[tree].append(wanted)
            elif wanted != COMMON_TF:
                self._warn(f"{self._source.name}: has no tf topic {wanted}; check tf_topic")
        names = {tree: [tree] for tree in tf.usual} | names
        for tree in names:
            for topic in tf.trees[tree]:
                add = partial(self.intake.add_transforms, static=is_static(topic.name))
                self._takers[topic] = [partial(add, topic=name) for name in names[tree]]
        statics = [topic for tree in names for topic in tf.trees[tree] if is_static(topic.name)]
        for _, topic, message in self._source.messages(statics):
            for take in () if isinstance(message, InputError) else self._takers[topic]:
                take(message=message, now=0)

    def _route_calibrations(self) -> None:
        """Each first CameraInfo holds from the start."""
        cameras = [topic for topic in self._sensors if KINDS[topic.type] in CAMERA_KINDS]
        infos = camera_infos(self._source) if cameras else {}
        for topic in cameras:
            for sensor in self._sensors[topic]:
                wanted = self._settings.of_sensor(sensor).camera_info
                found = wanted and (resolved(wanted, infos) or wanted)
                self.intake.calibrations.resolve(sensor, topic.name, found)
        for name, info in infos.items():
            self.intake.calibrations.add(name, info)
        for topic in self._source.topics if cameras else ():
            if topic.type == CAMERA_INFO_TYPE:
                self._takers[topic] = [partial(self.intake.add_camera_info, topic.name)]

    def _route_odometry(self) -> None:
        source = self._source
        for wanted, trees in odometry_trees(self._settings, self._settings.sensor_names).items():
            topics = [topic for topic in named(source, wanted) if topic.type == ODOMETRY_TYPE]
            if not topics:
                self._warn(f"{source.name}: has no {ODOMETRY_TYPE} on {wanted}; check odom_topic")
            for topic in topics:
                self._takers[topic] += [partial(self._add_odometry, wanted, tree) for tree in trees]

    def _add_odometry(self, topic: str, tree: str, message: Any, now: int) -> None:
        self.intake.add_transforms(odometry_link(topic, message), False, now, tree)
