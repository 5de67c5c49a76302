"""Tracking from Python."""

from __future__ import annotations

import copy
import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from plmb_tracker.arrays import Floats
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.drops import LATE
from plmb_tracker.errors import InputError
from plmb_tracker.files.config_file import load_settings
from plmb_tracker.inputs.frames.optical import warn_of_image_plane
from plmb_tracker.inputs.timeline.calls import MICROSECOND, CallTimeline
from plmb_tracker.inputs.timeline.queue import Round
from plmb_tracker.models.cleaning import cleaned
from plmb_tracker.models.scan import MAX_STAMP, Scan, copied
from plmb_tracker.network.runner import Runner
from plmb_tracker.settings import Settings
from plmb_tracker.smoothing.smoother import Filtered, smoothed

_log = logging.getLogger(__name__)


@dataclass
class _State:
    """All that a tracker has been through."""

    timeline: CallTimeline
    runner: Runner
    last: Tracks = field(init=False)

    def step(self, round_: Round) -> Tracks:
        """Run a round."""
        self.last = replace(self.runner.tracks_of(round_), scans=round_.scans)
        return self.last


class Tracker:
    """All nodes of a configuration, in this process.

    `config` is a shipped name, a parameters file, or a mapping of parameters, nested or dotted.
    `changes` are applied on top of it.
    """

    def __init__(
        self,
        config: str | os.PathLike[str] | Mapping[str, Any] | None = None,
        changes: Mapping[str, Any] | None = None,
    ) -> None:
        if config is None or isinstance(config, Mapping):
            settings = Settings.from_dict(config or {})
        else:
            settings = load_settings(os.fspath(config))
        self._settings = settings.updated(changes or {})
        warn_of_image_plane(self._settings, _log.warning)
        self._serials = 0
        self.reset()

    @property
    def drops(self) -> dict[str, int]:
        """What was dropped or approximated so far, by cause."""
        return dict(self._state.timeline.drops + self._state.runner.drops)

    def reset(self) -> None:
        """Start anew with the same configuration: no tracks, time, drops or anything learned."""
        self._state = _State(CallTimeline(self._settings), Runner(self._settings))
        self._before_leap: _State | None = None

    def step(self, time: float, detections: Mapping[str, Any]) -> Tracks:
        """Run the round that holds `time` (s), given each sensor's (n, d) detections at that time.

        A sensor that is left out did not look; one with no detections looked and saw nothing.
        """
        if not abs(time) * 1e9 < MAX_STAMP:
            raise InputError(f"time {time!r} is not a finite number of seconds")
        # Beyond the microsecond, a float's digits are noise that could tip it into the next round.
        stamp = round(time * 1e6) * MICROSECOND
        scans = [self._own_copy(Scan(name, stamp, points)) for name, points in detections.items()]
        self._guard_against_leap(stamp)
        for round_ in self._state.timeline.call(stamp, scans):
            self._state.step(round_)
        return self._state.last

    def run(self, scans: Iterable[Scan]) -> Iterator[Tracks]:
        """Yield the tracks of every round, for scans that are in order up to `latency`.

        The last round closes when the scans end, so a later call's scans for it are late.
        """
        yield from map(self._state.step, self._rounds(scans))

    def smooth(self, scans: Iterable[Scan]) -> Iterator[Tracks]:
        """Yield what `run` would, but with each round's tracks known from the later scans too.

        The first come only when the scans have ended. Meanwhile the rounds wait on disk.
        """
        state = self._state
        knowledge = state.runner.tracker_of("").knowledge
        rounds = (Filtered(each, state.step(each), *knowledge()) for each in self._rounds(scans))
        for round_, tracks in smoothed(rounds, self._settings):
            yield replace(tracks, scans=round_.scans)

    def _rounds(self, scans: Iterable[Scan]) -> Iterator[Round]:
        self._before_leap, timeline = None, self._state.timeline
        late = timeline.drops[LATE]
        yield from timeline.rounds(map(self._own_copy, scans))
        if timeline.drops[LATE] and not late:
            _log.warning(
                "scans of a round that has closed are dropped, and counted in drops; give each call"
                " of run whole rounds, in order up to latency, or call reset to start anew"
            )

    def _guard_against_leap(self, stamp: int) -> None:
        """Keep a copy from before a leap in time, and return to it if the next call does."""
        before, self._before_leap = self._before_leap, None
        if before is not None and self._state.timeline.jump_of_call(stamp) < 0:
            if before.timeline.jump_of_call(stamp) < 0:
                self._before_leap = before  # This time is the stray one, and is refused.
                return
            self._state = before
            before.timeline.drops["steps with a stray time"] += 1
        if self._state.timeline.jump_of_call(stamp) > 0:
            self._before_leap = copy.deepcopy(self._state)

    def _own_copy(self, scan: Scan) -> Scan:
        """Return a scan that the caller cannot change. Raise for one that a node would count."""
        if scan.sensor not in self._settings.sensor_names:
            known = ", ".join(self._settings.sensor_names)
            raise InputError(f"unknown sensor {scan.sensor!r}; sensor_names has {known}")
        stamp = cleaned(scan, self._settings.dimensions)[0].stamp
        serials = self._numbered(scan.positions)
        rays = scan.rays and replace(scan.rays, serials=self._numbered(scan.rays.bearings))
        return copied(replace(scan, stamp=stamp, serials=serials, rays=rays))

    def _numbered(self, detections: Any) -> Floats:
        """Return new serials for some detections."""
        first, self._serials = self._serials, self._serials + len(np.atleast_1d(detections))
        return np.arange(first + 1.0, self._serials + 1.0)
