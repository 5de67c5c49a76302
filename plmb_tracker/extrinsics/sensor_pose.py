"""One sensor's pose among the others: whether it is right, and if not, what is."""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from plmb_tracker.extrinsics.fit import ENOUGH, Fit
from plmb_tracker.extrinsics.reports import PoseReport, Reports
from plmb_tracker.extrinsics.verdicts import RECENT, Comparison
from plmb_tracker.models.rigid import UNMOVED, Rigid
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import is_posed, pose_of
from plmb_tracker.sensor.errors import USUAL_TURN
from plmb_tracker.sensor.estimators import OUTLYING
from plmb_tracker.settings.tuning import Current, Part

_SOON = 2  # slots until the next check, while something is open
_PARTNERS = 4  # that are compared at one check, which bounds the cost in a large team
_VIEWS_KEPT = 40  # slots
# A fruitless search is put off by a slot for each so many points, so that it costs little.
_POINTS_A_SLOT = 8
_ALIKE = 10  # points of a fit that count as one, since a target's errors persist
_SETTLE = (
    "to settle it, have one person walk a path with a bend for ten seconds where both sensors see,"
    " or give its pose"
)
_UNPLACED = (
    "tf does not give its pose, so it tracks alone and is left out of the tracks until it shares"
    f" a view with a placed sensor; {_SETTLE}"
)


class _Finding(NamedTuple):
    """The best fit against another sensor."""

    other: PoseReport
    both: Comparison
    fit: Fit
    is_sure: bool


