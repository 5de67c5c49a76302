"""A bag as a source of scans."""

from __future__ import annotations

import functools
import logging
from collections.abc import Iterator
from pathlib import Path

from plmb_tracker.autoconfig.choice import Choice, NoSensorError
from plmb_tracker.autoconfig.survey import Survey, survey
from plmb_tracker.autoconfig.survey_sample import first_scans
from plmb_tracker.autoconfig.tape import Tape
from plmb_tracker.autoconfig.topics import Topic, named
from plmb_tracker.errors import InputError
from plmb_tracker.files.bags.bag import Bag
from plmb_tracker.files.inputs import Input
from plmb_tracker.inputs.definitions import KINDS, MESSAGE_TYPES
from plmb_tracker.inputs.raw_scans import Watcher
from plmb_tracker.inputs.timeline.queue import Round
from plmb_tracker.inputs.topic_names import EXTENDED_TOPIC, detection_topics, sensor_namespaces
from plmb_tracker.models.poses import Pose
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import Settings

_log = logging.getLogger(__name__)
_MOST_FRAMES = 60  # that a note lists


class BagInput(Input):
    """The scans on the configured topics or, if none is set, on those that hold detections."""

    def __init__(self, path: Path, settings: Settings | None) -> None:
        self.bag = Bag(path)
        super().__init__(self.bag.path)
        # A bag is read more than once, and the cache lets each warning through only the first time.
        self._warn_once = functools.cache(functools.partial(_log.warning, "%s"))
        choice = self._chosen(settings, takes_apart=False)
        self._choice = choice = self._chosen(settings, True) if choice.may_take_more else choice
        if settings is None:
            choice.choose_mode()
            frames = choice.tf.start.frames()[:_MOST_FRAMES]
            self.details.append(f"tf frames: {', '.join(frames) or 'none'}")
        self.topics, self.settings, self.assumed = choice.topics, choice.settings, choice.assumed
        self.count = 0
        for topic, names in self.topics.items():
            # Sensors that each take one frame of a topic share its messages.
            readers = sum(not self.settings.of_sensor(name).only_frame for name in names)
            self.count += self.bag.topics[topic] * max(readers, 1)

    def survey(self) -> Survey:
        """Return what the first scans suggest. Raw ones are kept for the next reading."""
        choice, views = self._choice, self._choice.raw_views
        rounds = self._rounds(choice.tape(self.settings), keep=bool(views))
        scans = (scan for round_ in rounds for scan in round_.scans)
        return survey(first_scans(scans, self.settings, views), views, choice.period)

    def fixed_pose(self, sensor: str) -> Pose | None:
        """Return the pose by which the last reading placed a sensor, if that is a fixed one."""
        return self._placers[sensor].fixed_pose()

    def scans(self) -> Iterator[Scan]:
        """Yield the scans in the world frame, in order of stamp."""
        return (scan for round_ in self.rounds() for scan in round_.scans)

    def rounds(self, watch: Watcher | None = None) -> Iterator[Round]:
        """Yield the same scans in rounds. `watch` sees each raw one, in place of `returns`."""
        if watch is None:
            return self._rounds(self._choice.tape(self.settings, is_last_use=True))
        return self._rounds(Tape(self._choice.tf, self.topics, self.settings, watch))

    def _chosen(self, settings: Settings | None, takes_apart: bool) -> Choice:
        choice = Choice(self.bag, settings or Settings(), self._warn_once, takes_apart)
        self.notes = choice.notes
        if settings and (configured := self._configured_topics(settings)):
            choice.take_sensors(configured)
        else:
            try:
                choice.choose_sensors()
            except NoSensorError as error:
                raise self._nothing_to_track(str(error)) from error
        if settings is None:
            choice.choose_lasting_frame(self.bag.receipts)
        if settings is None and choice.raw_views:  # Their rounds can then be kept as they are.
            choice.foresee_period()
        choice.place_sensors()
        return choice

    def _rounds(self, tape: Tape, keep: bool = False) -> Iterator[Round]:
        frame, is_empty = self.settings.frame, True
        self.drops, self.returns = tape.intake.drops, tape.returns[frame]
        self._placers = tape.intake.placers
        tape.warn_through(self._warn_once)
        for round_ in tape.rounds(frame, keep):
            is_empty = False
            yield round_
        if is_empty:
            raise self._nothing_to_track(tape.intake.last_problem or "its topics hold no scan")

    def _configured_topics(self, settings: Settings) -> dict[Topic, list[str]]:
        topics: dict[Topic, list[str]] = {}
        missing = []
        has_topics = any(settings.of_sensor(name).topic for name in settings.sensor_names)
        if not has_topics and settings.sensor_names == Settings.sensor_names:
            return topics
        for name, wanted in detection_topics(settings).items():
            sensor = settings.of_sensor(name)
            matches = named(self.bag, wanted)
            rest = self._rest_of_scans(settings, name, matches)
            if not (matches or rest):
                missing.append(wanted)
            topics |= {topic: [name] for topic in rest}
            for topic in matches:
                stated = MESSAGE_TYPES.get(sensor.type)
                if not sensor.fields and topic.type not in ([stated] if stated else KINDS):
                    expected = stated or f"an input type; describe it in sensors.{name}.fields"
                    raise InputError(f"{self.path}: {topic.name} is {topic.type}, not {expected}")
                topics.setdefault(topic, []).append(name)
        if has_topics and not topics:
            raise InputError(
                f"{self.path}: has no topic {', '.join(missing)}; {self.bag.listing()}"
            )
        if topics and missing:
            _log.warning("%s: has no topic %s", self.path, ", ".join(missing))
        unused = (topic.name for topic in self.bag.topics if topic not in topics)
        others = [name for name in unused if name.endswith("/detections")]
        if topics and others and not has_topics:
            self.notes.append(f"not using {', '.join(others)}: not among sensor_names")
        return topics

    def _rest_of_scans(self, settings: Settings, sensor: str, own: list[Topic]) -> list[Topic]:
        """Return the topic on which a sensor's Scans go on, unless it is configured for another.

        Earlier releases' players moved a sensor there once it gave rays or Doppler.
        """
        if any(KINDS.get(topic.type) != "scan" for topic in own):
            return []
        wanted = detection_topics(settings).values()
        taken = {topic for name in wanted for topic in named(self.bag, name)}
        found = named(self.bag, f"{sensor_namespaces(settings)[sensor]}/{EXTENDED_TOPIC}")
        return [t for t in found if KINDS.get(t.type) == "extended_scan" and t not in taken]

    def _nothing_to_track(self, cause: str) -> InputError:
        return InputError(f"{self.path}: nothing to track: {cause}; {self.bag.listing()}")
