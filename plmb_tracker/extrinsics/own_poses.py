"""The poses of one tracker's sensors: moving their scans, and reporting what they saw."""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.core.lmb import empty_lmb
from plmb_tracker.core.moving import moved_tracks
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.errors import InputError
from plmb_tracker.extrinsics.found import FoundPose
from plmb_tracker.extrinsics.reports import MOST_POINTS, Reports
from plmb_tracker.extrinsics.sensor_pose import SensorPose
from plmb_tracker.filter.round import Progress, RoundFilter
from plmb_tracker.lifecycle.reporting import Reporter
from plmb_tracker.models.cleaning import cleaned
from plmb_tracker.models.rigid import UNMOVED, Rigid
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.view import Look, moved_scan
from plmb_tracker.sensor.errors import USUAL_TURN
from plmb_tracker.sensor.positions import PositionSensor
from plmb_tracker.settings.tuning import Current, Part
from plmb_tracker.times import SECOND

# A slot has so many rounds that comparing costs little beside them, and is long enough for a step.
_SLOT_ROUNDS, _SLOT_SECONDS = 4, 0.5
_XY = np.array([1, 1j])
_GROWTH = 1.2  # of the noise in a slot, so that one that begins anew, and wide, does not count
_OVER_RAW = 2.0  # A learned noise beyond this many times the raw scans' may be a wrong pose.


class _Seen(NamedTuple):
    """A sensor's tracks in one slot, as complex numbers, before its calibration."""

    slot: int
    look: Look
    places: Array
    velocities: Array


class _Alone:
    """The filter of a sensor that is kept out of the fused tracks."""

    def __init__(self, current: Current, name: str, end: int) -> None:
        self.filter, self._reporter = RoundFilter(current, name, Counter()), Reporter()
        size = self.filter.context.motion.state_size
        self._posterior = empty_lmb(end - current.settings.period_ns, size)

    def step(self, end: int, scans: Sequence[Scan]) -> Tracks:
        prior = self.filter.prior(self._posterior, end, scans[0].stamp if scans else end)
        whole = self.filter.ended(self.filter.advanced(Progress(prior), scans), end)
        self._posterior, tracks = self._reporter.close(whole, self.filter.context)
        return tracks


