"""A tracker that is told of no sensor finds its own on the graph, now and later."""

from __future__ import annotations

import contextlib
import functools
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from plmb_tracker.autoconfig.choice import Choice, NoSensorError, live_choice
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.definitions import KINDS, TF_TYPE
from plmb_tracker.inputs.frames.fixed import is_fixed_frame, start_frame
from plmb_tracker.ros.input.graph import LISTENING, GraphSamples
from plmb_tracker.ros.input.sensor_input import missing_package
from plmb_tracker.ros.session import Scope, Session
from plmb_tracker.ros.topics import DIAGNOSTICS, OUTPUT_QOS
from plmb_tracker.ros.tracking.found_poses import saved_poses
from plmb_tracker.settings import Settings
from plmb_tracker.settings.schema import sensor_of_key

_SPIN = 0.05  # s
_DISCOVERY = 3.0  # s that DDS may take to find the publishers


class SensorSearch:
    """Chooses anew whenever the graph has news, and says what it chose."""

    def __init__(self, node: Node, given: Settings, wanted: str, seconds: float = LISTENING):
        self.scope = Scope(node)  # Closing it ends the search.
        self.graph = GraphSamples(self.scope.node, wanted, seconds)
        self.chosen: Choice | None = None
        self._given, self._obstacle = given, ""
        self._warn_once = functools.cache(node.get_logger().warning)

    def poll(self, running: Settings | None) -> Settings | None:
        """Return the settings to go over to from the `running` ones, if there are better."""
        if not self.graph.poll():
            return None
        given = self._given
        if running is not None and is_fixed_frame(running.frame):
            # Consumers rely on the frame, so one that stands still is kept when a map appears.
            given = given.updated({"frame": running.frame})
        try:
            in_use = self.chosen.topics if self.chosen else ()
            choice = live_choice(self.graph, given, in_use, self._warn_once)
        except InputError as error:
            has_sensors = any(topic.type in KINDS for topic in self.graph.topics)
            self._obstacle = str(error) if has_sensors else ""
            return None
        self.chosen = choice
        settings = choice.settings if running is None else _continued(running, choice.settings)
        return None if settings == running else settings

    def notes(self) -> list[str]:
        """Return what is used and what is not, once there is a sensor."""
        left_out = [f"not using {reason}" for reason in self.graph.left_out()]
        return self.chosen.notes + left_out if self.chosen else []

    def problems(self) -> list[str]:
        """Return why no sensor has been found, or why tf is not used."""
        if self.chosen is None and (self._obstacle or not self.graph.is_listening):
            causes = [self._obstacle, *self.graph.left_out()] if self._obstacle else []
            return [f"no sensor yet: {'; '.join(causes) or self.graph.why_nothing()}"]
        return [cause for cause in self.graph.left_out() if missing_package(TF_TYPE) in cause]


def listen_once(wanted: str, seconds: float) -> tuple[Choice, list[str]]:
    """Listen to the graph for so long. Return what a tracker would choose, and its notes."""
    with contextlib.closing(Session("plmb_init", [])) as session:
        search, reports = SensorSearch(session.node, Settings(), wanted, seconds), list[Any]()
        session.node.create_subscription(DiagnosticArray, DIAGNOSTICS, reports.append, OUTPUT_QOS)
        give_up = time.monotonic() + seconds + _DISCOVERY
        while (choice := search.chosen) is None:
            if time.monotonic() >= give_up + 2 * seconds * search.graph.is_listening:
                causes = search.problems() or ["no sensor yet: tf keeps growing"]
                raise NoSensorError("; ".join(causes))
            search.poll(None)
            session.spin(_SPIN)
        choice.assume(found := saved_poses(reports, choice))
        notes = [f"{key} is what the running tracker has" for key in found]
        if len(choice.chosen) > 1 and not found:
            notes = ["to find or check the poses, run a tracker, walk about, and run this again"]
        return choice, search.notes() + notes


def only_adds_sensors(old: Settings, new: Settings) -> bool:
    """Are the old sensors, the frame and the rounds as they were? Then the tracks can go on."""
    is_prefix = new.sensor_names[: len(old.sensor_names)] == old.sensor_names
    alike = (new.mode, new.frame, new.period) == (old.mode, old.frame, old.period)
    return is_prefix and alike


def _continued(running: Settings, chosen: Settings) -> Settings:
    """Return the running settings with the new sensors after the old, if the choice allows it."""
    if chosen.sensor_names == running.sensor_names and start_frame(chosen.frame) == running.frame:
        return running  # The robot has moved before, and only stands still now.
    if chosen.frame != running.frame or not set(running.sensor_names) <= set(chosen.sensor_names):
        return chosen
    added = [name for name in chosen.sensor_names if name not in running.sensor_names]
    changes: dict[str, Any] = {"sensor_names": (*running.sensor_names, *added)}
    for name in added:  # What the old sensors had in common need not hold for this one.
        own, common = vars(chosen.of_sensor(name)), vars(running.sensor)
        kept = ("view", "view_angle", "view_range", "image_boxes")
        changes |= {
            f"sensors.{name}.{leaf}": own[leaf] for leaf in kept if own[leaf] != common[leaf]
        }
    placing = ("tf_topic", "odom_topic", "camera_info")
    changes |= {
        key: value
        for key, value in chosen.to_dict().items()
        if sensor_of_key(key) in added or (sensor_of_key(key) and key.endswith(placing))
    }
    return running.updated(changes)
