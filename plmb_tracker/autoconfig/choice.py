"""Choosing the sensors, their frames and their tf trees, and saying what was chosen."""

from __future__ import annotations

import itertools
import logging
import math
import re
from collections.abc import Callable, Collection, Container, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from plmb_tracker.autoconfig.candidates import Candidate, accepted, all_candidates, sampled
from plmb_tracker.autoconfig.copies import object_to_copies
from plmb_tracker.autoconfig.drawings import object_to_drawings
from plmb_tracker.autoconfig.odometry_choice import add_odometry, odometry_for, odometry_links
from plmb_tracker.autoconfig.one_robot import SIDE_BY_SIDE, share_a_robot
from plmb_tracker.autoconfig.survey import geometry_of, is_one_robot
from plmb_tracker.autoconfig.survey_geometry import laser_view, period_from
from plmb_tracker.autoconfig.tape import Tape
from plmb_tracker.autoconfig.tf_trees import TfTrees
from plmb_tracker.autoconfig.topics import Topic, Topics, by_cause, unread
from plmb_tracker.autoconfig.world_frame import (
    Receipts,
    choose_frame,
    lasting_frame,
    registration_shows_motion,
)
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.definitions import MESSAGE_TYPES, POSITION_KINDS, RAW_KINDS
from plmb_tracker.inputs.frames import fixed, optical
from plmb_tracker.inputs.frames.transforms import COMMON_TF, frame_name
from plmb_tracker.inputs.odometry import OdometryLink
from plmb_tracker.inputs.placing import heading
from plmb_tracker.inputs.topic_names import resolved
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import SCHEMA, Settings
from plmb_tracker.settings.schema import sensor_of_key

_log = logging.getLogger(__name__)


class NoSensorError(InputError):
    """No topic can be tracked. The message says why of each."""


