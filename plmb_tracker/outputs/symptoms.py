"""Signs that the tracks cannot be right, as they show at one time.

Points in the plane are complex numbers here, so that a rotation is a product.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Floats, Integers, Mask
from plmb_tracker.models.scan import Scan, detection_count
from plmb_tracker.sensor.neighbours import nearest

_SAMPLE = 32  # detections or tracks that are looked at, which bounds the cost
_NEARER = 3.0  # than the next nearest; a random point in the plane is so once in 9 times
_GATE = 4.0  # deviations of a track's position
_FAR = 10.0  # times an uncertainty: a distance that no error explains
_CARRIED_ALONE = 10.0  # times its range, over which no robot follows anyone that exactly
_FEWEST_CARRIED = 3  # tracks, which a robot does not follow all at once
_FEWEST_RIGID = 4  # tracks; three people may well walk in step
_FEWEST_IN_ROWS = 20  # tracks; a queue of people is shorter
_STRAIGHT = -0.8  # the cosine between a track's two neighbours, which 1 in 5 random points have
_BEAMS_APART = 0.1  # rad, at most, also where they meet a wall aslant
_RIGID = 0.05  # of the way moved; things that move by themselves differ by more
_NO_DETECTION = (
    "no message has held a detection; if targets were in view, check its detector and its `classes`"
)
_NO_MOTION = (
    "nothing has been seen to move in its scans; if something did, check that its beams reach it,"
    " and for what stands still set detector.keep_fixed"
)


class Barren:
    """Finds the sensors that have sent scans, and never a detection."""

    def __init__(self) -> None:
        self._causes: dict[str, str] = {}

    def add(self, scan: Scan) -> None:
        """Take a scan of any sensor."""
        if self._causes.get(scan.sensor) != "":
            cause = _NO_DETECTION if scan.foreground is None else _NO_MOTION
            self._causes[scan.sensor] = "" if detection_count(scan) else cause

    def causes(self) -> dict[str, str]:
        """Return the cause and the remedy for each, under a heading that names it."""
        return {f"{name} gives nothing": cause for name, cause in self._causes.items() if cause}


class Seen(NamedTuple):
    """The tracks that were detected lately, in order of label."""

    labels: Integers
    places: Array
    deviations: Floats  # m, on an axis

    def taken(self, rows: Mask) -> Seen:
        """Return some of them."""
        return Seen(*(column[rows] for column in self))


def needless_labels(history: Sequence[Seen], others: Array) -> float:
    """Count the new labels that begin beside an older track, and half of those that end at once.

    A true target may be in view only briefly, but it seldom appears where another is or just was.
    `history` ends with the present, and `others` are the places of the other sensors' tracks.
    """
    if len(history) < 3:
        return 0.0
    *earlier, before, now = history
    # Labels grow with time, so a low one that was not seen lately is an old track that is back.
    newest, known = earlier[0].labels.max(initial=-1), np.concatenate([s.labels for s in earlier])
    was_new = (before.labels > newest) & ~np.isin(before.labels, known)
    is_new = (now.labels > newest) & ~np.isin(now.labels, np.append(known, before.labels))
    has_ended = ~np.isin(before.labels, now.labels)
    brief = np.count_nonzero(was_new & has_ended)
    older = np.concatenate((now.places[~is_new], before.places[has_ended], others))
    if not (is_new.any() and len(older)):
        return brief / 2
    distances = _nearest(now.places[is_new], older, min(len(older), 2))[0]
    beside = _FAR * now.deviations[is_new]
    if len(older) > 1:
        beside = np.maximum(beside, distances[:, 1] / _NEARER)
    return brief / 2 + np.count_nonzero(distances[:, 0] < beside)


def line_surfaces(places: Array, origin: complex) -> bool:
    """Return whether most tracks lie in rows, as close together as a scanner's beams fall."""
    if len(places) < _FEWEST_IN_ROWS:
        return False
    sample = places[:: math.ceil(len(places) / _SAMPLE)]
    distances, rows = _nearest(sample, places, 3)
    one, other = (places[rows[:, 1:]] - sample[:, None]).T
    is_between = (one * other.conj()).real < _STRAIGHT * distances[:, 1] * distances[:, 2]
    is_close = distances[:, 1] < _BEAMS_APART * np.abs(sample - origin)
    return 2 * int(np.count_nonzero(is_between & is_close)) > len(sample)


