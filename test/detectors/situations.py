"""Simulated situations for raw sweeps, and how well the detector and the filter do in them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from raycast import Box, Cylinder, Sensor, car, flat, person

from plmb_tracker.detectors.raw import RawDetector
from plmb_tracker.detectors.sweep import Fan, Sweep
from plmb_tracker.inputs.raw_scans import scan_of
from plmb_tracker.models.poses import IDENTITY
from plmb_tracker.network.runner import Runner
from plmb_tracker.settings import Settings


def path(*waypoints):
    """Return x, y, heading and distance as a function of time, from waypoints (t, x, y)."""
    times, xs, ys = np.array(waypoints, float).T
    steps = np.hypot(np.diff(xs), np.diff(ys))
    headings = np.arctan2(np.diff(ys), np.diff(xs))
    distances = np.append(0, np.cumsum(steps))

    def at(time):
        leg = np.clip(np.searchsorted(times, time) - 1, 0, len(steps) - 1)
        x, y, distance = (np.interp(time, times, values) for values in (xs, ys, distances))
        return x, y, headings[leg], distance

    return at


def still(time):
    return 0.0, 0.0, 0.0


def weaving(speed):
    """Return the x, y and yaw of a robot that slaloms along the x axis."""
    return lambda t: (speed * t, 0.6 * np.sin(0.8 * t), np.arctan2(0.48 * np.cos(0.8 * t), speed))


@dataclass(frozen=True)
class Situation:
    sensor: Sensor
    fixed: tuple = ()
    people: tuple = ()  # of paths
    cars: tuple = ()
    robot: Callable = still
    body: Callable = lambda x, y, yaw: []
    drift: float | None = 0.0  # of the odometry, in parts of the way; None: there is none
    correction: tuple = (0.0, 0.0, 0.0)  # a jump of the believed pose, at half time
    lag: float = 0.0  # s by which the beams are older than the pose
    sweep: float = 0.0  # s that a laser's beams take; negative if they are stored backwards
    spoil: Callable = lambda time, beams, ranges, rng: ranges
    ground: Callable = flat
    seconds: float = 10.0
    rate: float = 10.0

    def frames(self, seed=0):
        """Yield each sweep, with x, y, length and number of returns for each target."""
        rng, sensor = np.random.default_rng(seed), self.sensor
        believed = last = np.array(self.robot(0.0))
        for time in np.arange(0, self.seconds, 1 / self.rate):
            pose = np.array(self.robot(time))
            step, last = pose - last, pose
            if self.drift is not None:
                moved = (1 + self.drift) * _turned(step[:2], believed[2] - pose[2] + step[2])
                turn = (1 + self.drift) * step[2] + self.drift * np.hypot(*step[:2]) / 3
                believed = believed + np.append(moved, turn)
            if abs(time - self.seconds / 2) < 0.5 / self.rate:
                believed = believed + self.correction
            pose = np.array(self.robot(time - self.lag))
            walkers, drivers = [at(time) for at in self.people], [at(time) for at in self.cars]
            solids = [*self.fixed, *self.body(*pose)]
            solids += [part for state in walkers for part in person(*state)]
            solids += [part for state in drivers for part in car(*state[:3])]
            height = self.ground(*pose[:2]) + sensor.height
            ranges = self._ranges(time - self.lag, height, solids, rng)
            ranges = self.spoil(time, sensor.beams(0.0), ranges, rng)
            origin, beams = np.append(believed[:2], height), sensor.beams(believed[2])
            hit = np.isfinite(ranges)
            points = origin + beams[hit] * ranges[hit, None]
            truth = []
            for state, length in [(w, 0.9) for w in walkers] + [(d, 4.4) for d in drivers]:
                place = believed[:2] + _turned(state[:2] - pose[:2], believed[2] - pose[2])
                on = np.hypot(*(points[:, :2] - place).T) < 0.55 * length
                on &= (points[:, 2] > self.ground(*state[:2]) + 0.25) | (len(sensor.rings) == 1)
                truth.append((*place, length, on.sum()))
            step = np.radians(sensor.step) if len(sensor.rings) == 1 else None
            view = np.radians(sensor.view)
            fan = step and Fan(-view / 2, view - step, abs(self.sweep))
            where = origin, believed[2], step, fan, self.drift is not None
            yield Sweep(round(time * 1e9), points, *where), np.reshape(truth, (-1, 4))

    def _ranges(self, time, height, solids, rng):
        """Cast a sweep that takes time in parts, each from the pose at its own time."""
        count, parts = 18 if self.sweep else 1, []
        delays = abs(self.sweep) * (np.arange(count) + 0.5) / count
        for part, delay in enumerate(delays[:: -1 if self.sweep < 0 else 1]):
            x, y, yaw = self.robot(time + delay)
            ranges = self.sensor.ranges(np.array([x, y, height]), yaw, solids, self.ground, rng)
            parts.append(np.array_split(ranges, count)[part])
        return np.concatenate(parts)


def _turned(vector, angle):
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, -sin], [sin, cos]]) @ vector


@dataclass(frozen=True)
class Score:
    found: float  # the share of the sweeps in which it is due, for the target that is found least
    false: float  # other tracks, a sweep
    error: float  # m, the mean for people
    labels: int


def tracked(frames, **settings):
    """Yield each sweep's tracks and truth. With no odometry both are in the first sweep's frame."""
    frames = iter(frames)
    first, second = next(frames), next(frames)
    period = (second[0].stamp - first[0].stamp) / 1e9
    values = {f"detector.{key}": value for key, value in settings.items()}
    settings = Settings.from_dict(values | {"mode": "sequential", "period": period})
    detector, runner = RawDetector(settings.detector, first[0]), Runner(settings)
    for sweep, truth in chain((first, second), frames):
        found = detector.detect(sweep)
        to_world = IDENTITY if sweep.has_odometry else found.since_start
        places = to_world.apply(truth[:, :3] * (1, 1, 0))[:, :2]
        tracks = runner.step(sweep.stamp, [scan_of("sensor_1", sweep.stamp, found, to_world)])[""]
        yield tracks, np.hstack([places, truth[:, 2:]])


def labels_of(situation, **settings):
    """Return the labels that are reported after each sweep."""
    return [tracks.ids.tolist() for tracks, _ in tracked(situation.frames(), **settings)]


def score(frames, returns=4, **settings):
    """Track the sweeps. A target is due while it shows `returns`, after a first second of that.

    A track on a target that is hidden is not false.
    """
    found, visible, false, errors, labels, stamps = [], [], [], [], set(), []
    for tracks, truth in tracked(frames, **settings):
        left = list(tracks.positions)
        labels.update(tracks.ids.tolist())
        hits = []
        for x, y, length, _ in truth:
            distances = [np.hypot(*(position - (x, y))) for position in left]
            hits.append(min(distances, default=np.inf) < 0.55 * length)
            if hits[-1]:
                left.pop(np.argmin(distances))
                errors += [min(distances)] * int(length < 1)
        false.append(len(left))
        visible.append(truth[:, 3] >= returns)
        found.append(hits)
        stamps.append(tracks.stamp)
    due = np.array(visible) & (np.cumsum(visible, axis=0) * (stamps[1] - stamps[0]) > 1e9)
    shares = (due & np.array(found, bool)).sum(axis=0) / np.maximum(due.sum(axis=0), 1)
    return Score(shares.min(initial=1.0), np.mean(false), np.mean(errors or [0.0]), len(labels))


HALL = (
    *(Box(8, y, 26, 0.2) for y in (-4, 4)),
    *(Box(x, 0, 0.2, 8) for x in (-5, 21)),
    *(Cylinder(x, 3.0, 0.15) for x in range(-3, 20, 4)),
    *(Box(x, -3.5, 1.0, 0.6, 0.2) for x in range(-2, 20, 5)),
    *(Cylinder(x + dx, -2.6 + dy, 0.02) for x in (2, 9) for dx in (0, 0.4) for dy in (0, 0.4)),
)
STREET = (
    *(Box(x, y, 16, 6, top=8.0) for x in range(-20, 90, 20) for y in (-14, 14)),
    *(Cylinder(x, 7.5, 0.15, top=5.0) for x in range(-15, 80, 12)),
    *(Cylinder(x, 7.5, 1.5, 3.0, 6.0) for x in range(-15, 80, 24)),
    *(part for x in range(-12, 70, 14) for part in car(x, -4.5)),
)
LEGS, TRUNKS = Sensor(), Sensor(height=1.1)
RINGS_16 = Sensor(1.0, 0.4, rings=tuple(np.linspace(-15, 15, 16)), reach=60.0, noise=0.02)
RINGS_32 = replace(RINGS_16, height=1.9, rings=tuple(np.linspace(-25, 10, 32)))
RINGS_64 = replace(RINGS_32, rings=tuple(np.linspace(-24.8, 2, 64)), reach=100.0)


def hills(x, y):
    return 0.08 * x + 0.3 * np.sin(x / 5) * np.cos(y / 7) + 0.02 * np.sin(3 * x) * np.sin(2 * y)


def _masts(x, y, yaw):
    return [Cylinder(*np.add((x, y), _turned((-0.3, side), yaw)), 0.05) for side in (-0.2, 0.2)]


_crossing = (path((0, 6, -2), (5, 1, 2), (10, -4, -1)), path((0, -3, 1.5), (10, 8, 1)))
_abreast = tuple(path((0, 7 + y / 4, y), (5, 1.5, y)) for y in (-0.65, 0, 0.65))
_passing = (path((0, 12, 1.8), (10, 0, 1.8)), path((0, 3, -1.5), (10, 16, -1.5)))
_hall = Situation(LEGS, HALL, _crossing)
_driving = Situation(LEGS, HALL, _passing, robot=weaving(1.0), body=_masts)
_pavement = (path((0, 12, 6), (6, 5, 5)), path((0, 8, -8), (6, 15, -8)))
_street = Situation(RINGS_32, STREET, _pavement, (path((0, 35, 3), (6, -15, 3)),), seconds=6)
_traffic = replace(
    _street,
    people=(path((0, 22, 6), (6, 15, 5)), path((0, 14, -8), (6, 21, -8))),
    cars=(*_street.cars, path((0, 12, 0), (6, 48, 0))),
    robot=weaving(5.0),
    body=car,
)

SITUATIONS = {
    "legs": _hall,
    "trunks": replace(_hall, sensor=TRUNKS),
    "coarse, noisy laser": replace(_hall, sensor=Sensor(step=1.0, noise=0.03, dropout=0.1), rate=6),
    "narrow, fast laser": Situation(
        Sensor(step=0.25, view=90), HALL, _crossing[:1], seconds=4, rate=40
    ),
    "flickering things": replace(
        _hall, fixed=(*HALL, Cylinder(3, -1.5, 0.1, seen=0.5), Box(-2, -2.5, 1, 0.1, seen=0.7))
    ),
    "glare and mixed edges": replace(_hall, sensor=Sensor(glare=8.0, mixing=0.5)),
    "open field": replace(_hall, fixed=()),
    "walking straight away": Situation(TRUNKS, HALL, (path((0, 1, 0), (6, 7, 0)),), seconds=6),
    "slow walker": replace(_hall, sensor=TRUNKS, people=(path((0, 3, -1), (10, 3, 2)),)),
    "along a wall": Situation(TRUNKS, HALL[:4], (path((0, -4, 3.6), (10, 6, 3.6)),)),
    "stopping for 90 s": Situation(
        LEGS, HALL, (path((0, 5, 2), (3, 2, 0), (93, 2, 0), (96, 5, -1)),), seconds=96, rate=4
    ),
    "stepping out and stopping": Situation(
        TRUNKS,
        (*HALL, Box(3, -0.5, 0.2, 1.0)),
        (path((0, 3.6, -0.4), (2, 3.6, -0.4), (3, 3.6, 0.35), (12, 3.6, 0.35)),),
        seconds=12,
        rate=6,
    ),
    "stepping aside and back": Situation(
        LEGS,
        HALL,
        (path((0, 2, 0), (0.5, 2, 0), (1.2, 2, 0.5), (6, 2, 0.5), (7, 2, 0), (14, 2, 0)),),
        seconds=14,
        rate=6,
    ),
    "waiting, then hidden": Situation(
        TRUNKS,
        HALL[:4],
        (
            path((0, 5, 2), (3, 4, 0), (100, 4, 0)),
            path((0, -6, -2), (66, -6, -2), (67, -1, -2), (70, 1, 0), (85, 1, 0), (88, 0, 3)),
        ),
        seconds=100,
        rate=3,
    ),
    "waiting at a wall, then leaving": Situation(
        TRUNKS,
        HALL[:4],
        (path((0, 4, 1), (4, 0, 3.55), (70, 0, 3.55), (75, -4, 2)),),
        seconds=95,
        rate=4,
    ),
    "leaving a wall at the start": Situation(
        LEGS, HALL[:4], (path((0, 0, 3.6), (0.5, 0, 3.6), (5, -4, 3.4)),), seconds=10
    ),
    "looking away and back": Situation(
        Sensor(view=180),
        HALL,
        (path((0, 5, 2), (3, 2, 0), (90, 2, 0)),),
        robot=lambda t: (0.0, 0.0, np.interp(t, (8, 12, 76, 80), (0, 3, 3, 0))),
        seconds=90,
        rate=3,
    ),
    "legs abreast": Situation(LEGS, HALL, _abreast, seconds=5),
    "trunks abreast": Situation(TRUNKS, HALL, _abreast, seconds=5),
    "car past a laser": Situation(
        Sensor(0.5), STREET, cars=(path((0, 18, 3), (6, -18, 3)),), seconds=6
    ),
    "driving": _driving,
    "driving, 3 % drift": replace(_driving, drift=0.03),
    "driving, pose jumps": replace(_driving, correction=(0.4, -0.3, 0.08)),
    "driving, stamps 50 ms late": replace(_driving, lag=0.05),
    "turning on the spot": replace(
        _hall, sensor=Sensor(view=240), robot=lambda t: (0.0, 0.0, 0.8 * t), drift=0.03
    ),
    "driving past one who stops": replace(
        _driving, people=(path((0, 8, -1), (3, 7, 1.8), (10, 7, 1.8)),), drift=0.01
    ),
    "following, no odometry": Situation(
        LEGS, HALL[:4], (path((0, 1.5, 0), (15, 16.5, 0)),), robot=weaving(1.0), drift=None
    ),
    "16 rings": replace(_street, sensor=RINGS_16),
    "32 rings": _street,
    "64 rings, hills": replace(_street, sensor=RINGS_64, ground=hills),
    "16 rings, tilted, indoors": replace(
        _hall,
        sensor=replace(RINGS_16, pitch=10.0),
        fixed=(*HALL, Box(8, 0, 26, 8, bottom=2.4)),
        seconds=6,
    ),
    "scooter past a laser": Situation(LEGS, STREET, (path((0, -9, 2), (3, 9, 2)),), seconds=3),
    "16 rings, scooter": Situation(RINGS_16, STREET, (path((0, -9, 2), (3, 9, 2)),), seconds=3),
    "16 rings, walkers at 29 m": Situation(
        RINGS_16, STREET, (path((0, 29, 2), (4, 29, -3)), path((0, -29, 1), (4, -24, 1))), seconds=4
    ),
    "32 rings, people abreast": Situation(RINGS_32, STREET, _abreast, seconds=4),
    "16 rings, driving indoors": replace(_driving, sensor=RINGS_16, drift=0.02, seconds=6),
    "32 rings, following": Situation(
        RINGS_32, HALL, (path((0, 2, 0), (6, 8, 0)),), robot=lambda t: (t, 0.0, 0.0), seconds=6
    ),
    "64 rings, in traffic": replace(_traffic, sensor=RINGS_64),
    "32 rings, in traffic, hills": replace(_traffic, ground=hills, drift=0.003),
}