class OwnPoses(Part):
    """Stands between a tracker's scans and its filter."""

    def __init__(self, current: Current, round_filter: RoundFilter, team: Reports) -> None:
        super().__init__(current)
        self._filter, self._team, self._moves = round_filter, team, 0
        self.sensors: dict[str, SensorPose] = {}
        self._scans: dict[str, list[Scan]] = {}  # of the open round, in the filter's frame
        self._alone: dict[str, _Alone] = {}
        self._seen: dict[str, _Seen] = {}

    def placed(self, scans: Sequence[Scan]) -> list[Scan]:
        """Return the scans that are to be fused, in the filter's frame."""
        if self._moves != self._team.moves:  # What was learned under a wrong pose is wrong too.
            self._moves = self._team.moves
            for name, pose in self.sensors.items():
                pose.fold(self._refinement(name))
            self._seen, reports = {}, self._team.newest.values()
            self._filter.forget_errors({r.sensor for r in reports if not r.holds_frame})
        fused = []
        for given in scans:
            if given.sensor not in self.sensors:
                self.sensors[given.sensor] = SensorPose(self.current, given.sensor, self._team)
            (pose := self.sensors[given.sensor]).take(given)
            scan = self._moved(given, pose.motion_of(given))
            self._scans.setdefault(scan.sensor, []).append(scan)
            fused += [] if pose.state.is_apart else [scan]
        return fused

    def end_round(self, end: int) -> list[Tracks]:
        """Check the poses. Return the tracks of each robot that is alone, in its own map."""
        (scans, self._scans), alone, settings = (self._scans, {}), [], self._settings
        length = max(_SLOT_ROUNDS, round(_SLOT_SECONDS / settings.period)) * settings.period_ns
        for name, pose in self.sensors.items():
            if pose.state.is_apart:
                self._alone[name] = self._alone.get(name) or _Alone(self.current, name, end)
                tracks = self._alone[name].step(end, scans.get(name, []))
                back = (pose.state.correction @ pose.state.jumps).inverse()
                alone += [moved_tracks(tracks, back)] * pose.state.has_map
            else:
                self._alone.pop(name, None)
            last, slot = self._team.newest.get(pose.state.sensor), (end - 1) // length
            # A lone sensor that tf does not carry has no other to differ from, and no map to jump.
            may_be_off = len(settings.sensor_names) > 1 or pose.last_scan.carrier is not None
            if is_due := may_be_off and name in scans and slot != pose.state.slot:
                scan = scans[name][-1]
                pose.begin_slot(slot, scan, **self._sighted(scan, slot, slot * length))
            state = pose.state
            if is_due or (last and (last.jumps, last.moves) != (state.jumps, state.moves)):
                # Only a frame that is corrected can be refined, so `holds_frame` stays as it is.
                whole = self._refinement(name) @ state.correction
                self._team.hear([state._replace(stamp=end, correction=whole)])
                pose.state = state._replace(motion=UNMOVED)
        return alone

    def to_map(self) -> Rigid:
        """Return the motion to the team's frame, after any jump in the round that is still open."""
        return self._team.jumps_with(pose.state for pose in self.sensors.values()).inverse()

    def shown(self, scan: Scan) -> Rigid | None:
        """Return what takes a scan to the team's frame, or None if its sensor is kept out."""
        if (pose := self.sensors.get(scan.sensor)) is None:
            return None if scan.carrier and scan.carrier.pose is None else UNMOVED
        motion = self._team.jumps.inverse() @ self._refinement(scan.sensor) @ pose.motion_of(scan)
        return None if pose.state.is_apart else motion

    def as_placed(self, scan: Scan) -> list[Scan]:
        """Return a scan in the team's frame, or none if its sensor is kept out."""
        if (motion := self.shown(scan)) is None or motion == UNMOVED:
            return [scan] if motion else []
        with contextlib.suppress(InputError):  # The tracker counts it.
            return [self._moved(cleaned(scan, self._settings.dimensions)[0], motion)]
        return []

    def leads(self, name: str) -> bool:
        """Is a sensor the first of its robot's?"""
        own, reports = self.sensors[name].state, self._team.newest.values()
        return not any(r.robot == own.robot and r.sensor < own.sensor for r in reports)

    def found(self) -> dict[str, FoundPose]:
        """Return the poses that are corrected."""
        found = {}
        for name, pose in self.sensors.items():
            state, believed = pose.state, pose.believed_pose(pose.last_scan)
            if not state.is_apart and (state.correction, pose.mount) != (UNMOVED, UNMOVED):
                whole = self._refinement(name) @ state.correction @ state.jumps
                whole = self._team.jumps.inverse() @ whole
                deviations = self._model(name).errors.pose_deviations(
                    believed and (whole @ believed).shift
                )
                found[name] = FoundPose(believed, whole, pose.mount, deviations)
        return found

    def warnings(self) -> list[str]:
        """Return what a user should know of the poses."""
        return [f"{name}: {pose.news}" for name, pose in self.sensors.items() if pose.news]

    def _moved(self, scan: Scan, by: Rigid) -> Scan:
        if by == UNMOVED:
            return scan
        return moved_scan(scan, self._settings.of_sensor(scan.sensor), by)

    def _model(self, name: str) -> PositionSensor:
        alone = self._alone.get(name)
        return (alone.filter if alone else self._filter).sensors[name].positions

    def _refinement(self, name: str) -> Rigid:
        return self._model(name).errors.refinement

    def _refine(self, name: str, seen: _Seen) -> None:
        """Calibrate a corrected sensor by its last slot, of which the others' reports have come."""
        pose, errors, last = self.sensors[name], self._model(name).errors, self._seen.get(name)
        state, self._seen[name] = pose.state, seen
        if state.correction == UNMOVED or state.is_surveyed or not (last and len(last.places)):
            return
        if not errors.is_loose:
            errors.loosen(*pose.doubt or (last.places.mean(), state.noise, USUAL_TURN))
        for other in pose.guides(last.slot):
            errors.meet(
                *last[1:], other.points, max(math.hypot(state.noise, other.noise), pose.scatter)
            )

    def _sighted(self, scan: Scan, slot: int, stamp: int) -> dict[str, Any]:
        """Return where a scan puts the tracks that it fed, at a stamp, the oldest first."""
        model, pose = self._model(scan.sensor), self.sensors[scan.sensor].believed_pose(scan)
        points, labels, noise = np.empty(0, complex), np.empty(0, np.int64), model.errors.noise
        # A place that is only guessed from the ground says little of a pose.
        if model.sighting and model.sighting[0].scan.stamp == scan.stamp and not scan.rays:
            (read, look, tracks, *_), hits = model.sighting
            places, labels = read.positions[:, :2] @ _XY, tracks.lmb.records["label"][hits.tracks]
            rows = labels.argsort()[:MOST_POINTS]
            velocities = _XY @ tracks.velocities[:2, hits.tracks[rows]]
            points = places[hits.detections[rows]] - velocities * ((scan.stamp - stamp) / SECOND)
            self._refine(scan.sensor, _Seen(slot, look, points, velocities))
            points, labels = points + model.errors.clock_offset * velocities, labels[rows]
            # Misplaced sensors may deny each other's tracks, so that they all stay tentative.
            if len(points) < min(noise.raw.targets, MOST_POINTS):
                points = np.append(points, np.delete(places, hits.detections))
                labels = np.append(labels, [-1] * (len(points) - len(labels))).astype(np.int64)
        last = self._team.newest.get(self.sensors[scan.sensor].state.sensor)
        most = _OVER_RAW * noise.raw.noise or (_GROWTH * last.noise if last else np.inf)
        most = most if noise.learns else np.inf
        return {
            "points": model.errors.refinement(points[:MOST_POINTS]),
            "labels": labels[:MOST_POINTS],
            "noise": min(noise.deviation, most),
            "pose": pose,
        }
