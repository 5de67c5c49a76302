"""From sensors' and tf messages to scans in the world frame, live and from bags alike."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

from plmb_tracker.detectors.camera import Camera
from plmb_tracker.drops import SET_ASIDE
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.calibrations import Calibrations, MissingCalibrationError
from plmb_tracker.inputs.decoding.cloud_geometry import beam_step
from plmb_tracker.inputs.decoding.decode import CloudKind, decode
from plmb_tracker.inputs.decoding.reading import Reading
from plmb_tracker.inputs.filters import FrameFilter, of_classes
from plmb_tracker.inputs.frames.transforms import COMMON_TF, MissingTransformError
from plmb_tracker.inputs.odometry import OdometryTrees
from plmb_tracker.inputs.placing import Placement, Placer
from plmb_tracker.inputs.raw_scans import Watcher
from plmb_tracker.inputs.sweep_parts import SweepParts
from plmb_tracker.inputs.timeline.stream import Arrival, MakeScan
from plmb_tracker.inputs.timeline.timeline import Timeline
from plmb_tracker.inputs.world_scans import WorldScans
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import Settings
from plmb_tracker.settings.field_paths import field_paths
from plmb_tracker.settings.tuning import Current
from plmb_tracker.times import SECOND

_MOST_BEAMS = 10_000  # of a planar laser; a larger cloud is not worth turning to find its beams


class Intake:
    """Decodes messages, and puts them on a timeline until tf can place them. None blocks or raises.

    Image boxes wait as long for their CameraInfo. Each method that adds takes the time `now`, and
    returns the scans that have been made and now wait for their rounds. What cannot be used is
    counted in `drops`, with one warning of each kind.
    """

    def __init__(
        self, settings: Settings, warn: Callable[[str], object], timeline: Timeline | None = None
    ) -> None:
        self.timeline = timeline or Timeline(Current(settings), settings.sensor_names)
        self.timeline.on_restart.append(self._restart)
        self.timeline.on_set_aside = self._warn_of_clock
        self.drops, self.clocks = self.timeline.drops, self.timeline.clocks
        self.last_problem = ""
        has_others = self.timeline.sensor_count < len(settings.sensor_names)
        self._serves_a_team = has_others and settings.mode != "sequential"
        self.remedies: dict[tuple[str, str], str] = {}  # by sensor and cause, where tf knows better
        self.calibrations = Calibrations(settings)
        self._sensors = {name: settings.of_sensor(name) for name in settings.sensor_names}
        self._fields = {name: field_paths(own.fields, name) for name, own in self._sensors.items()}
        self._clouds = {name: CloudKind(own.type) for name, own in self._sensors.items()}
        self.has_boxes: dict[str, bool] = {}  # by sensor, in its last message
        self.placer = Placer(settings, self._warn_once)
        self._odometry = OdometryTrees(settings, self.placer.transforms)
        self._filters = {n: FrameFilter(n, own.only_frame) for n, own in self._sensors.items()}
        self._parts = {name: SweepParts() for name in settings.sensor_names}
        self.scans = WorldScans(settings, self._warn_once)
        self._made: list[Scan] = []
        self._last_header: dict[str, tuple[int, str]] = {}  # stamp less receipt, and frame
        self._warn = warn
        self._warned: set[tuple[str, str]] = set()

    def add(self, sensor: str, kind: str, message: Any, now: int, queued: int = 0) -> list[Scan]:
        """Take a sensor's message, of a kind in `definitions.KINDS`.

        It may have been in the node's own queue for up to `queued` ns.
        """
        self.timeline.set_clock(now)
        frames = self._filters[sensor]
        if not frames.takes(message):
            if frames.is_starved():
                self._warn_once(sensor, "only_frame", frames.mismatch())
            return self.tick(now)
        try:
            kind = self._clouds[sensor].kind(kind, message)
            reading = decode(kind, message, self._fields[sensor], self.has_boxes.get(sensor, False))
            self.has_boxes[sensor] = reading.image_boxes is not None
            reading, stamp = self._completed(sensor, reading, now)
        except InputError as error:
            self.drop(sensor, "bad message", str(error))
        else:
            if reading.raw is not None and (warning := frames.alternation(reading.frame)):
                self._warn_once(sensor, "two frames", warning)
            if whole := self._parts[sensor].whole(reading, stamp):
                locate = functools.partial(self._locate, sensor, whole, stamp)
                promise = whole.complete_until
                arrival = Arrival(sensor, stamp, now, locate if whole.is_scan else None, promise)
                self.timeline.add(arrival, queued)
        return self.tick(now)

    def add_transforms(
        self, message: Any, static: bool, now: int, topic: str = COMMON_TF
    ) -> list[Scan]:
        """Take a tf message or an `OdometryLink`, for the tree of a value of `tf_topics` or /tf."""
        self.timeline.set_clock(now)
        if not self._odometry.admits(topic, message, static):
            return self.tick(now)
        for _ in range(self.placer.transforms.add(topic, message, static, now)):
            detail = "it needs two frames, and a finite pose of unit rotation"
            self.drop("tf", "bad transform", detail, is_scan=False)
        return [] if self.timeline.placing_deadline() is None else self.tick(now)

    def add_camera_info(self, topic: str, message: Any, now: int) -> list[Scan]:
        """Take a CameraInfo, of any camera."""
        self.calibrations.add(topic, message)
        return self.tick(now)

    def take_over(self, earlier: Intake) -> None:
        """Go on with what another has learned of the surroundings, which are in the same frame."""
        self.scans.raw.take_over(earlier.scans.raw)
        self.timeline.on_restart.remove(earlier._restart)

    def watch_surroundings(self, watch: Watcher | None) -> None:
        """Have `watch` called with what the detector makes of each raw scan."""
        self.scans.raw.watch = watch

    def tick(self, now: int) -> list[Scan]:
        """Place what can be placed, and drop what has waited for `tf_timeout`."""
        self.timeline.advance(now)
        made, self._made = self._made, []
        return made

    def drop(self, source: str, cause: str, detail: str, *, is_scan: bool = True) -> None:
        """Count something that is lost."""
        if is_scan:
            self.drops.add_scan(source, cause)
        else:
            self.drops[cause] += 1
        self.last_problem = f"{source}: {cause}: {detail}"
        self._warn_once(source, cause, f"{cause}, dropped: {detail}")

    def _warn_of_clock(self, sensor: str, cause: str) -> None:
        if cause in SET_ASIDE:
            self._warn_once(sensor, cause, SET_ASIDE[cause])

    def _locate(
        self, sensor: str, reading: Reading, stamp: int, waited: int, is_last_try: bool
    ) -> MakeScan | None:
        """Return what makes the scan, if tf and any calibration are there."""
        camera = None
        try:
            if reading.image_boxes is not None:
                camera, frame = self.calibrations.of(sensor, reading.frame)
                reading = dataclasses.replace(reading, frame=reading.frame or frame)
                reading = self._framed(sensor, reading)
            where = self._placement(sensor, reading, stamp, waited)
            if camera is None and reading.raw is None and where.sensor is not None:
                camera = self.calibrations.seeing_from(where.sensor_frame)
        except MissingCalibrationError as error:
            if is_last_try:
                self.drop(sensor, "no calibration", str(error))
            return None
        except MissingTransformError as error:
            if is_last_try and (warning := self._odometry.assume_mount(sensor, reading.frame)):
                self._warn_once(sensor, "mount", warning)
                return self._locate(sensor, reading, stamp, waited, is_last_try)
            # A node that takes one sensor of several cannot know whether another is placed.
            has_company = self.placer.has_placed() or self._serves_a_team
            has_places = reading.image_boxes is None and self._sensors[sensor].correct_pose
            if (
                is_last_try
                and has_company
                and has_places
                and self.placer.set_apart(sensor, reading.frame)
            ):
                self._warn_once(sensor, "apart", f"its pose has to be found, since {error}")
                return self._locate(sensor, reading, stamp, waited, is_last_try)
            if is_last_try:
                self.remedies[sensor, "no transform"] = error.remedy
                self.drop(sensor, "no transform", str(error))
            return None
        return functools.partial(self._scan, sensor, reading, where, camera)

    def _scan(
        self, sensor: str, reading: Reading, where: Placement, camera: Camera | None, stamp: int
    ) -> Scan:
        if self._clouds[sensor].is_raw():
            reading = _seen_from_sensor(reading, where)
        scan = self.scans.make(sensor, stamp, reading, where, camera)
        if carrier := reading.carrier or where.carrier:
            scan = dataclasses.replace(scan, carrier=carrier)
        scan, others = of_classes(scan, self._sensors[sensor].classes)
        if others:
            text = (
                f"leaving out {', '.join(sorted(others))} and whatever else is not in its classes"
            )
            self._warn_once(sensor, "classes", text)
        self._made.append(scan)
        return scan

    def _placement(self, sensor: str, reading: Reading, stamp: int, waited: int) -> Placement:
        """tf may be on either clock: a computer that is off stamps its own transforms too."""
        if not (correction := self.clocks.correction(sensor)):
            return self.placer.place(sensor, reading, stamp)
        self._warn_once(sensor, "clock", self.clocks.warning(sensor))
        earlier, later = sorted((stamp, stamp + correction))
        # By now, only tf that is on the later clock can have come this far.
        beyond = later + waited - min((later - earlier) // 2, SECOND)
        is_later = self._can_place(sensor, reading, beyond)
        is_earlier = not is_later and self._can_place(sensor, reading, earlier)
        return self.placer.place(sensor, reading, earlier if is_earlier else later)

    def _can_place(self, sensor: str, reading: Reading, stamp: int) -> bool:
        try:
            self.placer.place(sensor, reading, stamp)
        except MissingTransformError:
            return False
        return True

    def _warn_once(self, source: str, topic: str, text: str) -> None:
        if (source, topic) not in self._warned:
            self._warned.add((source, topic))
            self._warn(f"{source}: {text}")

    def _restart(self, with_clock: bool) -> None:
        """If only the stamps went back, tf has done so too and holds the new lap's poses."""
        self.scans.clear()
        if with_clock:
            self._last_header.clear()
            self.placer.transforms.clear()

    def _completed(self, sensor: str, reading: Reading, now: int) -> tuple[Reading, int]:
        """Return the reading with the frame that it lacks, and its stamp or a stand-in."""
        if not reading.is_scan:
            return reading, now
        if reading.stamp is None:  # an empty MarkerArray: it is like the sensor's last message
            offset, frame = self._last_header.get(sensor, (0, self.placer.default_frame(sensor)))
            return dataclasses.replace(reading, frame=frame), now + offset
        stamp = reading.stamp
        if stamp == 0 and now != 0 and reading.complete_until is None:
            self._warn_once(sensor, "stamp", "a stamp is zero, so the time of receipt is used")
            stamp = now
        if reading.image_boxes is None:  # or its CameraInfo may yet name the frame
            reading = self._framed(sensor, reading)
        self._last_header[sensor] = (stamp - now, reading.frame)
        return reading, stamp

    def _framed(self, sensor: str, reading: Reading) -> Reading:
        if reading.frame:
            return reading
        frame = self.placer.default_frame(sensor)
        self._warn_once(sensor, "frame", f"a frame_id is empty, so {frame!r} is used")
        return dataclasses.replace(reading, frame=frame)


def _seen_from_sensor(reading: Reading, where: Placement) -> Reading:
    """Return a cloud with the beam step that it has in its sensor's frame, if it is in another."""
    if reading.raw is None or where.sensor is None or where.sensor_frame == reading.frame:
        return reading
    to_sensor, points = where.sensor.inverse() @ where.pose, reading.raw.points
    step = beam_step(to_sensor.apply(points)) if len(points) <= _MOST_BEAMS else None
    step = step or reading.raw.beam_step
    return dataclasses.replace(reading, raw=reading.raw._replace(beam_step=step))