class Choice:
    """Completes `settings` from topics with sample messages.

    Call `choose_sensors` or `take_sensors`, and then `place_sensors`.
    """

    def __init__(
        self,
        source: Topics,
        settings: Settings,
        warn: Callable[[str], object],
        takes_apart: bool = False,
    ) -> None:
        """With `takes_apart`, it also chooses the sensors that have yet to find their poses."""
        self._source, self.settings, self._warn = source, settings, warn
        self._takes_apart, self._leaves_apart = takes_apart, False
        self.tf = TfTrees(source)
        self.topics: dict[Topic, list[str]] = {}  # with the names of the sensors on each
        self.chosen: dict[str, Candidate] = {}  # the sensors that were not configured
        self.assumed: dict[str, Any] = {}  # the settings that were taken from the topics
        self.notes: list[str] = []
        self._has_chosen_frame = False
        self.period: float | None = None  # that the first messages show
        self._tape: Tape | None = None
        # Of each chosen raw sensor: its view as sensor parameters, or None if it states none.
        self.raw_views: dict[str, dict[str, Any] | None] = {}

    @property
    def may_take_more(self) -> bool:
        """Were sensors left out that can find their poses? Beside a start frame none can."""
        return self._leaves_apart and not fixed.is_start_frame(self.settings.frame)

    def assume(self, values: Mapping[str, Any]) -> None:
        """Take values that the topics suggest into the settings."""
        self.assumed |= values
        self.settings = self.settings.updated(values)

    def take_sensors(self, topics: dict[Topic, list[str]]) -> None:
        """Keep to the sensors on these topics."""
        self.topics = topics
        names = dict.fromkeys(name for names in topics.values() for name in names)
        self.settings = with_sensors(self.settings, names, self._source.name)

    def choose_sensors(self, in_use: Container[Topic] = ()) -> None:
        """Choose the frame and the sensors, some of which may be in use, or raise NoSensorError."""
        settings = self.settings
        candidates = self._candidates(in_use)
        frame = self._world_frame(accepted(candidates))
        chosen, left = accepted(candidates), by_cause((c.label, c.objection) for c in candidates)
        of_other_types = by_cause(unread([t for t, n in self._source.topics.items() if n]).items())
        if not chosen:
            raise NoSensorError(
                "; ".join(left + of_other_types)
                or "no topic has a type that holds detections or raw scans"
            )
        found: dict[str, Any] = {}
        for candidate in chosen:
            name = _sensor_name(candidate, set(self.chosen))
            self._use(name, candidate)
            own = _keys_of(candidate, name, settings)
            if not settings.sensor.odom_topic and candidate.odometry:
                own["odom_topic"] = self._use_odometry(name, candidate.odometry)
            found |= {f"sensors.{name}.{leaf}": value for leaf, value in own.items() if value}
        if settings.sensor.image_boxes == "auto" and self._have_one_viewpoint(chosen):
            found["sensor.image_boxes"] = "ground"
            self.notes.append("the cameras are side by side, so ranges come from the ground plane")
        self.notes += [f"not using {reason}" for reason in left]
        if left:
            self.notes.append(
                "to use other topics, list them as sensors.NAME.topic in a configuration"
            )
        self.notes += [f"not using {reason}" for reason in of_other_types]
        self._has_chosen_frame = frame != settings.frame
        given = settings.to_dict()
        changes = {"frame": frame} | {
            k: v for k, v in found.items() if k in SCHEMA or k not in given or k.endswith(".topic")
        }
        self.settings = with_sensors(settings, self.chosen, self._source.name)
        self.assumed = {"frame": frame, "sensor_names": tuple(self.chosen)}
        self.assume(changes)

    def choose_lasting_frame(self, receipts: Receipts) -> None:
        """Go over to a fixed frame that tf has for all of a recording, if the chosen one is not."""
        frame = lasting_frame(self.tf, self.chosen.values(), self.settings.frame, receipts)
        if frame != self.settings.frame:
            self.notes.append(
                f"not tracking in {self.settings.frame}: tf has it for only some scans"
            )
            self.assume({"frame": frame})

    def foresee_period(self) -> None:
        """Take the sensors' rate from their first messages, before any scan is made."""
        self.period = period_from(sensor.pace() for sensor in self.chosen.values())

    def place_sensors(self) -> None:
        """Find the tf tree and the odometry that each sensor lacks, or else a start frame."""
        self.settings = optical.levelled(self.settings, self._warn)
        links, given = odometry_links(self._source), self.settings.to_dict()
        sensors = {name: topic for topic, names in self.topics.items() for name in names}
        for name, topic in sensors.items() if links or self.tf.has_own_trees else ():
            self._place(name, topic, links, given)
        if self.chosen:
            self._choose_steady_frame()
            self._find_ahead(next(iter(self.chosen.values())))

    def choose_mode(self) -> None:
        """Give one robot one tracker. Where tf does not show whose the sensors are, scans do."""
        is_one = share_a_robot(self.tf, self.chosen.values())
        if is_one is None:
            rounds = self.tape(self.settings).rounds(self.settings.frame, bool(self.raw_views))
            is_one = is_one_robot((scan for each in rounds for scan in each.scans), self.settings)
        if is_one:
            self.assume({"mode": "sequential"})

    def tape(self, settings: Settings, is_last_use: bool = False) -> Tape:
        """Return the tape that has been begun, if it suits these settings, or else a new one."""
        if self.period and not is_last_use:
            settings = settings.updated({"period": self.period})
        tape = self._tape
        if tape is None or not tape.suits(settings):
            tape = Tape(self.tf, self.topics, settings)
        self._tape = tape if self.raw_views and not is_last_use else None
        return tape

    def _place(
        self, name: str, topic: Topic, links: list[OdometryLink], given: Container[str]
    ) -> None:
        sensor = self.settings.of_sensor(name)
        if sensor.pose and not sensor.frame:
            return
        world = optical.tf_frame(fixed.moving_frame(self.settings.frame))
        candidate = self.chosen.get(name)
        candidate = candidate or sampled(self._source, topic, sensor.only_frame, sensor.fields)
        tree = resolved(sensor.tf_topic or COMMON_TF, self.tf.trees) or COMMON_TF
        key = f"sensors.{name}.tf_topic"
        if self.tf.has_own_trees and sensor.tf_topic == COMMON_TF and key not in given:
            tree = self._tree_of(name, topic, (candidate.frame, frame_name(sensor.frame)), world)
            if tree != COMMON_TF:
                self.assume({key: tree})
                self.notes.append(f"placing {name} through {tree} ({key})")
        known, key = self.tf.whole(tree), f"sensors.{name}.odom_topic"
        if not (sensor.odom_topic or key in given or known.connects(candidate.frame, world)):
            reaching = [link for link in links if known.connects(link.parent, world)]
            if odometry := odometry_for(candidate, known, reaching):
                self.assume({key: self._use_odometry(name, odometry)})

    def _choose_steady_frame(self) -> None:
        """Take a start frame if the one sensor moves and has no odometry, and name the frame."""
        frame, place = self.settings.frame, ""
        if self.raw_views and self._has_chosen_frame and not fixed.is_fixed_frame(frame):
            tree = self.tf.whole(next(iter(self.chosen.values())).tree)
            world = next(iter(fixed.ground_frames(tree.frames())), "")
            lack = f"no link to {world} in tf" if world else "no odometry"
            if world:
                self._warn(tree.why_apart(world, optical.tf_frame(frame)))
            place = f", with {lack}: if {frame} moves, tracks are relative to it"
            # A depth camera sees too little to register, and two sensors would drift apart.
            is_able = len(self.chosen) == 1 and optical.tf_frame(frame) == frame
            tried = self.settings.updated({"frame": fixed.start_frame(frame)})
            if is_able and registration_shows_motion(self.tape(tried).registered()):
                self.assume({"frame": tried.frame})
                place = f", where {frame} was at the first scan, since it moves with {lack}"
        if self.raw_views and not self.settings.detector.keep_fixed:
            place += "; what never moves gets no track (detector.keep_fixed)"
        self.notes.append(f"tracking in the frame {self.settings.frame}{place}")

    def _find_ahead(self, first: Candidate) -> None:
        """Many a laser is mounted sideways or backwards, and the robot's base shows that."""
        tree = self.tf.whole(first.tree)
        base = next(filter(fixed.is_body_frame, tree.ancestry(first.frame)), "")
        if base and tree.is_rigid(base, first.frame) and not self.settings.output.ahead:
            yaw = heading(tree.lookup(base, first.frame, 0), optical.is_optical(first.frame))
            if ahead := round(-yaw, 2):
                self.assume({"output.ahead": ahead})

    def _candidates(self, in_use: Container[Topic]) -> list[Candidate]:
        """Return all candidates, with an objection to each that is no sensor of its own."""
        candidates, common = all_candidates(self._source), self.settings.sensor
        tree = None if common.tf_topic == COMMON_TF else resolved(common.tf_topic, self.tf.trees)
        world = optical.tf_frame(self.settings.frame)
        for candidate in accepted(candidates):
            candidate.is_in_use = candidate.topic in in_use
            candidate.tree = tree or self.tf.tree_for(candidate.topic.name, candidate.frame, world)
        object_to_drawings(self.tf, accepted(candidates))
        object_to_copies(self.tf, accepted(candidates))
        sensors = accepted(candidates)
        if (common.pose or common.frame) and any(c.kind in POSITION_KINDS for c in sensors):
            for candidate in (c for c in sensors if c.kind not in POSITION_KINDS):
                candidate.objection = "sensor.pose or sensor.frame would place it too"
        return candidates

    def _have_one_viewpoint(self, sensors: list[Candidate]) -> bool:
        """Return whether all are cameras that are fixed side by side, with image boxes.

        Their rays then cross at too small an angle to give a range.
        """
        first, *others = sensors
        tree = self.tf.whole(first.tree)
        return bool(others) and all(
            sensor.kind == "detection2d_array"
            and tree.is_rigid(first.frame, sensor.frame)
            and math.hypot(*tree.lookup(first.frame, sensor.frame, 0).translation) < SIDE_BY_SIDE
            for sensor in sensors
        )

    def _world_frame(self, sensors: list[Candidate]) -> str:
        """Return the frame to track in, and object to the sensors that cannot be placed in it."""
        settings = self.settings
        if any(sensor.pose for sensor in settings.of_sensors):
            return settings.frame
        add_odometry(self.tf, sensors, optical.tf_frame(settings.frame))
        frame = choose_frame(self.tf, sensors, settings.frame, self._takes_apart)
        self._leaves_apart = any(each.is_apart and each.objection for each in sensors)
        if frame != settings.frame and settings.dimensions == 2 and optical.is_optical(frame):
            self.notes.append(f"{frame} is an optical frame; its level frame has x forward, y left")
            return optical.level_frame(frame)
        return frame

    def _use(self, name: str, candidate: Candidate) -> None:
        topic, self.chosen[name] = candidate.topic, candidate
        self.topics.setdefault(topic, []).append(name)
        raw = "raw " if candidate.kind == "raw_cloud" else ""
        count = self._source.topics[topic]
        amount = "the messages in" if candidate.only_frame else f"{count} messages,"
        self.notes.append(
            f"using {topic.name} ({raw}{topic.type.rpartition('/')[2]}, {amount}"
            f" frame {candidate.frame or 'not set'}) as sensor {name}"
        )
        if candidate.kind == "laser_scan":
            self.raw_views[name] = next(filter(None, map(laser_view, candidate.messages())), {})
        elif candidate.kind in RAW_KINDS:
            is_laser = any(r.raw and r.raw.beam_step for r in candidate.readings)
            self.raw_views[name] = {} if is_laser else None

    def _use_odometry(self, name: str, link: OdometryLink) -> str:
        """Return its topic. `Intake` warns of a mount that is assumed, as it does in a node."""
        self.notes.append(
            f"placing {name} through {link.topic}, since tf does not lead to {link.parent}"
            f" (sensors.{name}.odom_topic)"
        )
        return link.topic

    def _tree_of(self, sensor: str, topic: Topic, frames: tuple[str, ...], world: str) -> str:
        """Return the tree for a sensor's first frame that needs one, and say what is in doubt."""
        tf = self.tf
        frame = next((frame for frame in frames if frame not in ("", world)), world)
        tree = tf.tree_for(topic.name, frame, world)
        rivals = [name for name in tf.knowing(frame) if tf.are_rivals(name, tree)]
        if rivals and frame != world and [tree] != tf.of_namespace(topic.name)[:1]:
            self._warn(
                f"{sensor}: {frame!r} is in {', '.join([tree, *rivals])}, and the first is a guess;"
                f" set sensors.{sensor}.tf_topic"
            )
        if tf.whole(tree).connects(frame, world) and not tf.heard_live(tree).connects(frame, world):
            self.notes.append(
                f"{sensor} needs further tf topics, and a node hears only {tree} and /tf;"
                " to track live, relay them to /tf"
            )
        return tree


