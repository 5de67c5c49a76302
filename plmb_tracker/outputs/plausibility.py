"""Naming a result that cannot be right, from the scans and the tracks alone."""

from __future__ import annotations

import cmath
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Mask
from plmb_tracker.core.labels import PLACES, sensor_of
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.inputs.timeline.queue import Round
from plmb_tracker.models.scan import MAX_COORDINATE, Scan
from plmb_tracker.models.truth import look_like_pixels
from plmb_tracker.models.view import is_posed, pose_of
from plmb_tracker.outputs.symptoms import (
    Carried,
    Seen,
    line_surfaces,
    move_as_one,
    needless_labels,
    untracked,
)
from plmb_tracker.settings import Settings
from plmb_tracker.settings.tuning import Current, Part
from plmb_tracker.times import SECOND, seconds_text

_ROUNDS_A_CHECK = 5  # that have a scan of the sensor; the other rounds cost next to nothing
_WINDOW = 20  # checks that a verdict rests on
_ENOUGH = _WINDOW / 2  # cases in the window; a few are usual
_RECURRING = 4  # scans in a row, which a false detection manages once in 9³ times
_BASELINE = 4  # checks over which the tracks' motions are compared
# Of the tracks at a check. A crowd has under a tenth of this, and a wall's points twice as much.
_NEEDLESS = 0.03
_MOSTLY = 0.5  # of the recurring detections; a sound run's new and weak targets are fewer
_CLEARED = 0.5  # of the level that raises a warning, so that one does not come and go

# The texts hold no figures, so that a node logs each once.
_WARNINGS = (
    "new labels keep being born, beside other tracks or for a moment; if it gives raw points or"
    " several detections of one object, set sensor.type to raw_cloud or cluster them; otherwise"
    " raise its noise, and check its tf and stamps",
    "most of its tracks lie in rows, like the points of walls; if it gives raw points, set"
    " sensor.type to raw_cloud",
    "tracks keep their place relative to it while it moves; unless they travel with the robot,"
    " they are its own body or reflections, to be cropped from its data, or its messages name the"
    " wrong frame",
    "most of its tracks move as one rigid body; if they are fixed things, the sensor's own motion"
    " is missing or wrong: check the odometry in tf, and set frame to one that stands still",
    "most detections that recur from scan to scan have no track; raise its noise or leave that to"
    " be learned, and check its pose, its view, area, birth.speed and that its scores rise with"
    " certainty",
)
# For boxes in an image. All of them move as one whenever the camera turns, which is no fault.
_IN_IMAGE = (
    "new labels keep being born, beside other tracks or for a moment; if it gives several boxes"
    " for one object, keep only the best; otherwise raise its noise",
    *[""] * 3,
    "most boxes that recur from frame to frame have no track; raise its noise or leave that to be"
    " learned, and check birth.speed and that its scores rise with certainty",
)


class _Counts(NamedTuple):
    """What one check found, or their sums."""

    needless_labels: float
    tracks: float
    in_rows: float  # checks at which they lined surfaces
    carried: float  # checks at which any track was
    rigid: float  # checks at which they moved as one
    untracked: float  # the part of the recurring detections that had no track
    recurring: float  # checks at which there were any

    def levels(self) -> tuple[float, ...]:
        """Return, for each of `_WARNINGS`, a number that is 1 where it begins to hold."""
        return (
            self.needless_labels / (_ENOUGH + _NEEDLESS * self.tracks),
            self.in_rows / _ENOUGH,
            self.carried / _ENOUGH,
            self.rigid / _ENOUGH,
            self.untracked / max(_ENOUGH, _MOSTLY * self.recurring),
        )


class Plausibility(Part):
    """Takes each round, and knows what is wrong with the latest ones. It only reads."""

    def __init__(self, current: Current) -> None:
        super().__init__(current)
        self._rounds = 0
        self._sensors: dict[str, _SensorChecks] = {}
        self._due: list[_SensorChecks] = []

    def add(self, scans: Sequence[Scan]) -> bool:
        """Take a round's scans. Return whether a `check` of its tracks is due."""
        self._rounds, self._due = self._rounds + 1, []
        for scan in scans:
            if scan.sensor not in self._sensors:
                self._sensors[scan.sensor] = _SensorChecks(self._settings, scan.sensor)
            if self._sensors[scan.sensor].add(scan, self._rounds):
                self._due.append(self._sensors[scan.sensor])
        return bool(self._due)

    def check(self, tracks: Tracks) -> None:
        """Judge the sensors whose turn it is."""
        for sensor in self._due:
            sensor.check(tracks)

    def warnings(self) -> list[str]:
        """Return what is wrong now, with each sensor that has not fallen silent."""
        return [
            f"{name}: {text}"
            for name, sensor in self._sensors.items()
            if self._rounds - sensor.last_round < _WINDOW * _ROUNDS_A_CHECK
            for text, holds in zip(sensor.texts, sensor.holding)
            if holds and text
        ]