class SensorPose(Part):
    """Moves a sensor's scans for its mounting, for the jumps of its map, and for its frame.

    `state` is its last report, with whatever has changed since. `news` is what a user should know.
    """

    def __init__(self, current: Current, name: str, team: Reports) -> None:
        super().__init__(current)
        self._name, self._team, self._sensor = name, team, self._settings.of_sensor(name)
        index, none, sensor = self._settings.sensor_names.index(name), np.empty(0), self._sensor
        self.state = PoseReport(index, -(2**62), -(2**62), none, none, sensor.noise, None)
        self._set(origin=index, correction=Rigid.of(sensor.correction))
        self._set(is_surveyed=not (sensor.correct_pose and sensor.learn))
        self.mount, self.last_scan = Rigid.of(sensor.mount_correction), Scan("", 0, none)
        self.news = ""
        self.scatter = 0.0  # m between its tracks and those that it was fitted to
        self.met = 1.0  # the part of its detections that meet another's, where they ought to
        self.doubt: tuple[complex, float, float] | None = None  # of its last fit: place, m and rad
        self._range = sensor.noise / USUAL_TURN
        self._views: dict[int, Scan] = {}  # by slot
        self._since: dict[int, int] = {}  # by sensor: the slot from which it may have disagreed
        self._checks = 0  # since it was moved, or last lost all agreement
        self._was_sure = False  # of the doubt that `news` tells of
        self._planned: _Finding | None = None
        self._next_check = self._next_search = -math.inf
        self._searches, self._last_jumps = 0, (UNMOVED, UNMOVED)

    @property
    def is_unplaced(self) -> bool:
        """Whether neither tf nor anything else has yet placed it."""
        carrier = self.last_scan.carrier
        return carrier is not None and carrier.pose is None and self.state.correction == UNMOVED

    def believed_pose(self, scan: Scan) -> Rigid | None:
        """Return the sensor's pose as tf or the configuration has it, if either does."""
        if not is_posed(scan, self._sensor):
            return None
        position, yaw = pose_of(scan, self._sensor)
        return Rigid.of((*position[:2].tolist(), yaw))

    def motion_of(self, scan: Scan) -> Rigid:
        """Return what takes a scan to the filter's frame."""
        jumps, motion = self.state.jumps, self.state.correction
        motion = motion if jumps is UNMOVED else motion @ jumps
        pose = None if self.mount == UNMOVED else self.believed_pose(scan)
        return motion if pose is None else motion @ pose @ self.mount @ pose.inverse()

    def take(self, scan: Scan) -> None:
        """Take note of what tf says with the next scan."""
        before, now, self.last_scan = self.last_scan.carrier, scan.carrier, scan
        if now == before:
            return
        was, pose = before and before.pose, now and now.pose
        if before and now and was and pose and before.name == now.name:
            step, place = was @ pose.inverse(), (self.believed_pose(scan) or pose).shift
            length = abs(step(place) - place) + abs(step.turn - 1) * self._range
            # An area and places of birth are in the map, so with them the filter has to be too.
            is_free = not (self._settings.area or self._settings.birth.places)
            if is_free and length > OUTLYING * self.state.noise:
                self._set(jumps=self.state.jumps @ step)
            return
        self._set(robot=now.name if now else "", has_map=bool(pose))
        if before is not None and was is None:  # What was found is no longer needed.
            self._set(correction=UNMOVED)
            self._void(is_apart=False, news="")
        if self.is_unplaced:
            self._void(is_apart=True, news=_UNPLACED)

    def begin_slot(self, slot: int, view: Scan, **sighted: Any) -> None:
        """Take a slot's first scan as the filter read it, and the report's fields that it gives."""
        self._set(slot=slot, **sighted)
        if len(points := self.state.points) and self.state.pose:
            self._range = float(abs(points - self.state.pose.shift).mean())
        if len(self._settings.sensor_names) > 1:
            self._views[slot] = view
        if len(self._views) > _VIEWS_KEPT:
            del self._views[next(iter(self._views))]
        self._follow_team()
        friends = (r.origin for r in self._team.newest.values() if self.state.sensor in r.agrees)
        if (origin := min(friends, default=math.inf)) < self.state.origin:
            self._set(origin=origin)
        if planned := self._planned:
            self._planned = None
            self._move(planned)
        elif slot >= self._next_check:
            # A doubt rests on many slots, which the last few cannot outweigh.
            must_wait = not (self.is_unplaced or self.state.is_doubted) and self._verify()
            if slot >= self._next_search and not must_wait:
                self._search()
            self._checks += 1
            is_open = self.is_unplaced or self.state.is_doubted
            is_open |= not self.state.agrees and self._checks < 2 * RECENT
            wait = _SOON if is_open else RECENT
            # All sensors check in the same slots, so that they lose their agreement together.
            self._next_check = (slot // wait + 1) * wait

    def guides(self, slot: int) -> list[PoseReport]:
        """Return a slot's reports of the sensors that hold the frame, or were placed before it."""
        team, own = self._team, self.state
        reports = (each[slot] for each in team.history.values() if slot in each)
        guides = [r for r in reports if r.origin == own.origin and not (r.is_doubted or r.is_apart)]
        earlier = [r for r in guides if team.seniority(r) < team.seniority(own)]
        return sorted(earlier, key=team.seniority)[:_PARTNERS]

    def fold(self, refinement: Rigid) -> None:
        """Take over what the sensor's calibration has added, before that begins anew."""
        self._set(correction=refinement @ self.state.correction)

    def _set(self, **fields: Any) -> None:
        self.state = self.state._replace(**fields)

    def _void(self, motion: Rigid = UNMOVED, *, is_apart: bool, news: str) -> None:
        """Begin anew, since the earlier points are no longer where the sensor would put them."""
        state = self.state
        self._set(points=state.points[:0], labels=state.labels[:0], agrees=(), is_doubted=False)
        self._set(moves=state.moves + 1, motion=motion, is_apart=is_apart)
        self.news, self.met, self._searches, self._checks = news, 1.0, 0, 0
        self._next_check = self._next_search = -math.inf

    def _follow_team(self) -> None:
        """Go where the robot's other sensors have gone, or else where the team's frame has."""
        state, team = self.state, self._team
        jumps, self._last_jumps = self._last_jumps, (state.jumps, team.jumps)
        if state.correction != UNMOVED:
            return
        mates = [r for r in team.newest.values() if r.robot == state.robot and state.robot]
        moved = next((r for r in mates if r.correction != UNMOVED and not r.is_apart), None)
        if moved and not state.is_surveyed:
            self._set(correction=moved.correction, origin=moved.origin)
            self._void(moved.correction, is_apart=False, news="")
        elif state.jumps != team.jumps and jumps == self._last_jumps:
            step, place = team.jumps @ state.jumps.inverse(), (state.pose or UNMOVED).shift
            self._set(jumps=team.jumps)
            if abs(step(place) - place) + abs(step.turn - 1) * self._range < OUTLYING * state.noise:
                return
            if set(state.agrees).difference(r.sensor for r in mates) and not state.is_surveyed:
                self._set(correction=step.inverse())
                self.news = "its map has jumped against the others', so its pose is being corrected"
            else:
                self._void(step, is_apart=state.is_apart, news=self.news)

    def _others(self) -> list[PoseReport]:
        """Return the placed sensors that still send: those that agreed, then the rest in turn."""
        state = self.state
        others = [r for r in self._team.newest.values() if r.slot >= state.slot - 2 * RECENT]
        others = [r for r in others if r.sensor != state.sensor]
        others = sorted((r for r in others if not r.is_apart), key=lambda r: (r.origin, r.sensor))
        turn = self._searches * _PARTNERS % len(others) if len(others) > _PARTNERS else 0
        return sorted(others[turn:] + others[:turn], key=lambda r: r.sensor not in state.agrees)

    def _compared(self, other: PoseReport, since: float) -> Comparison | None:
        history = self._team.history
        return Comparison.of(history[self.state.sensor], history[other.sensor], since)

    def _verify(self) -> bool:
        """Find who still agrees. Return whether all have just ceased to, which others hear first.

        A few slots cannot show that two agree for the first time, since people in a row fit twice.
        """
        before, others = self.state.agrees, self._others()
        self._set(agrees=())
        for other in [r for r in others if r.origin == self.state.origin][:_PARTNERS]:
            both = self._compared(other, self.state.slot - RECENT)
            if both and both.shows_agreement(both.pairing.near()):
                self._agree(other)
                if len(self.state.agrees) == _PARTNERS // 2:
                    break
        if has_lost := bool(before and not self.state.agrees):
            self._searches, self._checks, self._next_search = 0, 0, -math.inf
        return has_lost

    def _agree(self, other: PoseReport) -> None:
        state = self.state
        self._since[other.sensor] = state.slot - _SOON
        self._set(agrees=(*state.agrees, other.sensor), origin=min(state.origin, other.origin))
        self._acquit()

    def _acquit(self) -> None:
        if self.state.is_doubted and not self.is_unplaced:
            self._set(is_doubted=False, is_apart=False)
            self.news, self.met = "", 1.0

    def _search(self) -> None:
        """Fit against those who have the better claim to the frame."""
        team, state, findings = self._team, self.state, list[_Finding]()
        group = {report.sensor for report in team.group_of(state)}
        betters = (r for r in self._others() if r.sensor not in group and team.outranks(r, state))
        pairs = ((r, self._compared(r, self._since.get(r.sensor, -math.inf))) for r in betters)
        enough = ((r, both) for r, both in pairs if both and both.pairing.possible >= ENOUGH)
        for other, both in itertools.islice(enough, _PARTNERS - 1):
            fit, is_sure = both.best(may_agree=not self.is_unplaced)
            if not self.is_unplaced and fit.support >= ENOUGH / 2 and both.shows_agreement(fit):
                return self._agree(other)
            findings.append(_Finding(other, both, fit, is_sure))
        # While a better frame is in sight, a worse one would only be a detour.
        origin = min((f.other.origin for f in findings if f.fit.support >= ENOUGH / 2), default=-1)
        usable = [f for f in findings if f.other.origin == origin and not f.other.is_doubted]
        is_off = self.is_unplaced or any(
            f.both.is_off(f.fit) for f in usable if f.fit.support >= ENOUGH
        )
        if is_off and not state.is_surveyed and (sure := [f for f in usable if f.is_sure]):
            self._planned = max(sure, key=lambda finding: finding.fit.support)
            self._set(is_doubted=True)
        elif not any(map(self._doubt, usable)):
            self._acquit()
            self._searches += bool(findings)
            points = sum(len(finding.both.pairing.points) for finding in findings)
            wait = min(1.5**self._searches, RECENT + points / _POINTS_A_SLOT)
            self._next_search = state.slot + wait * (points > 0 and not self.is_unplaced)
        return None

    def _move(self, finding: _Finding) -> None:
        """Take a pose that was found a slot ago, unless others have since outvoted that frame."""
        other, both, fit, _ = finding
        now = self._team.newest[other.sensor]
        if now.moves != other.moves or not self._team.outranks(now, self.state):
            return
        name = self._settings.sensor_names[other.sensor]
        news = f"its pose was off by {both.offset(fit)} against {name}, and is now corrected"
        if self.is_unplaced:
            news = f"tf does not give its pose, which has been found against {name}"
        if both.is_of_mount:
            self.mount = self.mount @ fit.motion
        else:
            self.fold(fit.motion)
            shift, self.scatter = fit.scatter / math.sqrt(fit.support / _ALIKE), fit.scatter
            self.doubt = fit.motion(fit.centre), shift, shift / fit.lever
        self._set(origin=other.origin)
        news += "; `plmb init` prints it for the next start"
        self._void(both.in_world(fit.motion), is_apart=False, news=news)

    def _doubt(self, finding: _Finding) -> bool:
        """Say so if its tracks seem to be another's at an offset. Return whether they may be."""
        (other, both, fit, is_sure), state = finding, self.state
        pairing = both.pairing
        meeting = pairing.support_as_they_are()
        if self.is_unplaced or not both.is_off(fit) or fit.support < max(2 * meeting, ENOUGH):
            return False
        seem_so, must_be = both.shows_doubles(fit, self._views, self._sensor)
        is_apart = must_be and not state.is_surveyed
        if (seem_so or is_sure) and (
            self.met == 1 or is_apart > state.is_apart or is_sure > self._was_sure
        ):
            name = self._settings.sensor_names[other.sensor]
            self.met, self._was_sure = meeting / len(pairing.points), is_sure
            self.news = (
                f"its tracks do not meet those of {name}, so its pose seems off by"
                f" {both.offset(fit)}{', and it is left out of the tracks' * is_apart}; "
            ) + ("check it, or set correct_pose" if is_sure else f"that is not sure, and {_SETTLE}")
        self._set(is_doubted=True, is_apart=state.is_apart or is_apart)
        return True
