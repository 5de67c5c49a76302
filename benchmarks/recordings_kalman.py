"""The yardstick of recordings.py: a nearest-neighbour Kalman tracker in the plane.

Each track has a constant-velocity filter and a count of its detections. Each scan is one optimal
assignment. It knows no field of view, and uses only the detections' positions and scores.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from plmb_tracker import Scan
from plmb_tracker.arrays import Array
from plmb_tracker.models.truth import Truth
from plmb_tracker.times import SECOND

GATE = 14.0  # squared deviations, which hold 99.9 % of a target's detections
FORBIDDEN = 1e6  # the cost of a pair outside the gate


@dataclass(frozen=True)
class Tuning:
    """What is searched for each rig."""

    noise: float  # m
    acceleration: float  # m/s over 1 s
    speed: float  # m/s, the deviation of a new track's
    hits: int  # strong detections that confirm a track
    show: int  # rounds for which an unseen track is reported
    keep: int  # rounds for which an unseen track is kept, if it is confirmed
    score: float = -math.inf  # of a strong detection. A weak one can only continue a track.


@dataclass
class Track:
    """The two axes move alike and are measured alike, so they share one covariance."""

    label: int
    state: Array  # rows: position and velocity; columns: x and y
    covariance: Array
    last_round: int
    hits: int = 1

    def correct(self, position: Array, variance: float) -> None:
        """Apply a detection whose innovation has this variance."""
        gain = self.covariance[0] / variance
        self.state = self.state + np.outer(gain, position - self.state[0])
        self.covariance = self.covariance - variance * np.outer(gain, gain)


class KalmanTracker:
    """Takes the scans of all sensors in order of time."""

    def __init__(self, tuning: Tuning) -> None:
        self._tuning, self._labels, self._stamp = tuning, itertools.count(), 0
        self._tracks: list[Track] = []

    def update(self, scan: Scan, round_number: int) -> None:
        """Continue tracks with a scan's detections, and begin one at each strong one left over."""
        self._predict(scan.stamp)
        tuning, positions = self._tuning, scan.positions[:, :2]
        weak = np.zeros(len(positions), bool) if scan.scores is None else scan.scores < tuning.score
        starts = ~weak
        for track, detection in self._pairs(positions):
            track.correct(positions[detection], self._variance(track))
            track.hits += not weak[detection]
            track.last_round, starts[detection] = round_number, False
        prior = np.diag([tuning.noise, tuning.speed]) ** 2
        self._tracks += [
            Track(next(self._labels), np.array([position, (0, 0)]), prior, round_number)
            for position in positions[starts]
        ]

    def close(self, stamp: int, round_number: int) -> Truth:
        """Return the tracks to report at a round's end, and forget those unseen for too long."""
        self._predict(stamp)
        tuning, shown, kept = self._tuning, [], []
        for track in self._tracks:
            unseen, confirmed = round_number - track.last_round, track.hits >= tuning.hits
            if confirmed and unseen <= tuning.show:
                shown.append(track)
            if unseen <= max(tuning.show, tuning.keep if confirmed else 1):
                kept.append(track)
        self._tracks = kept
        return Truth(stamp, np.array([track.label for track in shown], int), _positions(shown))

    def _predict(self, stamp: int) -> None:
        step, self._stamp = (stamp - self._stamp) / SECOND, stamp
        motion = np.array([[1.0, step], [0.0, 1.0]])
        noise = (
            self._tuning.acceleration**2 * step * np.array([[step**2 / 3, step / 2], [step / 2, 1]])
        )
        for track in self._tracks:
            track.state = motion @ track.state
            track.covariance = motion @ track.covariance @ motion.T + noise

    def _variance(self, track: Track) -> float:
        return track.covariance[0, 0] + self._tuning.noise**2

    def _pairs(self, positions: Array) -> list[tuple[Track, int]]:
        """Return the likeliest pairing of tracks and detections within the gate."""
        variances = np.array([self._variance(track) for track in self._tracks])[:, None]
        squared = cdist(_positions(self._tracks), positions, "sqeuclidean") / variances
        gated = squared < GATE
        chosen = linear_sum_assignment(np.where(gated, squared + 2 * np.log(variances), FORBIDDEN))
        return [(self._tracks[row], column) for row, column in zip(*chosen) if gated[row, column]]


def _positions(tracks: list[Track]) -> Array:
    return np.reshape([track.state[0] for track in tracks], (-1, 2))


def kalman_tracks(scans: Iterable[Scan], period: int, tuning: Tuning) -> Iterator[Truth]:
    """Yield the tracks at each multiple of the period, which is in ns."""
    rounds = defaultdict(list)
    for scan in scans:
        rounds[-(-scan.stamp // period)].append(scan)
    tracker = KalmanTracker(tuning)
    for number in range(min(rounds), max(rounds) + 1):
        for scan in rounds[number]:
            tracker.update(scan, number)
        yield tracker.close(number * period, number)
