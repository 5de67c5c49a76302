"""A tracker or fusion process: when its filter runs, and under which settings."""

from __future__ import annotations

import contextlib
import math
import time
from collections import Counter

from rclpy.node import Node

from plmb_tracker.errors import InputError
from plmb_tracker.inputs.topic_names import detection_topics
from plmb_tracker.network.nodes import Role, plan
from plmb_tracker.ros.health.diagnostics import Diagnostics, Health
from plmb_tracker.ros.node_parameters import ROLE, declare, looks_for_sensors
from plmb_tracker.ros.session import Scope
from plmb_tracker.ros.tracking.filter_node import FilterNode
from plmb_tracker.ros.tracking.managed import Managed
from plmb_tracker.ros.tracking.sensor_search import SensorSearch, only_adds_sensors
from plmb_tracker.ros.tracking.team_link import TeamLink
from plmb_tracker.ros.tracking.tuning import Tuning
from plmb_tracker.settings import Settings

_INTERVAL = 0.25  # s between looks at the team and the graph
_UNUSED = "not using "


class Supervisor:
    """The filter waits for three things: activation, its sensors, and a place in a team.

    Each applies only to some nodes: a managed one, one that is told of no sensor, and a guest.
    """

    def __init__(self, node: Node, kind: str) -> None:
        self._node, self._kind = node, kind
        self._given, options = declare(node, ROLE, can_retune=True)
        self._sensor, self._wanted = options["sensor_name"], options["topics"]
        self._searches = kind == "tracker" and looks_for_sensors(node, self._given)
        self._own = self._given  # with what has been chosen and retuned since
        _role(self._given, kind, self._sensor)
        self._diagnostics = Diagnostics(node)
        self._tuning = Tuning(node, self._given, self._retune)
        self._team_scope, self._filter_scope = Scope(node), Scope(node)
        self._team: TeamLink | None = None
        self._search: SensorSearch | None = None
        self._filter: FilterNode | None = None
        self._looked_at = 0.0
        self._notes: list[str] = []  # of the search, at the last look
        self._managed = Managed(node, self._check) if options["managed"] else None
        if self._managed is None:
            self._start()

    def poll(self) -> float:
        """Do what is due, and return the seconds until the next deadline."""
        self._tuning.show_learned()
        if self._managed is not None:
            self._follow_state(self._managed)
        team = self._team
        if team and self._filter and team.are_news(self._filter.clock_reports()):
            team.has_news = True
        if team and (team.has_news or time.monotonic() >= self._looked_at + _INTERVAL):
            self._look_around(team)
        if self._diagnostics.is_due():
            self._diagnostics.report(self._health())
        return self._filter.poll() if self._filter else math.inf

    def close(self) -> None:
        """Take leave of the others."""
        if self._managed is not None:
            self._managed.close()
        if self._team is not None:
            self._team.leave()

    def _check(self) -> None:
        """Build a filter, to find what ROS refuses. It is closed before it hears anything."""
        with contextlib.closing(Scope(self._node)) as scope:
            FilterNode(scope.node, self._own, self._own_role(), earlier=None, stands_alone=False)

    def _follow_state(self, managed: Managed) -> None:
        if managed.state == "active" and self._team is None:
            self._start()
        elif managed.state != "active" and self._team is not None:
            self._team.leave()
            self._run(None)
            self._end_search()
            self._team_scope.close()
            self._team = None
        managed.poll()

    def _start(self) -> None:
        if self._searches:
            self._own = self._given
            self._tuning.show(self._own)
            self._search = SensorSearch(self._node, self._given, self._wanted)
        self._team = TeamLink(self._team_scope.node, self._own, self._own_role())
        self._look_around(self._team)

    def _look_around(self, team: TeamLink) -> None:
        team.has_news, self._looked_at = False, time.monotonic()
        if self._search is not None:
            self._follow_search(self._search)
        try:
            team.membership.update(self._looked_at)
        except InputError as error:
            team.drops[f"requests to join: {error}"] += 1
        # With `topics`, nothing runs until a sensor is found. Without, the default sensor does.
        waits = self._search is not None and self._search.chosen is None and self._wanted
        self._run(None if waits else team.membership.settings)
        if self._filter is None:
            team.announce()
        else:
            self._filter.meet(team)

    def _follow_search(self, search: SensorSearch) -> None:
        (default_topic,) = detection_topics(self._given).values()
        resolved = self._node.resolve_topic_name(default_topic)
        if not self._wanted and self._node.count_publishers(resolved):
            # The default sensor has turned up, and a program that relies on it must keep working.
            self._end_search()
            self._choose(self._given)
            return
        settings = search.poll(self._own if search.chosen else None)
        for note in search.notes():
            if settings or (note.startswith(_UNUSED) and note not in self._notes):
                self._node.get_logger().info(note)
        self._notes = search.notes()
        if settings:
            # Going back to nearest as it was given at the start would choose a stranger.
            self._choose(settings.updated({"output.follow": self._own.output.follow}))

    def _end_search(self) -> None:
        if self._search is not None:
            self._search.scope.close()
            self._search = None

    def _choose(self, settings: Settings) -> None:
        """Go over to other sensors. The tracks go on if the old ones are still among them."""
        if settings == self._own:
            return
        earlier = self._filter
        goes_on = earlier is not None and only_adds_sensors(earlier.current.settings, settings)
        self._tuning.show(settings)
        self._set_own(settings)
        self._run(None)
        self._run(settings, earlier if goes_on else None)

    def _retune(self, settings: Settings) -> None:
        if self._own is self._given:
            self._given = settings
        self._set_own(settings)

    def _set_own(self, settings: Settings) -> None:
        self._own = settings
        if self._team is not None:
            self._team.membership.set_own(settings, self._own_role())
            self._team.has_news = True

    def _run(self, settings: Settings | None, earlier: FilterNode | None = None) -> None:
        """Have the filter run under these settings, or not at all."""
        if settings and self._filter and self._filter.can_take(settings):
            self._filter.current.settings = settings
            return
        self._filter_scope.close()
        self._filter = None
        if settings:
            node, role = self._filter_scope.node, self._own_role()
            stands_alone = self._searches and settings.mode == "centralized"
            self._filter = FilterNode(node, settings, role, earlier, stands_alone)

    def _own_role(self) -> Role:
        return _role(self._own, self._kind, self._sensor)

    def _health(self) -> Health:
        health = self._filter.health() if self._filter else Health({}, {}, Counter(), [], [])
        if self._managed is not None:
            health.state["state"] = self._managed.state
            if self._managed.state != "active":
                health.problems.append(f"{self._managed.state}, and tracks nothing until activated")
        if self._search is not None:
            if self._search.chosen is None:  # The default sensor's silence is no news.
                health.problems.clear()
                health.logged.append("looking for sensors")
            health.problems.extend(self._search.problems())
            unused = (note.partition(": ") for note in self._notes if note.startswith(_UNUSED))
            health.state.update((topics, cause) for topics, _, cause in unused)
        if self._team is not None:
            health.problems.extend(self._team.problems())
            health.drops.update(self._team.drops)
        return health


def _role(settings: Settings, kind: str, sensor: str) -> Role:
    if settings.network.join and settings.mode == "sequential":
        raise InputError("network.join: a sequential tracker has no team; set mode to the team's")
    if settings.network.join and settings.mode == "centralized" and kind == "fusion":
        raise InputError("network.join: the team has its centre; start only this robot's tracker")
    served = [role.sensor for role in plan(settings) if role.kind == kind]
    if not served:
        raise InputError(f"mode: {settings.mode} has no {kind} node; start only the tracker")
    if not sensor and len(served) == 1:
        return Role(kind, served[0])
    if sensor not in served:
        remedy = f"use one of {', '.join(served)}" if served[0] else "leave it empty"
        raise InputError(f"sensor_name: no {settings.mode} {kind} node serves {sensor!r}; {remedy}")
    return Role(kind, sensor)
