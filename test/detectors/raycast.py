"""A small ray caster: upright cylinders and boxes on any ground, seen by a laser or a lidar."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation


@dataclass(frozen=True)
class Cylinder:
    x: float
    y: float
    radius: float
    bottom: float = 0.0  # above the ground
    top: float = 2.0
    seen: float = 1.0  # the share of the sweeps in which it returns anything

    def crossing(self, origin, beams):
        """Return the ranges at which the beams enter and leave its outline."""
        offset = origin[:2] - (self.x, self.y)
        square, along = (beams[:, :2] ** 2).sum(axis=1), beams[:, :2] @ offset
        half = np.sqrt(along**2 - square * (offset @ offset - self.radius**2))
        return (-along - half) / square, (-along + half) / square


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    length: float
    width: float
    yaw: float = 0.0
    bottom: float = -5.0
    top: float = 3.0
    seen: float = 1.0

    def crossing(self, origin, beams):
        cos, sin = np.cos(self.yaw), np.sin(self.yaw)
        enter, leave = -np.inf, np.inf
        for axis, size in (((cos, sin), self.length), ((-sin, cos), self.width)):
            start, rate = (origin[:2] - (self.x, self.y)) @ axis, beams[:, :2] @ axis
            first, second = (-size / 2 - start) / rate, (size / 2 - start) / rate
            enter = np.maximum(enter, np.minimum(first, second))
            leave = np.minimum(leave, np.maximum(first, second))
        return enter, leave


def person(x, y, heading=0.0, walked=0.0):
    """Return legs that swing with the distance walked, a trunk with arms, and a head."""
    ahead = np.array([np.cos(heading), np.sin(heading)])
    left = np.array([-ahead[1], ahead[0]])
    swing = np.sin(2 * np.pi * walked / 1.4) * ahead
    parts = [Cylinder(x, y, 0.1, 1.5, 1.75)]
    for side in (-1, 1):
        parts += [
            Cylinder(*((x, y) + side * (0.1 * left + 0.28 * swing)), 0.06, 0.0, 0.85),
            Cylinder(*((x, y) + side * 0.06 * left), 0.12, 0.85, 1.5),
            Cylinder(*((x, y) + side * (0.23 * left - 0.12 * swing)), 0.04, 0.85, 1.45),
        ]
    return parts


def car(x, y, heading=0.0):
    return [Box(x, y, 4.4, 1.8, heading, 0.25, 0.9), Box(x, y, 2.4, 1.6, heading, 0.9, 1.5)]


def flat(x, y):
    return 0.0 * x


@dataclass(frozen=True)
class Sensor:
    """A laser if it has one ring. Angles are in degrees."""

    height: float = 0.3
    step: float = 0.5
    view: float = 360.0
    rings: tuple = (0.0,)
    reach: float = 20.0
    noise: float = 0.01
    dropout: float = 0.0
    pitch: float = 0.0
    glare: float = 0.0  # false runs of 2 to 5 returns, a sweep
    mixing: float = 0.0  # the share of the edges that give a return between the two surfaces

    def beams(self, yaw):
        azimuths = np.radians(np.arange(-self.view / 2, self.view / 2, self.step))
        around, up = (a.ravel() for a in np.meshgrid(azimuths, np.radians(self.rings)))
        beams = np.column_stack(
            [np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)]
        )
        return Rotation.from_euler("ZY", [yaw, np.radians(self.pitch)]).apply(beams)

    def ranges(self, origin, yaw, solids, ground, rng):
        """Return each beam's range, which is infinite if it has no return."""
        beams = self.beams(yaw)
        ranges = np.full(len(beams), np.inf)
        if len(self.rings) > 1:
            ranges = _ground_ranges(origin, beams, ground, self.reach)
        with np.errstate(divide="ignore", invalid="ignore"):
            for solid in solids:
                if rng.random() >= solid.seen:
                    continue
                enter, leave = solid.crossing(origin, beams)
                near = np.flatnonzero((enter < leave) & (leave > 0))
                base = ground(solid.x, solid.y) - origin[2]
                low, high = ((base + z) / beams[near, 2] for z in (solid.bottom, solid.top))
                enter = np.maximum(enter[near], np.minimum(low, high))
                hit = (enter > 0) & (enter < np.minimum(leave[near], np.maximum(low, high)))
                ranges[near[hit]] = np.minimum(ranges[near[hit]], enter[hit])
            jumps = np.diff(ranges)
        edges = np.flatnonzero((np.abs(jumps) > 0.3) & np.isfinite(jumps))
        edges = edges[rng.random(len(edges)) < self.mixing]
        ranges[edges] += rng.random(len(edges)) * jumps[edges]
        for start in rng.integers(len(ranges), size=rng.poisson(self.glare)):
            ranges[start : start + rng.integers(2, 6)] = rng.uniform(1, 6)
        ranges[(ranges > self.reach) | (rng.random(len(ranges)) < self.dropout)] = np.inf
        return ranges + rng.normal(0, self.noise, len(ranges))


def _ground_ranges(origin, beams, ground, reach):
    if ground is flat:
        return np.where(beams[:, 2] < 0, origin[2] / np.maximum(-beams[:, 2], 1e-9), np.inf)
    ranges = np.full(len(beams), np.inf)
    flying, last, clearance = np.arange(len(beams)), 0.0, np.ones(len(beams))
    for distance in np.geomspace(0.5, reach, 30):
        x, y, z = (origin + distance * beams[flying]).T
        above = z - ground(x, y)
        down = above < 0
        share = clearance[down] / (clearance[down] - above[down])
        ranges[flying[down]] = last + share * (distance - last)
        flying, last, clearance = flying[~down], distance, above[~down]
    return ranges
