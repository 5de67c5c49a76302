"""Robots with random lasers and cameras among people, of which one sensor fails half way."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations

import numpy as np
from raycast import Box, Cylinder, Sensor
from samples import camera_info
from situations import Situation, path

from plmb_tracker.detectors.image_boxes import ImageBoxes, Sightings
from plmb_tracker.detectors.raw import RawDetector
from plmb_tracker.inputs.decoding.decoders.vision import camera_of
from plmb_tracker.inputs.frames.optical import OPTICAL_IN_LEVEL
from plmb_tracker.inputs.raw_scans import scan_of
from plmb_tracker.models.poses import IDENTITY, Pose
from plmb_tracker.models.scan import Scan
from plmb_tracker.network.runner import Runner
from plmb_tracker.settings import Settings

WALLS = (*(Box(0, y, 16, 0.2) for y in (-7, 7)), *(Box(x, 0, 0.2, 14) for x in (-7, 7)))
SECONDS, FAILURE, SETTLING = 7.0, 4.0, 2.5
TIMES = np.arange(round(10 * SECONDS)) / 10


@dataclass(frozen=True)
class Mount:
    kind: str  # laser, depth or boxes
    yaw: float
    view: float  # rad
    height: float
    fault: str = ""  # from FAILURE on: silent, or blind
    ground: float = 0.0  # the z at which a camera believes it to be


@dataclass(frozen=True)
class Rig:
    mounts: tuple
    people: tuple
    posts: tuple
    speed: float
    seed: int

    def pose(self, mount, time):
        return self.speed * time + 0.2 * np.cos(mount.yaw), 0.2 * np.sin(mount.yaw), mount.yaw

    def places(self, time):
        return np.array([person(time)[:2] for person in self.people])

    def in_view(self, time):
        """Mark the people who are within the opening of a sensor that works."""
        places, seen = self.places(time) @ (1, 1j), np.zeros(len(self.people), bool)
        for mount in self.mounts:
            x, y, yaw = self.pose(mount, time)
            aside = abs(np.angle((places - complex(x, y)) * np.exp(-1j * yaw)))
            seen |= (aside < mount.view / 2) & (not mount.fault or time < FAILURE)
        return seen


def drawn(seed):
    """Return a robot whose sensors and people are mostly ahead, so that the views overlap."""
    rng = np.random.default_rng(seed)
    kinds = [rng.choice(["depth", "boxes"]), *rng.choice(["laser", "laser", "depth", "boxes"], 2)]
    mounts = [
        Mount(kind, rng.normal(0, 1.5), rng.uniform(2.5, 2 * np.pi), rng.choice([0.25, 1.1]))
        if kind == "laser"
        else Mount(kind, rng.normal(0, 0.4), rng.uniform(1.0, 1.6), rng.uniform(0.7, 1.3))
        for kind in kinds[: rng.integers(2, 4)]
    ]
    failing = rng.integers(len(mounts))
    mounts[failing] = replace(mounts[failing], fault=rng.choice(["silent", "blind"]))

    def place():
        bearing = rng.normal(0, 0.8)
        return rng.uniform(3, 5.5) * np.array([np.cos(bearing), np.sin(bearing)])

    while True:
        ends = [(place(), place()) for _ in range(3)]
        people = [path((0, *a), (SECONDS, *(b if rng.random() < 0.6 else a))) for a, b in ends]
        posts, speed = [place() for _ in range(2)], rng.choice([0.0, 0.15])
        ways = [np.array([person(t)[:2] for t in TIMES]) for person in people]
        ways += [*posts, np.outer(TIMES, (speed, 0))]
        if min(np.hypot(*np.atleast_2d(a - b).T).min() for a, b in combinations(ways, 2)) > 1.2:
            posts = tuple(Cylinder(*post, 0.08) for post in posts)
            return Rig(tuple(mounts), tuple(people), posts, speed, seed)


@lru_cache(3)
def laser_scans(rig, mount, name):
    sensor = Sensor(mount.height, view=round(np.degrees(mount.view)))
    scene = Situation(sensor, (*WALLS, *rig.posts), rig.people, seconds=SECONDS)
    detector, scans = None, []
    for sweep, _ in replace(scene, robot=lambda t: rig.pose(mount, t)).frames(rig.seed):
        if mount.fault == "blind" and sweep.stamp >= FAILURE * 1e9:
            sweep = replace(sweep, points=sweep.points[:0])
        detector = detector or RawDetector(Settings().detector, sweep)
        scans.append(scan_of(name, sweep.stamp, detector.detect(sweep), IDENTITY))
    return scans


def camera_scans(rig, mount, name, has_company):
    """Yield a person detector's scans. It misses one in ten, and has a false box now and then."""
    rng, focal = np.random.default_rng([rig.seed, int(name)]), 320 / np.tan(mount.view / 2)
    camera = camera_of(camera_info("", focal), False)
    for time in TIMES + 0.03:
        x, y, yaw = rig.pose(mount, time)
        pose = Pose.from_angles((x, y, mount.height, 0, 0, yaw)) @ OPTICAL_IN_LEVEL
        places = np.vstack([rig.places(time), rng.uniform(-6, 6, (rng.poisson(0.3), 2))])
        points = pose.inverse().apply(np.column_stack([places, np.full(len(places), 0.875)]))
        is_seen = (abs(points[:, 0]) < points[:, 2] * 320 / focal) & (points[:, 2] > 0.5)
        is_seen &= rng.random(len(points)) < 0.9 * (mount.fault != "blind" or time < FAILURE)
        points, count = points[is_seen], np.count_nonzero(is_seen)
        look = Scan(name, round(time * 1e9), np.empty((0, 3)), pose.translation, yaw)
        look, classes = replace(look, view_angle=mount.view), np.array(["person"] * count, object)
        if mount.kind == "depth":
            points = points * rng.normal(1, 0.02, (count, 1)) + rng.normal(0, 0.02, points.shape)
            sizes = np.tile((0.4, 0.5, 1.75), (count, 1))
            yield replace(look, positions=pose.apply(points), categories=classes, sizes=sizes)
            continue
        centres = (
            focal * points[:, :2] / points[:, 2:] + (320, 240) + rng.normal(0, 1.5, (count, 2))
        )
        extents = focal * np.array([0.5, 1.75]) / (points[:, 2:] - 0.15)
        boxes = ImageBoxes(centres, extents, np.zeros(count), categories=classes)
        yield Sightings(boxes, camera, pose).standing(look, mount.ground, as_rays=has_company)