def untracked(latest: Array, earlier: Sequence[Array], origin: complex, tracks: Seen) -> Mask:
    """Of the detections that recur in each earlier scan, newest first, mark those with no track.

    Clutter does not recur, however dense it is.
    """
    if not (len(latest) and all(map(len, earlier))):
        return np.empty(0, bool)
    points = latest = latest[:: math.ceil(len(latest) / _SAMPLE)]
    recurs, room = np.ones(len(latest), bool), np.full(len(latest), np.inf)
    for scan in earlier:
        distances, rows = _nearest(points, scan, min(len(scan), 2))
        if len(scan) > 1:
            room = np.minimum(room, distances[:, 1])
        # With one detection in a scan, only the range is left to compare the step with.
        other = distances[:, 1] if len(scan) > 1 else np.abs(points - origin)
        recurs &= _NEARER * distances[:, 0] < other
        points = scan[rows[:, 0]]
    if not (len(tracks.labels) and recurs.any()):
        return recurs[recurs]
    distances, rows = _nearest(latest[recurs], tracks.places)
    return distances[:, 0] > np.maximum(room[recurs] / 2, _FAR * tracks.deviations[rows[:, 0]])


class Carried:
    """Finds the tracks that have kept their place on a sensor while that moved a long way."""

    def __init__(self) -> None:
        self._pose, self._labels = (0j, 1 + 0j), np.empty(0, np.int64)
        self._on_sensor = np.empty(0, complex)  # where each has kept its place
        self._carried_to = np.empty(0, complex)  # where that place was in the world
        self._ways = np.empty(0)  # m that it has covered

    def count(self, origin: complex, heading: complex, tracks: Seen) -> int:
        """Return their number, given the sensor's place and the unit vector of its yaw."""
        if (origin, heading) == self._pose:
            return 0
        self._pose = origin, heading
        _, old, new = np.intersect1d(self._labels, tracks.labels, return_indices=True)
        on_sensor, places = (tracks.places - origin) / heading, tracks.places.copy()
        ways, gates = np.zeros(len(places)), _GATE * tracks.deviations
        stays = np.abs(on_sensor[new] - self._on_sensor[old]) < gates[new]
        old, new = old[stays], new[stays]
        on_sensor[new] = self._on_sensor[old]
        places[new] = origin + heading * on_sensor[new]
        # A step within the gate is left for later, or the jitter of a pose would add up.
        steps = np.abs(places[new] - self._carried_to[old])
        is_step = steps > gates[new]
        places[new] = np.where(is_step, places[new], self._carried_to[old])
        ways[new] = self._ways[old] + steps * is_step
        self._labels, self._on_sensor = tracks.labels, on_sensor
        self._carried_to, self._ways = places, ways
        # A track on the sensor itself is its robot, as other sensors see it.
        is_far = (ways > _FAR * gates) & (np.abs(on_sensor) > gates)
        if np.count_nonzero(is_far) < _FEWEST_CARRIED:
            is_far &= ways > _CARRIED_ALONE * np.abs(on_sensor)
        return int(np.count_nonzero(is_far))


def move_as_one(before: Seen, now: Seen) -> bool:
    """Return whether most tracks have moved, and all by one rotation and shift."""
    _, old, new = np.intersect1d(before.labels, now.labels, return_indices=True)
    if len(new) < _FEWEST_RIGID:
        return False
    start, end = before.places[old], now.places[new]
    fitted = np.arange(len(new))
    for _ in range(3):  # least squares on the better part, since some targets do move
        a, b = start - start[fitted].mean(), end - end[fitted].mean()
        errors = np.abs(b - a * np.exp(1j * np.angle(np.vdot(a[fitted], b[fitted]))))
        fitted = errors.argsort()[: max(2 * len(new) // 3, _FEWEST_RIGID)]
    way = np.median(np.abs(end - start)[fitted])
    return bool(errors[fitted].mean() < _RIGID * way and way > _FAR * np.median(now.deviations))


def _nearest(points: Array, among: Array, count: int = 1) -> tuple[Array, Array]:
    one, other = (np.column_stack((each.real, each.imag)) for each in (points, among))
    return nearest(one, other, count)
