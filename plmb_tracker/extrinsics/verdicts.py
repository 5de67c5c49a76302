"""Whether two sensors agree on where the targets are, from their reports."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from plmb_tracker.arrays import Array, Mask
from plmb_tracker.extrinsics.fit import ENOUGH, Fit, Pairing
from plmb_tracker.extrinsics.reports import PoseReport
from plmb_tracker.models.rigid import UNMOVED, Rigid
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import Look, pose_of, visibility
from plmb_tracker.sensor.errors import GATE, OTHER_SIDE, USUAL_TURN
from plmb_tracker.sensor.estimators import OUTLYING
from plmb_tracker.settings import SensorSettings

RECENT = 6  # slots that show whether two sensors still agree
_MOST_SLOTS, _MOST_POINTS = 40, 300  # that are compared
_SEVERAL = 1.5  # points that meet in a slot, on average
_PARTING = 0.25  # of their time, for which paired tracks may be far apart after a wrong association
_SHARED = 0.25  # of the points that could meet, which two views that overlap have in common


class Comparison:
    """One sensor's reports beside another's, in the slots in which both saw something."""

    def __init__(self, pairs: list[tuple[PoseReport, PoseReport]]) -> None:
        self._own, self._others = own, others = tuple(zip(*pairs))
        noise = math.hypot(*(_low(report.noise for report in each) for each in (own, others)))
        self._range, last = _usual_range(own[-1]), own[-1]
        # On one robot only a mounting can be wrong, and that is a motion in the sensor's own frame.
        reach = self._range * (1.0 if last.robot else OTHER_SIDE)
        self.is_of_mount = last.robot == others[-1].robot and all(
            a.pose and b.pose and abs(a.pose.shift - b.pose.shift) < reach for a, b in pairs
        )
        self._frames = [r.pose.inverse() if r.pose and self.is_of_mount else UNMOVED for r in own]
        mine, theirs = ([f(r.points) for f, r in zip(self._frames, each)] for each in (own, others))
        self.pairing = Pairing(mine, theirs, GATE * noise)

    @classmethod
    def of(
        cls, own: Mapping[int, PoseReport], others: Mapping[int, PoseReport], since: float
    ) -> Comparison | None:
        """Return one of the latest slots from `since` on, or None if those hold too little."""
        pairs, count = list[tuple[PoseReport, PoseReport]](), 0
        for slot, report in reversed(list(own.items())):
            if slot < since or len(pairs) == _MOST_SLOTS or count > _MOST_POINTS:
                break
            if slot in others:
                pairs.append((report, others[slot]))
                count += len(report.points)
        return cls(pairs[::-1]) if len(pairs) > 2 and count >= ENOUGH / 2 else None

    def shows_agreement(self, fit: Fit) -> bool:
        """Do enough points meet under a fit that is clearly as good as no motion?"""
        pairing, least = self.pairing, max(ENOUGH / 3, _SHARED * self.pairing.possible)
        is_straight = fit.lever > pairing.gate and abs(fit.motion.yaw) < OUTLYING * USUAL_TURN
        is_near = is_straight and self._deviations(fit) < OUTLYING - 1
        is_near &= bool(fit.distance_to() < OUTLYING / GATE * pairing.gate)
        return is_near and fit.support - pairing.by_chance(fit) >= least

    def best(self, may_agree: bool) -> tuple[Fit, bool]:
        """Return the best fit, and whether it is sure.

        No other is sought if they agree on nearly all points, or on a crowd's in every slot.
        """
        if may_agree:
            near = self.pairing.near()
            plenty = min((1 - _SHARED) * self.pairing.possible, ENOUGH * len(self._own))
            if near.support > plenty and self.shows_agreement(near):
                return near, False
        fit, is_sure = self.pairing.best(self._own[-1].slot)
        # At a small offset the two sensors feed each other's tracks, whose labels then say little.
        is_near = may_agree and fit.distance_to() < GATE * self.pairing.gate
        return fit, is_sure and bool(is_near or self._keep_together(fit))

    def is_off(self, fit: Fit) -> bool:
        """Does a fit move the points further than noise, bias or a localizer's wander explain?"""
        return self._deviations(fit) > OUTLYING

    def shows_doubles(
        self, fit: Fit, views: Mapping[int, Scan], sensor: SensorSettings
    ) -> tuple[bool, bool]:
        """Return whether the sensors seem to report the same targets at an offset, and must do so.

        The other's points lie where this sensor would have seen them, and yet they meet its own
        only after the fit. `views` has its scan of each slot.
        """
        pairing = self.pairing
        if fit.support < max(ENOUGH, pairing.possible / 2, pairing.support_as_they_are() / _SHARED):
            return False, False
        # One target that moves like another may be a stranger, behind something or of another kind.
        marks, is_shown = [], fit.support > _SEVERAL * len(self._own)
        is_shown |= any(scan.foreground for scan in views.values())
        for frame, other in zip(self._frames, self._others):
            seen = _in_view(views.get(other.slot), sensor, other.points) if is_shown else None
            gaps = abs(frame(other.points)[:, None] - pairing.points).min(axis=1)
            marks.append(gaps < OTHER_SIDE * self._range if seen is None else seen)
        seem_so = bool(np.concatenate(marks).mean() > 1 / 2)
        return seem_so, seem_so and is_shown and fit.lever > 2 * pairing.gate

    def offset(self, fit: Fit) -> str:
        """Return a fit in words: how far it moves and turns the sensor, as far as that shows."""
        motion, pose, has_turn = fit.motion, self._own[-1].pose, fit.lever > self.pairing.gate
        place = self._frames[-1](pose.shift) if pose and has_turn else fit.centre
        turn = f" and {abs(math.degrees(motion.yaw)):.1f}°"
        return f"{abs(motion(place) - place):.2f} m{turn * has_turn}"

    def in_world(self, motion: Rigid) -> Rigid:
        """Return a fitted motion as it is in the filter's frame now."""
        return self._frames[-1].inverse() @ motion @ self._frames[-1]

    def _keep_together(self, fit: Fit) -> bool:
        """Do the tracks that a fit pairs stay together? Strangers are in step only for a while."""
        gaps = defaultdict(list)
        for frame, own, other in zip(self._frames, self._own, self._others):
            apart = abs(fit.motion(frame(own.points))[:, None] - frame(other.points))
            for i, j in np.argwhere(np.outer(own.labels >= 0, other.labels >= 0)).tolist():
                gaps[own.labels[i], other.labels[j]].append(apart[i, j] / self.pairing.gate)
        # Each track has the partner that it meets most. In a crowd it meets its neighbours too.
        ordered = sorted(gaps.items(), key=lambda item: sum(gap < 1 for gap in item[1]))
        pairs = {
            label: each for (label, _), each in ordered if sum(g < 1 for g in each) > ENOUGH / 3
        }
        paired = [gap for each in pairs.values() for gap in each]
        return sum(gap > 2 for gap in paired) <= _PARTING * len(paired)

    def _deviations(self, fit: Fit) -> float:
        ends = ((each[0].pose, each[-1].pose) for each in (self._own, self._others))
        wander = 0.0 if all(a and a == b for a, b in ends) else USUAL_TURN * self._range
        usual = math.hypot(max(fit.scatter, self.pairing.gate / GATE), wander)
        # From one place, a shift along the line of sight is more likely a bias in range.
        step, reach = fit.motion(fit.centre) - fit.centre, math.hypot(abs(fit.centre), fit.lever)
        along = (step * fit.centre.conjugate()).real / reach if self.is_of_mount and reach else 0.0
        return math.sqrt(max(float(fit.distance_to()) ** 2 - along**2, 0.0)) / usual


def _in_view(scan: Scan | None, sensor: SensorSettings, points: Array) -> Mask | None:
    """Mark the points that a scan would have shown, unless its view is unknown."""
    if scan is None or (scan.foreground is None and sensor.view == "unlimited"):
        return None
    position, yaw = pose_of(scan, sensor)
    if scan.foreground is not None:
        offsets = (points - complex(*position[:2])) * np.exp(-1j * yaw)
        return scan.foreground.visibility(offsets, np.zeros(len(points))) > 1 / 2
    look = Look(0, 0, position[:2], yaw, 1.0)
    return visibility(sensor, look, np.array([points.real, points.imag])) > 1 / 2


def _low(noises: Iterable[float]) -> float:
    """Return the lower quartile, since a noise starts wide and a wrong pose widens it."""
    ordered = sorted(noises)
    return ordered[len(ordered) // 4]


def _usual_range(report: PoseReport) -> float:
    """Return the mean distance of the points from the sensor, or else from their own middle."""
    origin = report.pose.shift if report.pose else report.points.mean()
    return float(abs(report.points - origin).mean())
