"""People in a hall, seen by sensors that may be wrong about where they are."""

import cmath
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from plmb_tracker import Scan
from plmb_tracker.models.rigid import UNMOVED, Rigid
from plmb_tracker.models.scan import Carrier
from plmb_tracker.network.runner import Runner
from plmb_tracker.settings import Settings

PERIOD, NOISE = 0.1, 0.04
MODES = ["sequential", "centralized", "consensus"]


def stroll(centre, size, seconds, start=0.0):
    """Return someone who walks a figure of eight, and so never straight or at one speed."""

    def place(time):
        angle = start + cmath.tau * time / seconds
        return centre + size * complex(np.sin(angle), 0.5 * np.sin(2 * angle))

    return place


PEOPLE = (stroll(-2 + 1.5j, 2.0, 13), stroll(2 - 1.5j, 2.2, 17, 1.0), stroll(3 + 2j, 1.5, 11, 2.5))


def about(place, degrees, shift=0j):
    """Return a turn about a place, and then a shift."""
    turn = cmath.rect(1, np.radians(degrees))
    return Rigid(turn, place - turn * place + shift)


@dataclass
class Watcher:
    """A sensor. `error` takes the world to what it believes. Each may be a function of time."""

    pose: Rigid | Callable
    error: Rigid | Callable = UNMOVED
    sees: Callable = lambda _: True  # of a true place
    carrier: Carrier | Callable | None = None
    until: float = np.inf  # s, when it falls silent

    def scan(self, name, time, people, random):
        pose, error, carrier = (
            each(time) if callable(each) and not isinstance(each, Rigid) else each
            for each in (self.pose, self.error, self.carrier)
        )
        places = [person(time) for person in people]
        seen = np.array([z for z in places if self.sees(z) and random.random() < 0.95], complex)
        seen = error(seen + NOISE * (random.normal(size=(len(seen), 2)) @ (1, 1j)))
        *position, yaw = (error @ pose).values
        points = np.column_stack([seen.real, seen.imag])
        return Scan(name, round(time * 1e9), points, np.array(position), yaw, carrier=carrier)


A, B, C = Rigid.of((-6, -4, 0.7)), Rigid.of((7, 4, -2.5)), Rigid.of((0, -4.5, 1.57))


def unplaced(pose, **more):
    """Return a sensor that tf does not place, whose scans are in its own frame."""
    return Watcher(pose, pose.inverse(), carrier=Carrier(f"root at {pose}", None), **more)


@dataclass
class Run:
    """The tracks of each round, and all that was said on the way."""

    watchers: dict
    people: tuple = PEOPLE
    mode: str = "sequential"
    seconds: float = 12.0
    keys: dict = field(default_factory=dict)
    seed: int = 0

    def __post_init__(self):
        keys = {"mode": self.mode, "sensor_names": [*self.watchers], "period": PERIOD}
        self.runner = Runner(Settings.from_dict(keys | self.keys))
        self.reports, self.said, self.ever_moved = [], [], set()
        random = np.random.default_rng(self.seed)
        for time in PERIOD * np.arange(1, round(self.seconds / PERIOD) + 1):
            scans = [w.scan(name, time, self.people, random) for name, w in self.watchers.items()]
            scans = [scan for scan in scans if time < self.watchers[scan.sensor].until]
            self.reports.append(self.runner.step(round(time * 1e9), scans))
            self.ever_moved.update(self.runner.found_poses())
            for name in self.watchers:
                news = self.runner.tracker_of(name).own_poses.warnings()
                self.said += [text for text in news if text not in self.said]
        self.poses = {name: found.pose for name, found in self.runner.found_poses().items()}

    def tracks(self, since, node=None):
        """Return a node's tracks from a time on; by default those of the first that reports."""
        reports = self.reports[round(since / PERIOD) :]
        return [each[node] if node else next(iter(each.values())) for each in reports]

    def labels(self, since, frame=lambda _: UNMOVED, node=None, people=None):
        """Return each person's labels, after checking that there is one track each and no other."""
        labels = [set() for _ in people or self.people]
        for tracks in self.tracks(since, node):
            time = tracks.stamp / 1e9
            truth = np.array([frame(time)(person(time)) for person in people or self.people])
            gaps = abs(truth[:, None] - tracks.positions @ (1, 1j))
            assert gaps.shape == (len(truth), len(truth)), time
            assert gaps.min(axis=1).max() < 0.5, time
            for own, row in zip(labels, gaps.argmin(axis=1), strict=True):
                own.add(int(tracks.ids[row]))
        return labels


def assert_near(found, true, metres=0.1, degrees=1.0):
    assert abs(found.shift - true.shift) < metres
    assert abs(np.degrees((found @ true.inverse()).yaw)) < degrees