def checked(
    rounds: Iterable[tuple[Round, Tracks]], settings: Settings, warnings: list[str]
) -> Iterator[tuple[Round, Tracks]]:
    """Pass a run's rounds on, and add to `warnings` each one that holds at any time."""
    plausibility, named = Plausibility(Current(settings)), set()
    for round_, tracks in rounds:
        if round_.follows_restart:
            plausibility = Plausibility(Current(settings))
        if plausibility.add(round_.scans):
            plausibility.check(tracks)
            for text in plausibility.warnings():
                if text not in named:
                    named.add(text)
                    warnings.append(f"{text} (first at {seconds_text(tracks.stamp)} s)")
        yield round_, tracks


class _SensorChecks:
    """Judges a sensor by its detections, and by the tracks that it began."""

    def __init__(self, settings: Settings, name: str) -> None:
        self.texts: Sequence[str] = _WARNINGS
        self.holding, self.last_round = [False] * len(_WARNINGS), 0
        self._sensor, self._number = settings.of_sensor(name), settings.sensor_names.index(name) + 1
        self._scans: deque[Scan] = deque(maxlen=_RECURRING)
        self._seen: deque[Seen] = deque(maxlen=_BASELINE + 1)
        self._counts: deque[_Counts] = deque(maxlen=_WINDOW)
        self._carried, self._rounds, self._checked_at = Carried(), 0, -(2**63)
        self._score_sum = self._score_count = 0.0

    def add(self, scan: Scan, round_number: int) -> bool:
        """Take a scan. Return whether a check is due at the end of its round."""
        self._scans.append(scan)
        is_first, self.last_round = round_number != self.last_round, round_number
        self._rounds += is_first
        return is_first and self._rounds % _ROUNDS_A_CHECK == 0

    def check(self, tracks: Tracks) -> None:
        """Look for each symptom, and bring `holding` up to date."""
        latest, *earlier = reversed(self._scans)
        position, yaw = pose_of(latest, self._sensor)
        if len(position) < 2 or not (np.abs([*position, yaw]) < MAX_COORDINATE).all():
            return
        if not is_posed(latest, self._sensor) and look_like_pixels(latest.sizes):
            self.texts = _IN_IMAGE
        origin, variances = complex(*position[:2]), tracks.covariances[:, (0, 1), (0, 1)]
        places = tracks.positions + tracks.velocities * ((latest.stamp - tracks.stamp) / SECOND)
        seen = Seen(tracks.ids, _points(places), np.sqrt(variances.mean(axis=1)))
        seen, self._checked_at = seen.taken(tracks.last_seen > self._checked_at), tracks.stamp
        is_own = (sensor_of(seen.labels) == self._number) | (sensor_of(seen.labels) == PLACES)
        own, history = seen.taken(is_own), self._seen
        history.append(own)
        lacks_track = untracked(
            _finite(_points(latest.positions)[self._are_sure(latest)]),
            [_finite(_points(scan.positions)) for scan in earlier],
            origin,
            seen,
        )
        self._counts.append(
            _Counts(
                needless_labels(list(history), seen.places[~is_own]),
                len(own.labels),
                is_posed(latest, self._sensor) and line_surfaces(own.places, origin),
                self._carried.count(origin, cmath.rect(1.0, yaw), own) > 0,
                move_as_one(history[0], own),
                int(lacks_track.sum()) / max(len(lacks_track), 1),
                len(lacks_track) > 0,
            )
        )
        levels = _Counts(*map(sum, zip(*self._counts))).levels()
        self.holding = [
            level >= (_CLEARED if held else 1.0) for level, held in zip(levels, self.holding)
        ]

    def _are_sure(self, scan: Scan) -> Mask | slice:
        """Leave out what the filter may rightly take for false: raw clusters, and low scores."""
        if scan.foreground is not None:
            return slice(0)
        if scan.scores is None or not (known := np.abs(scan.scores) < MAX_COORDINATE).any():
            return slice(None)
        self._score_sum += float(scan.scores[known].sum())
        self._score_count += np.count_nonzero(known)
        mean = self._score_sum / self._score_count
        return ~(scan.scores < mean) | np.isclose(scan.scores, mean)


def _points(positions: Array) -> Array:
    return np.ascontiguousarray(positions[:, :2], float).view(complex).ravel()


def _finite(points: Array) -> Array:
    return points[np.abs(points) < MAX_COORDINATE]
