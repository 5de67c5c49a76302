"""Opening a CSV file or a bag as a source of scans."""

from __future__ import annotations

import abc
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from plmb_tracker.autoconfig.choice import with_sensors
from plmb_tracker.autoconfig.survey import Survey, is_one_robot, survey
from plmb_tracker.autoconfig.survey_sample import first_scans
from plmb_tracker.drops import Drops
from plmb_tracker.errors import InputError
from plmb_tracker.files.csv.mot import Video
from plmb_tracker.files.csv.reading import Detections
from plmb_tracker.inputs.frames.optical import warn_of_image_plane
from plmb_tracker.inputs.raw_returns import RawReturns
from plmb_tracker.inputs.raw_scans import Watcher
from plmb_tracker.inputs.timeline.queue import Round
from plmb_tracker.inputs.timeline.timeline import Timeline
from plmb_tracker.models.poses import Pose
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import Settings
from plmb_tracker.settings.tuning import Current

_log = logging.getLogger(__name__)
BAG_SUFFIXES = (".mcap", ".db3", ".bag")
_BAG_STARTS = (b"\x89MCAP", b"#ROSBAG V", b"SQLite format", b"\x28\xb5\x2f\xfd")


class Input(abc.ABC):
    """A recording, which can be read more than once."""

    settings: Settings  # with the sensors that the recording has
    count: int  # of scans
    assumed: dict[str, Any]  # the settings that were taken from the recording
    notes: list[str]  # what was found and chosen, in words
    video: Video | None = None  # if it is MOTChallenge's det.txt

    def __init__(self, path: Path) -> None:
        self.path = path
        self.drops, self.returns = Drops(), RawReturns()  # of the last reading
        self.details: list[str] = []  # further notes, for someone who edits the configuration

    @abc.abstractmethod
    def survey(self) -> Survey:
        """Return the settings that the first scans suggest."""

    @abc.abstractmethod
    def scans(self) -> Iterator[Scan]:
        """Yield the scans in the world frame, in order of stamp."""

    @abc.abstractmethod
    def rounds(self, watch: Watcher | None = None) -> Iterator[Round]:
        """Yield the same scans in rounds. `watch` sees each raw one, in place of `returns`."""

    def fixed_pose(self, sensor: str) -> Pose | None:  # noqa: ARG002
        """Return the pose by which the last reading placed a sensor, if that is a fixed one."""
        return None


class CsvInput(Input):
    """A detections file."""

    def __init__(self, path: Path, settings: Settings | None) -> None:
        super().__init__(path)
        configured = (settings or Settings()).sensor_names
        self._detections = Detections(path, configured[0])
        if len(configured) > 1 and not self._detections.names_sensors:
            _log.warning(
                "%s: has no sensor column, so all rows are read as %s", path, configured[0]
            )
        sensors = self._detections.sensors
        self.settings = with_sensors(settings or Settings(), sensors, path)
        self.count = len(self._detections)
        self.assumed = {"sensor_names": tuple(sensors)}
        self.notes = [] if settings else [f"{self.count} scans of {', '.join(sensors)}"]
        if video := self._detections.video:
            self.video, self.settings = video, self.settings.updated({"period": video.period})
            self.notes.append(f"MOTChallenge's boxes at {video.note}; each frame is a round")
        line = self._detections.line_without_z
        if self.settings.dimensions > self._detections.dimensions:
            place = f"{path}:{line}" if line else path
            raise InputError(f"{place}: has no z, and dimensions is 3; add z or track in 2")
        if settings is None and line:
            self.notes.append(f"line {line} has no z, so tracking in the plane")
        for name in self._detections.unposed_cameras:
            if not self.settings.of_sensor(name).pose:
                _log.warning(
                    "%s: %s gives bearings but no whole pose, so 0 is taken; add the columns"
                    " sensor_x, sensor_y and sensor_yaw, or set sensors.%s.pose",
                    *(path, name, name),
                )
        if self._detections.dimensions == 3:
            warn_of_image_plane(self.settings, _log.warning)
        if settings is None and self._detections.heights_vary:
            self.assumed["dimensions"] = 3
            self.settings = self.settings.updated(self.assumed)
        if settings is None and is_one_robot(self.scans(), self.settings):
            self.assumed["mode"] = "sequential"
            self.settings = self.settings.updated(self.assumed)

    def survey(self) -> Survey:
        """Return the settings that the first scans suggest."""
        period = self.video.period if self.video else None
        return survey(first_scans(self.scans(), self.settings), played=period)

    def scans(self) -> Iterator[Scan]:
        """Yield the scans in order of stamp."""
        return iter(self._detections)

    def rounds(self, watch: Watcher | None = None) -> Iterator[Round]:  # noqa: ARG002
        """Yield the scans in rounds. None of them is raw."""
        timeline = Timeline(Current(self.settings), self.settings.sensor_names)
        self.drops = timeline.drops
        return timeline.rounds(self.scans())


def open_input(path: str | Path, settings: Settings | None) -> Input:
    """Open a CSV file or a bag, whichever the path holds."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: no such file or folder; give a CSV file or a bag")
    if not is_bag(path):
        return CsvInput(path, settings)
    from plmb_tracker.files.bags.scans import BagInput

    return BagInput(path, settings)


def is_bag(path: Path) -> bool:
    """Return whether a path is that of a bag, by its name or its first bytes."""
    if path.is_dir() or path.name == "metadata.yaml" or path.suffix.lower() in BAG_SUFFIXES:
        return True
    if not path.is_file():  # a pipe can be read only once
        return False
    with path.open("rb") as file:
        return file.read(16).startswith(_BAG_STARTS)