def live_choice(
    source: Topics, given: Settings, in_use: Collection[Topic], warn: Callable[[str], object]
) -> Choice:
    """Choose for a running robot as for a bag, or raise NoSensorError. Some topics may be `in_use`.

    All sensors are heard here, so one sequential tracker takes them. A few seconds show too little
    to estimate noise or a view from, and those are left to be learned.
    """
    for takes_apart in (False, True):
        choice = Choice(source, given, warn, takes_apart)
        choice.choose_sensors(in_use)
        choice.place_sensors()
        if not choice.may_take_more:
            break
    choice.foresee_period()
    looks = [Scan(name, 0, np.empty((0, 2))) for name in choice.chosen]
    found = geometry_of(choice.period, looks, choice.raw_views)
    if given.period != Settings.period:
        found.pop("period", None)
    if given.sensor.view != Settings.sensor.view:
        found = {key: value for key, value in found.items() if key == "period"}
    choice.assume(found | {"mode": "sequential"})
    choice.notes.append(f"publishing tracks every {choice.settings.period:g} s")
    return choice


def with_sensors(settings: Settings, found: Collection[str], source: Path | str) -> Settings:
    """Return the settings with the input's sensors, the configured ones first."""
    values = settings.to_dict()
    owners = {key: sensor_of_key(key) for key in values if sensor_of_key(key)}
    if absent := sorted(set(owners.values()) - set(found)):
        _log.warning(
            "%s: the settings of %s match none of its sensors (%s)",
            source,
            ", ".join(absent),
            ", ".join(found),
        )
    added = [name for name in found if name not in settings.sensor_names]
    if settings.network.links:  # a sensor that is silent still passes messages along its links
        if added:
            raise InputError(f"{source}: add {added[0]!r} to sensor_names and network.links")
        return settings
    kept = {key: value for key, value in values.items() if owners.get(key) not in absent}
    names = [name for name in settings.sensor_names if name in found] + added
    learned = [key for key in settings.learned if sensor_of_key(key) in ("", *found)]
    return Settings.from_dict(kept | {"sensor_names": names, "learned": learned})


def _keys_of(candidate: Candidate, name: str, settings: Settings) -> dict[str, str]:
    """Return what a node must be told of a sensor. An empty value stands for the default."""
    topic = candidate.topic
    # No value of `type` names a raw PointCloud of the old type, so `Intake` finds that out again.
    is_raw = candidate.kind == "raw_cloud" and topic.type == MESSAGE_TYPES["raw_cloud"]
    return {
        "topic": "" if topic.name == f"/{name}/detections" else topic.name,
        "only_frame": candidate.only_frame,
        "type": "raw_cloud" if is_raw else "",
        "camera_info": "" if settings.sensor.camera_info else candidate.camera_info,
    }


def _sensor_name(candidate: Candidate, taken: set[str]) -> str:
    """Return a name that ROS accepts, and from which the default topic follows if it can."""
    topic = candidate.topic.name
    words = f"{topic.removesuffix('/detections') or topic} {candidate.only_frame}"
    stem = re.sub(r"[^A-Za-z0-9]+", "_", words).strip("_")
    stem = stem if stem[:1].isalpha() else f"sensor_{stem}"
    names = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
    return next(name for name in names if name not in taken)
