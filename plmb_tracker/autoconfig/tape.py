"""One pass of a recording through the detector, whose start is kept for all who look at it."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from plmb_tracker.autoconfig.candidates import camera_infos
from plmb_tracker.autoconfig.tf_trees import TfTrees, is_static
from plmb_tracker.autoconfig.topics import Topic, named
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.definitions import (
    CAMERA_INFO_TYPE,
    CAMERA_KINDS,
    COVARIANCE_KINDS,
    KINDS,
    ODOMETRY_TYPE,
)
from plmb_tracker.inputs.frames.fixed import moving_frame
from plmb_tracker.inputs.frames.transforms import COMMON_TF
from plmb_tracker.inputs.intake import Intake
from plmb_tracker.inputs.odometry import odometry_link
from plmb_tracker.inputs.raw_returns import RawReturns
from plmb_tracker.inputs.raw_scans import Surroundings, Watcher
from plmb_tracker.inputs.timeline.queue import Round
from plmb_tracker.inputs.timeline.timeline import Timeline
from plmb_tracker.inputs.topic_names import odometry_trees, resolved, tf_topics
from plmb_tracker.models.poses import Pose
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import Settings
from plmb_tracker.settings.tuning import Current

# The keys that are set after a look at the first scans, and that do not change those.
_OF_THE_FILTER = re.compile(
    r"frame|mode|learned|(motion|birth)\..*|.*\.(view.*|.*noise|clock_offset|doppler_sign)"
)


class Registered(NamedTuple):
    """A sweep in a start frame, without its points."""

    scan: Scan
    unmoved: Scan
    robot: Pose
    is_lost: bool


class Tape:
    """Gives an `Intake` the messages that a node would hear. `sensors` are named by topic.

    It plays once. If it does so in a start frame, it serves the frame of that name too.
    """

    def __init__(
        self,
        tf: TfTrees,
        sensors: dict[Topic, list[str]],
        settings: Settings,
        watch: Watcher | None = None,
    ) -> None:
        self._unsaid: list[str] = []
        self._warn: Callable[[str], object] = self._unsaid.append
        self.returns: dict[str, RawReturns] = defaultdict(RawReturns)  # by frame
        self._source, self._sensors, self._settings = tf.source, sensors, settings
        timeline = Timeline(Current(settings), settings.sensor_names, "bag")
        self.intake = Intake(settings, lambda text: self._warn(text), timeline)
        self.intake.watch_surroundings(watch or self._note)
        self._sweeps: dict[int, Registered] = {}  # by the id of the scan, until its last use
        # Each is called with a `message` and the time `now`.
        self._takers: dict[Topic, list[Callable[..., object]]] = defaultdict(list)
        for topic, names in sensors.items():
            self._takers[topic] = [partial(self.intake.add, n, KINDS[topic.type]) for n in names]
        self._route_tf(tf)
        self._route_calibrations()
        self._route_odometry()
        self._rounds = self._play()

    def suits(self, settings: Settings) -> bool:
        """Return whether a new playback under these settings would give the same rounds."""
        own = self._settings
        frames = (own.frame, moving_frame(own.frame))
        return settings.frame in frames and self._essence(settings) == self._essence(own)

    def warn_through(self, warn: Callable[[str], object]) -> None:
        """Give the warnings so far and those to come. A tape that is only tried gives none."""
        self._warn = warn
        while self._unsaid:
            warn(self._unsaid.pop(0))

    def rounds(self, frame: str, keep: bool) -> Iterator[Round]:
        """Yield the rounds from the first. Unless they are kept, this is their last use."""
        rounds = self._rounds
        if keep:
            self._rounds, rounds = itertools.tee(rounds)
        sweep_of = self._sweeps.get if keep else self._sweeps.pop
        for each in rounds:
            sweeps = [sweep_of(id(scan), None) for scan in each.scans]
            unmoved = [sweep.unmoved if sweep else scan for sweep, scan in zip(sweeps, each.scans)]
            yield each if frame == self._settings.frame else each._replace(scans=unmoved)

    def registered(self) -> Iterator[Registered]:
        """Yield the sweeps from the first, and keep their rounds."""
        scans = (scan for each in self.rounds(self._settings.frame, True) for scan in each.scans)
        return (self._sweeps[id(scan)] for scan in scans if id(scan) in self._sweeps)

    def _play(self) -> Iterator[Round]:
        """Yield each round as soon as the messages have closed it."""
        now, intake = 0, self.intake
        for received, topic, message in self._source.messages(self._takers):
            now = max(now, received)
            try:
                if isinstance(message, InputError):
                    raise message
                for take in self._takers[topic]:
                    take(message=message, now=now)
            except InputError as error:
                intake.drop(topic.name, "bad message", str(error), is_scan=topic in self._sensors)
            yield from iter(intake.timeline.pop, None)
        yield from intake.timeline.finish()

    def _note(self, seen: Surroundings) -> None:
        scan, frame = seen.scan, self._settings.frame
        self.returns[frame].add(scan.sensor, scan.stamp, seen.points)
        if seen.robot is not None:
            back = seen.robot.inverse()
            self.returns[moving_frame(frame)].add(scan.sensor, scan.stamp, seen.points, back)
            self._sweeps[id(scan)] = Registered(scan, seen.unmoved, seen.robot, seen.is_lost)

    def _essence(self, settings: Settings) -> list[Any]:
        """A sensor's noise counts if it may fill the gaps in the covariances that it sends."""
        kinds = {name: KINDS[t.type] for t, names in self._sensors.items() for name in names}
        filled = [settings.of_sensor(name) for name in kinds if kinds[name] in COVARIANCE_KINDS]
        values = [
            item for item in settings.to_dict().items() if not _OF_THE_FILTER.fullmatch(item[0])
        ]
        return values + [(sensor.noise, sensor.doppler_noise) for sensor in filled]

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
        if not cameras:
            return
        infos = camera_infos(self._source)
        for topic in cameras:
            for sensor in self._sensors[topic]:
                wanted = self._settings.of_sensor(sensor).camera_info
                found = wanted and (resolved(wanted, infos) or wanted)
                self.intake.calibrations.resolve(sensor, topic.name, found)
        self.intake.calibrations.infos |= infos
        for topic in self._source.topics:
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
