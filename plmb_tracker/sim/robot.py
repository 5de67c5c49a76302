"""A seeded scene of raw sensing: a robot drives round a room in which people walk.

Units are m, s and rad.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Floats, Mask, PointRows
from plmb_tracker.detectors.camera import Camera
from plmb_tracker.detectors.image_boxes import ImageBoxes
from plmb_tracker.inputs.frames.optical import OPTICAL_IN_LEVEL
from plmb_tracker.models.poses import Pose, angles_of, in_space
from plmb_tracker.models.truth import Truth
from plmb_tracker.sim.scenes import check_limits, random_stream
from plmb_tracker.times import SECOND

BEAM_ANGLES, LASER_REACH = np.linspace(-math.pi, math.pi, 720, endpoint=False), 12.0
CAMERA = Camera(
    np.array([[380.0, 0.0, 322.0], [0.0, 380.0, 238.0]]),
    np.array([640.0, 480.0]),
    "plumb_bob",
    (-0.2, 0.05, 0.001, -0.001, 0.0),
)
# Where each sensor is on the robot. A camera's is the pose of its optical frame.
MOUNTS = {
    "laser": Pose.from_angles([0.1, 0.0, 0.3, 0.0, 0.0, 0.0]),
    "front_laser": Pose.from_angles([0.3, 0.0, 0.3, 0.0, 0.0, 0.0]),
    "rear_laser": Pose.from_angles([-0.3, 0.0, 0.3, 0.0, 0.0, math.pi]),
    "camera": Pose.from_angles([0.2, 0.0, 1.2, 0.0, 0.1, 0.0]) @ OPTICAL_IN_LEVEL,
    "radar": Pose.from_angles([0.3, 0.0, 0.6, 0.0, 0.0, 0.0]),
    "left_camera": Pose.from_angles([0.2, 0.15, 1.2, 0.0, 0.1, 0.6]) @ OPTICAL_IN_LEVEL,
    "right_camera": Pose.from_angles([0.2, -0.15, 1.2, 0.0, 0.1, -0.6]) @ OPTICAL_IN_LEVEL,
}

_ROOM = np.array([8.0, 7.0])  # half its length and width
_PILLARS, _PILLAR_RADIUS = np.array([[-6.5, 5.5], [6.5, -5.5], [6.5, 5.5]]), 0.2
_ROBOT_CIRCLE, _ROBOT_TURN_RATE = 1.5, 0.4 / 1.5  # It drives about the origin at 0.4 m/s.
_LANES = (3.0, 5.5)  # each person walks round the robot at a distance of their own between these
_MOST_PEOPLE = 5  # their lanes would overlap
_BODY_RADIUS, _BODY_HEIGHT, _LEG_RADIUS = 0.25, 1.7, 0.06
_DETECTION = 0.9  # of the radar and the cameras
_RADAR_HALF_ANGLE = 1.05
_WIDEST = 1.1  # off a camera's axis; its lens model holds no further


class Moment(NamedTuple):
    """The scene at one time."""

    stamp: int
    robot: Pose
    people: Truth


class Walk:
    """The paths of one run, as functions of time."""

    def __init__(self, seed: int, targets: int = 3, steps: int = 300, period: float = 0.1) -> None:
        self.seed, self.targets, self.steps, self.period = seed, targets, steps, period
        check_limits(vars(self), targets=(0, _MOST_PEOPLE))
        period_ns, rng = round(period * SECOND), random_stream(seed, 0)
        self.stamps = range(period_ns, (steps + 1) * period_ns, period_ns)  # of each step's end
        self._lanes = np.linspace(*_LANES, targets)
        self._starts = rng.uniform(0, math.tau, targets)
        self._rates = rng.uniform(0.7, 1.3, targets) / self._lanes * (-1) ** np.arange(targets)

    def stop_one(self) -> None:
        """Let the first person stand all the time, where the robot at first looks at them."""
        self._starts[:1], self._rates[:1] = 1.2, 0.0

    def at(self, stamp: int) -> Moment:
        """Return the robot and the people."""
        time = stamp / SECOND
        place = _ROBOT_CIRCLE * np.exp(1j * _ROBOT_TURN_RATE * time)
        robot = Pose.from_angles([place.real, place.imag, _ROBOT_TURN_RATE * time + math.pi / 2])
        places = self._lanes * np.exp(1j * (self._starts + self._rates * time))
        ids, velocities = np.arange(len(places)), _planar(1j * self._rates * places)
        return Moment(stamp, robot, Truth(stamp, ids, _planar(places), velocities))


def laser_ranges(now: Moment, laser: str, rng: np.random.Generator) -> Floats:
    """Return each beam's range to a wall, a pillar or a leg; infinite beyond the laser's reach."""
    pose = now.robot @ MOUNTS[laser]
    origin = pose.translation[:2]
    beams = _planar(np.exp(1j * BEAM_ANGLES)) @ pose.rotation[:2, :2].T
    with np.errstate(divide="ignore"):
        walls = np.abs((np.copysign(_ROOM, beams) - origin) / beams).min(axis=1)
    centres = np.vstack([_PILLARS, _legs(now.people)]) - origin
    radii = np.where(np.arange(len(centres)) < len(_PILLARS), _PILLAR_RADIUS, _LEG_RADIUS)
    along = beams @ centres.T
    inside = radii**2 - (centres**2).sum(axis=1) + along**2
    hits = np.where((inside > 0) & (along > 0), along - np.sqrt(np.abs(inside)), np.inf)
    ranges = rng.normal(np.minimum(walls, hits.min(axis=1)), 0.01)
    return np.where(ranges < LASER_REACH, ranges, np.inf)


def laser_points(ranges: Floats) -> PointRows:
    """Return where the beams end, in the laser's frame."""
    has_return = np.isfinite(ranges)
    return in_space(_planar(np.asarray(ranges)[has_return] * np.exp(1j * BEAM_ANGLES[has_return])))


