"""From sensors' and tf messages to scans in the world frame, live and from bags alike."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

from plmb_tracker.detectors.camera import Camera
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.calibrations import Calibrations, MissingCalibrationError
from plmb_tracker.inputs.decoding.cloud_geometry import beam_step
from plmb_tracker.inputs.decoding.decode import CloudKind, decode
from plmb_tracker.inputs.decoding.reading import Reading
from plmb_tracker.inputs.filters import FrameFilter, of_classes
from plmb_tracker.inputs.frames.transforms import COMMON_TF, MissingTransformError
from plmb_tracker.inputs.odometry import OdometryForest
from plmb_tracker.inputs.placing import Placement, Placer, WarnOnce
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
        self.timeline.warn = self._warn_once
        self.drops, self.clocks = self.timeline.drops, self.timeline.clocks
        self.last_problem = ""
        has_others = self.timeline.sensor_count < len(settings.sensor_names)
        self._serves_a_team = has_others and settings.mode != "sequential"
        self.remedies: dict[tuple[str, str], str] = {}  # by sensor and cause, where tf knows better
        self.calibrations = Calibrations(settings)
        self._tf = OdometryForest(round((10 + settings.tf_timeout + settings.latency) * SECOND))
        self._sensors = {
            name: _Sensor(name, settings, self._tf, functools.partial(self._warn_once, name))
            for name in settings.sensor_names
        }
        self.placers = {name: sensor.placer for name, sensor in self._sensors.items()}
        self._made: list[Scan] = []
        self._warn = warn
        self._warned: set[tuple[str, str]] = set()

    def add(self, sensor: str, kind: str, message: Any, now: int, queued: int = 0) -> list[Scan]:
        """Take a sensor's message, of a kind in `definitions.KINDS`.

        It may have been in the node's own queue for up to `queued` ns.
        """
        self.timeline.set_clock(now)
        own = self._sensors[sensor]
        try:
            reading, stamp = own.read(kind, message, now)
        except InputError as error:
            self.drop(sensor, "bad message", str(error))
        else:
            if reading is not None:
                locate = functools.partial(self._locate, own, reading, stamp)
                promise = reading.complete_until
                arrival = Arrival(sensor, stamp, now, locate if reading.is_scan else None, promise)
                self.timeline.add(arrival, queued)
        return self.tick(now)

    def add_transforms(
        self, message: Any, static: bool, now: int, topic: str = COMMON_TF
    ) -> list[Scan]:
        """Take a tf message or an `OdometryLink`, for the tree of a value of `tf_topics` or /tf."""
        self.timeline.set_clock(now)
        for _ in range(self._tf.add(topic, message, static, now)):
            detail = "it needs two frames, and a finite pose of unit rotation"
            self.drop("tf", "bad transform", detail, is_scan=False)
        return [] if self.timeline.placing_deadline() is None else self.tick(now)

    def add_camera_info(self, topic: str, message: Any, now: int) -> list[Scan]:
        """Take a CameraInfo, of any camera."""
        self.calibrations.infos[topic] = message
        return self.tick(now)

    def take_over(self, earlier: Intake) -> None:
        """Go on with what another has learned of the surroundings, which are in the same frame."""
        for name, sensor in earlier._sensors.items():
            scans = self._sensors[name].scans
            sensor.scans.raw.watch = scans.raw.watch  # The earlier one's watcher has gone with it.
            scans.raw = sensor.scans.raw
        self.timeline.on_restart.remove(earlier._restart)

    def watch_surroundings(self, watch: Watcher) -> None:
        """Have `watch` called with what the detector makes of each raw scan."""
        for sensor in self._sensors.values():
            sensor.scans.raw.watch = watch

    def forget_surroundings(self) -> None:
        """Have the detectors begin anew."""
        for sensor in self._sensors.values():
            sensor.scans.clear()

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

    def _locate(
        self, sensor: _Sensor, reading: Reading, stamp: int, waited: int, is_last_try: bool
    ) -> MakeScan | None:
        """Return what makes the scan, if tf and any calibration are there."""
        name, camera = sensor.name, None
        try:
            if reading.image_boxes is not None:
                camera, frame = self.calibrations.of(name, reading.frame)
                reading = sensor.framed(dataclasses.replace(reading, frame=reading.frame or frame))
            where = self._placement(sensor, reading, stamp, waited)
        except MissingCalibrationError as error:
            if is_last_try:
                self.drop(name, "no calibration", str(error))
            return None
        except MissingTransformError as error:
            if is_last_try and self._does_without_tf(sensor, reading, error):
                return self._locate(sensor, reading, stamp, waited, is_last_try)
            if is_last_try:
                self.remedies[name, "no transform"] = error.remedy
                self.drop(name, "no transform", str(error))
            return None
        if camera is None and reading.raw is None and where.sensor is not None:
            camera = self.calibrations.seeing_from(where.sensor_frame)
        return functools.partial(self._scan, sensor, reading, where, camera)

    def _does_without_tf(self, sensor: _Sensor, reading: Reading, error: InputError) -> bool:
        """Assume the sensor's mount, or else set it apart. Return whether either could be done."""
        if sensor.placer.assume_mount(reading.frame):
            return True
        # A node that takes one sensor of several cannot know whether another is placed.
        has_company = self._serves_a_team or any(map(Placer.is_in_the_world, self.placers.values()))
        if has_company and reading.image_boxes is None and sensor.placer.set_apart(reading.frame):
            sensor.warn("apart", f"its pose has to be found, since {error}")
            return True
        return False

    def _scan(
        self, sensor: _Sensor, reading: Reading, where: Placement, camera: Camera | None, stamp: int
    ) -> Scan:
        if sensor.clouds.is_raw():
            reading = _seen_from_sensor(reading, where)
        scan = sensor.scans.make(stamp, reading, where, camera)
        if carrier := reading.carrier or where.carrier:
            scan = dataclasses.replace(scan, carrier=carrier)
        scan, others = of_classes(scan, sensor.classes)
        if left := ", ".join(sorted(others)):
            sensor.warn("classes", f"leaving out {left} and whatever else is not in its classes")
        self._made.append(scan)
        return scan

    def _placement(self, sensor: _Sensor, reading: Reading, stamp: int, waited: int) -> Placement:
        """tf may be on either clock: a computer that is off stamps its own transforms too."""
        if not (correction := self.clocks.correction(sensor.name)):
            return sensor.placer.place(reading, stamp)
        sensor.warn("clock", self.clocks.warning(sensor.name))
        earlier, later = sorted((stamp, stamp + correction))
        # By now, only tf that is on the later clock can have come this far.
        beyond = later + waited - min((later - earlier) // 2, SECOND)
        can_place = functools.partial(sensor.placer.can_place, reading)
        is_earlier = not can_place(beyond) and can_place(earlier)
        return sensor.placer.place(reading, earlier if is_earlier else later)

    def _warn_once(self, source: str, topic: str, text: str) -> None:
        if (source, topic) not in self._warned:
            self._warned.add((source, topic))
            self._warn(f"{source}: {text}")

    def _restart(self, with_clock: bool) -> None:
        """If only the stamps went back, tf has done so too and holds the new lap's poses."""
        self.forget_surroundings()
        if with_clock:
            self._tf.clear()
            for sensor in self._sensors.values():
                sensor.last_header = None


class _Sensor:
    """Reads one sensor's messages, and holds all that is kept from one to the next."""

    def __init__(self, name: str, settings: Settings, tf: OdometryForest, warn: WarnOnce) -> None:
        own = settings.of_sensor(name)
        self.name, self.classes, self.warn = name, own.classes, warn
        self.placer, self.scans = Placer(name, settings, tf, warn), WorldScans(name, settings, warn)
        self.clouds, self._fields = CloudKind(own.type), field_paths(own.fields, name)
        self._frames, self._parts = FrameFilter(name, own.only_frame), SweepParts()
        self._has_boxes = False  # in its last message
        self.last_header: tuple[int, str] | None = None  # stamp less receipt, and frame

    def read(self, kind: str, message: Any, now: int) -> tuple[Reading | None, int]:
        """Return a reading and its stamp, or raise InputError.

        There is none of another sensor's message, or of a part that does not end a sweep.
        """
        if not self._frames.takes(message):
            if self._frames.is_starved():
                self.warn("only_frame", self._frames.mismatch())
            return None, now
        reading = decode(self.clouds.kind(kind, message), message, self._fields, self._has_boxes)
        self._has_boxes = reading.image_boxes is not None
        reading, stamp = self._completed(reading, now)
        if reading.raw is not None and (warning := self._frames.alternation(reading.frame)):
            self.warn("two frames", warning)
        return self._parts.whole(reading, stamp), stamp

    def framed(self, reading: Reading) -> Reading:
        """Return the reading with the default frame, if it names none."""
        if reading.frame:
            return reading
        self.warn("frame", f"a frame_id is empty, so {self.placer.default_frame!r} is used")
        return dataclasses.replace(reading, frame=self.placer.default_frame)

    def _completed(self, reading: Reading, now: int) -> tuple[Reading, int]:
        """Return the reading with the frame that it lacks, and its stamp or a stand-in."""
        if not reading.is_scan:
            return reading, now
        if reading.stamp is None:  # an empty MarkerArray: it is like the sensor's last message
            offset, frame = self.last_header or (0, self.placer.default_frame)
            return dataclasses.replace(reading, frame=frame), now + offset
        stamp = reading.stamp
        if stamp == 0 and now != 0 and reading.complete_until is None:
            self.warn("stamp", "a stamp is zero, so the time of receipt is used")
            stamp = now
        if reading.image_boxes is None:  # or its CameraInfo may yet name the frame
            reading = self.framed(reading)
        self.last_header = (stamp - now, reading.frame)
        return reading, stamp


def _seen_from_sensor(reading: Reading, where: Placement) -> Reading:
    """Return a cloud with the beam step that it has in its sensor's frame, if it is in another."""
    if reading.raw is None or where.sensor is None or where.sensor_frame == reading.frame:
        return reading
    to_sensor, points = where.sensor.inverse() @ where.pose, reading.raw.points
    step = beam_step(to_sensor.apply(points)) if len(points) <= _MOST_BEAMS else None
    step = step or reading.raw.beam_step
    return dataclasses.replace(reading, raw=reading.raw._replace(beam_step=step))