def tracks_of(rig, mode, used=None):
    """Return the tracks after each round, from the sensors with these numbers or from all."""
    used = range(len(rig.mounts)) if used is None else used
    mounts = {str(k): rig.mounts[k] for k in used}
    runner = Runner(Settings.from_dict({"mode": mode, "sensor_names": [*mounts], "period": 0.1}))
    streams = [
        laser_scans(rig, mount, name)
        if mount.kind == "laser"
        else camera_scans(rig, mount, name, len(mounts) > 1)
        for name, mount in mounts.items()
    ]
    results = []
    for time, *scans in zip(TIMES, *streams, strict=True):
        scans = [s for s in scans if time < FAILURE or mounts[s.sensor].fault != "silent"]
        scans.sort(key=lambda scan: scan.stamp)
        results.append(runner.tracks_of((round(time * 1e9) + 5 * 10**7, scans)))
    return results


def outcomes(rig, mode):
    """Return who in view has a track, and the false tracks: with all sensors, and with each."""

    def outcome(used):
        found, false = [], []
        for tracks in tracks_of(rig, mode, used)[round(10 * SETTLING) :]:
            time = tracks.stamp / 1e9
            gaps = np.linalg.norm(rig.places(time)[:, None] - tracks.positions, axis=2)
            has_track = (gaps < 0.6).any(axis=1)
            found.append(has_track & rig.in_view(time))
            false.append(len(tracks.ids) - has_track.sum())
        return np.array(found), np.array(false)

    return outcome(None), [outcome([k]) for k in range(len(rig.mounts))]