def radar_returns(now: Moment, rng: np.random.Generator) -> tuple[PointRows, Floats]:
    """Return positions in the radar's frame, and range rates against the moving radar."""
    pose = now.robot @ MOUNTS["radar"]
    own = np.cross([0.0, 0.0, _ROBOT_TURN_RATE], pose.translation)
    offsets = in_space(now.people.positions - pose.translation[:2])
    ranges, bearings = np.linalg.norm(offsets, axis=1), angles_of(offsets @ pose.rotation)[0]
    rates = ((in_space(np.asarray(now.people.velocities)) - own) * offsets).sum(axis=1) / ranges
    seen = (np.abs(bearings) < _RADAR_HALF_ANGLE) & _detected(len(ranges), rng)
    true = rng.normal(np.column_stack([ranges, bearings, rates])[seen], (0.1, 0.02, 0.1))
    low, high = (1.0, -_RADAR_HALF_ANGLE, -2.0), (10.0, _RADAR_HALF_ANGLE, 2.0)
    ranges, bearings, rates = np.vstack([true, rng.uniform(low, high, (rng.poisson(0.3), 3))]).T
    return _planar(ranges * np.exp(1j * bearings)), rates


def image_boxes(now: Moment, camera: str, rng: np.random.Generator) -> ImageBoxes:
    """Return the box round each person that a camera detects, cut to its image."""
    back = (now.robot @ MOUNTS[camera]).inverse()
    rim = _BODY_RADIUS * _planar(np.exp(1j * np.linspace(0, math.tau, 12, endpoint=False)))
    outline = np.vstack([np.add(in_space(rim), (0, 0, z)) for z in np.linspace(0, _BODY_HEIGHT, 5)])
    points = back.apply(in_space(now.people.positions)[:, None] + outline)
    is_ahead = (points[..., 2] > math.cos(_WIDEST) * np.linalg.norm(points, axis=2)).all(axis=1)
    pixels = CAMERA.pixels(points[is_ahead & _detected(len(points), rng)])
    corners = np.array([pixels.min(axis=1), pixels.max(axis=1)])
    low, high = rng.normal(corners, 0.02 * (corners[1] - corners[0])).clip(0, CAMERA.size)
    shown = (high - low > 8).all(axis=1)
    count = int(shown.sum())
    scores, names = rng.uniform(0.6, 0.95, count), np.full(count, "person", object)
    return ImageBoxes((low + high)[shown] / 2, (high - low)[shown], np.zeros(count), scores, names)


def _legs(people: Truth) -> PointRows:
    """Return two legs of each person, which swing past each other about once a second."""
    velocities = np.asarray(people.velocities)
    ahead = _planar(np.exp(1j * np.angle(velocities @ (1, 1j))))
    swing = 0.2 * (np.sin(5.5 * people.stamp / SECOND + people.ids) * velocities.any(1))[:, None]
    apart = swing * ahead + 0.1 * ahead[:, ::-1] * (-1, 1)
    return np.vstack([people.positions + apart, people.positions - apart])


def _detected(count: int, rng: np.random.Generator) -> Mask:
    return rng.random(count) < _DETECTION


def _planar(numbers: Array) -> PointRows:
    return np.column_stack([numbers.real, numbers.imag])
