"""One pass of a recording through the detector, whose start is kept for all who look at it."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from plmb_tracker.autoconfig.playback import Playback
from plmb_tracker.autoconfig.tf_trees import TfTrees
from plmb_tracker.autoconfig.topics import Topic
from plmb_tracker.inputs.definitions import COVARIANCE_KINDS, KINDS
from plmb_tracker.inputs.frames.fixed import moving_frame
from plmb_tracker.inputs.raw_returns import RawReturns
from plmb_tracker.inputs.raw_scans import Surroundings, Watcher
from plmb_tracker.inputs.timeline.queue import Round
from plmb_tracker.models.poses import Pose
from plmb_tracker.models.scan import Scan
from plmb_tracker.settings import Settings

# The keys that are set after a look at the first scans, and that do not change those.
_OF_THE_FILTER = re.compile(
    r"frame|mode|learned|(motion|birth)\..*|.*\.(view.*|.*noise|clock_offset|doppler_sign)"
)


class Registered(NamedTuple):
    """A sweep in a start frame, without its points."""

    scan: Scan
    unmoved: Scan
    robot: Pose
    is_lost: bool


_Step = tuple[Round, list[Registered]]


class Tape:
    """Plays once. If it does so in a start frame, it serves the frame of that name too."""

    def __init__(
        self,
        tf: TfTrees,
        sensors: dict[Topic, list[str]],
        settings: Settings,
        watch: Watcher | None = None,
    ) -> None:
        self._unsaid: list[str] = []
        self._warn: Callable[[str], object] = self._unsaid.append
        self.returns: dict[str, RawReturns] = defaultdict(RawReturns)  # by frame
        self._sensors, self._settings = sensors, settings
        playback = Playback(tf, sensors, settings, lambda text: self._warn(text))
        self.intake = playback.intake
        self.intake.watch_surroundings(watch or self._note)
        self._waiting: dict[int, Registered] = {}  # for their rounds, by the id of the scan
        self._steps: Iterator[_Step] = map(self._with_sweeps, playback.rounds())

    def suits(self, settings: Settings) -> bool:
        """Return whether a new playback under these settings would give the same rounds."""
        own = self._settings
        frames = (own.frame, moving_frame(own.frame))
        return settings.frame in frames and self._essence(settings) == self._essence(own)

    def warn_through(self, warn: Callable[[str], object]) -> None:
        """Give the warnings so far and those to come. A tape that is only tried gives none."""
        self._warn = warn
        while self._unsaid:
            warn(self._unsaid.pop(0))

    def rounds(self, frame: str, keep: bool) -> Iterator[Round]:
        """Yield the rounds from the first. Unless they are kept, this is their last use."""
        for each, sweeps in self._kept() if keep else self._steps:
            if frame == self._settings.frame:
                yield each
            else:
                unmoved = {id(sweep.scan): sweep.unmoved for sweep in sweeps}
                yield each._replace(scans=[unmoved.get(id(scan), scan) for scan in each.scans])

    def registered(self) -> Iterator[Registered]:
        """Yield the sweeps from the first, and keep their rounds."""
        return (sweep for _, sweeps in self._kept() for sweep in sweeps)

    def _kept(self) -> Iterator[_Step]:
        self._steps, ahead = itertools.tee(self._steps)
        return ahead

    def _with_sweeps(self, round_: Round) -> _Step:
        sweeps = (self._waiting.pop(id(scan), None) for scan in round_.scans)
        return round_, list(filter(None, sweeps))

    def _note(self, seen: Surroundings) -> None:
        scan, frame = seen.scan, self._settings.frame
        self.returns[frame].add(scan.sensor, scan.stamp, seen.points)
        if seen.robot is not None:
            self.returns[moving_frame(frame)].add(
                scan.sensor, scan.stamp, seen.points, seen.robot.inverse()
            )
            self._waiting[id(scan)] = Registered(scan, seen.unmoved, seen.robot, seen.is_lost)

    def _essence(self, settings: Settings) -> list[Any]:
        """A sensor's noise counts if it may fill the gaps in the covariances that it sends."""
        kinds = {name: KINDS[t.type] for t, names in self._sensors.items() for name in names}
        filled = [settings.of_sensor(name) for name in kinds if kinds[name] in COVARIANCE_KINDS]
        values = [
            item for item in settings.to_dict().items() if not _OF_THE_FILTER.fullmatch(item[0])
        ]
        return values + [(sensor.noise, sensor.doppler_noise) for sensor in filled]
