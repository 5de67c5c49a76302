"""What the nodes of a team tell each other of their sensors' poses.

The filter's frame stays as it was at the start. If the map jumps, each robot's scans are moved back
by that jump, and the tracks are moved forward by it on their way out. So no track is disturbed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Integers
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.core.moving import with_tracks_moved
from plmb_tracker.models.motion import MotionModel
from plmb_tracker.models.rigid import UNMOVED, Rigid

MOST_POINTS = 32  # of one report
_SLOTS_KEPT = 240  # of each sensor, so that short passes through a small overlap add up
_RECENT = 2  # slots, which show whose a track is


class PoseReport(NamedTuple):
    """Where one sensor has its tracks in one slot of time, and what it knows of its pose."""

    sensor: int  # index into sensor_names
    stamp: int  # the end of the round in which it was sent
    slot: int
    points: Array  # complex, in the filter's frame at the slot's start
    labels: Integers  # of each point; -1 for one whose track is still tentative
    noise: float  # m
    pose: Rigid | None  # the sensor's in the filter's frame, if it is known
    robot: str = ""  # that carries it, if tf shows one
    has_map: bool = False  # that robot takes itself to be in the world frame
    agrees: tuple[int, ...] = ()  # the sensors whose tracks have just met its own
    origin: int = 0  # the first sensor whose frame it is known to share
    moves: int = 0  # how often it has been moved; earlier points are then void
    motion: Rigid = UNMOVED  # the move that it makes at the end of this round
    correction: Rigid = UNMOVED  # all that its frame has been moved by, after `jumps`
    jumps: Rigid = UNMOVED  # what undoes those of its map
    is_surveyed: bool = False
    is_doubted: bool = False  # its tracks seem to be another's, at an offset
    is_apart: bool = False  # it is kept out of the fused tracks

    @property
    def holds_frame(self) -> bool:
        """Whether it is where it believes itself to be."""
        return not self.is_apart and self.correction == UNMOVED


class Reports:
    """The newest report of each sensor, and its earlier ones by slot. Each node passes them on."""

    def __init__(self) -> None:
        self.newest: dict[int, PoseReport] = {}
        self.history: dict[int, dict[int, PoseReport]] = defaultdict(dict)
        self.jumps = UNMOVED  # from the team's frame to the filter's
        self.moves = 0  # of all sensors, with each change of whether one holds the frame
        self._unsent: dict[str, dict[int, PoseReport]] = {}  # by channel and sensor
        self._moved_at: dict[int, int] = {}
        self._moving: list[tuple[PoseReport, Integers]] = []

    def hear(self, reports: Iterable[PoseReport]) -> None:
        """Take reports, of which some may be known."""
        for report in reports:
            last = self.newest.get(report.sensor)
            if last is not None and last.stamp >= report.stamp:
                continue
            self.newest[report.sensor], history = report, self.history[report.sensor]
            self.moves += report.holds_frame != (last is None or last.holds_frame)
            if last is not None and (last.moves, last.is_apart) != (report.moves, report.is_apart):
                own = np.setdiff1d(self._labels([report.sensor]), self._labels(self._but(report)))
                self._moving = [*self._moving[-len(self.newest) :], (report, own)]
                self.moves += 1
            if last is not None and last.moves != report.moves:
                self._moved_at[report.sensor] = report.stamp
                history.clear()
            if len(report.points):
                history[report.slot] = report
                if len(history) > _SLOTS_KEPT:
                    del history[next(iter(history))]
            for unsent in self._unsent.values():
                unsent[report.sensor] = report
            if report.jumps != self.jumps:
                self.jumps = self.jumps_with(())

    def news(self, channel: str) -> tuple[PoseReport, ...]:
        """Return the reports that have not yet been sent on a channel."""
        unsent, self._unsent[channel] = self._unsent.get(channel, self.newest), {}
        return tuple(unsent.values())

    def with_moves(self, lmb: Lmb, motion: MotionModel) -> Lmb:
        """Return a round's density after the moves that were made in it.

        The tracks that a sensor alone has go with it, and end if it is set apart.
        """
        for report, labels in self._moving:
            if report.stamp == lmb.stamp:
                lmb = with_tracks_moved(lmb, labels, report.motion, motion, report.is_apart)
        self._moving = [each for each in self._moving if each[0].stamp > lmb.stamp]
        return lmb

    def to_frame_of(self, sensor: int) -> Rigid:
        """Return the motion from the filter's frame to a robot's map, or else to the team's."""
        report = self.newest.get(sensor)
        if report is None or not report.has_map:
            return self.jumps.inverse()
        return (report.correction @ report.jumps).inverse()

    def jumps_with(self, newer: Iterable[PoseReport]) -> Rigid:
        """Return how the team's frame has jumped: as most who hold it did, or else as the first."""
        reports = sorted((self.newest | {report.sensor: report for report in newer}).items())
        holders = [report for _, report in reports if report.holds_frame]
        held = [r.jumps for r in [r for r in holders if r.is_surveyed] or holders] or [self.jumps]
        return held[int(np.abs(np.array(held)[:, None] - held).sum(axis=(1, 2)).argmin())]

    def outranks(self, one: PoseReport, other: PoseReport) -> bool:
        """Is it the `other` that has to move, if the two disagree?

        Of two that have shared a frame, the one with which fewer robots still agree was knocked.
        Otherwise the frame is that of the most robots that were never moved, or else the first's.
        """

        def rank(report: PoseReport) -> tuple[bool | int, ...]:
            voters = group = self.group_of(report)
            if one.origin != other.origin:
                voters = [r for r in self.newest.values() if r.origin == report.origin]
                voters = [each for each in voters if each.holds_frame]
            surveyed = report.is_surveyed, any(each.is_surveyed for each in group)
            robots = len({each.robot or each.sensor for each in voters})
            sensors = len(group) if one.robot and one.robot == other.robot else 0
            first = -report.origin, report.holds_frame, -report.sensor
            return not report.is_apart, *surveyed, robots, sensors, *first

        return rank(one) > rank(other)

    def seniority(self, report: PoseReport) -> tuple[bool, int, int]:
        """Return a sort key: those who hold the frame come first, and then those moved first."""
        return not report.holds_frame, self._moved_at.get(report.sensor, 0), report.sensor

    def group_of(self, report: PoseReport) -> list[PoseReport]:
        """Return the sensors that agree with one, directly or through others, and that one."""
        group, rest = [report], [self.newest[sensor] for sensor in self._but(report)]
        for member in group:
            joined = {r.sensor for r in rest if member.sensor in r.agrees}.union(member.agrees)
            group += [each for each in rest if each.sensor in joined]
            rest = [each for each in rest if each.sensor not in joined]
        return group

    def _but(self, report: PoseReport) -> list[int]:
        return [sensor for sensor in self.newest if sensor != report.sensor]

    def _labels(self, sensors: list[int]) -> Integers:
        recent = (r for s in sensors for r in list(self.history[s].values())[-_RECENT:])
        return np.concatenate([[-1], *(report.labels for report in recent)])
