"""Seeded scenes: the paper's two cases, harder variants of Case B, and crowds."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.errors import InputError
from plmb_tracker.models.scan import Scan
from plmb_tracker.models.truth import Truth
from plmb_tracker.settings import MAX_DETECTIONS, MAX_SENSORS
from plmb_tracker.settings.parameters import check_range

_DECIMALS = 3  # millimetres, so that a scene read back from a file is the same scene


class Scripted(NamedTuple):
    """A target that starts at a set time and state. Times are in s."""

    start: float
    position: tuple[float, float]
    velocity: tuple[float, float]
    end: float = math.inf


@dataclass(frozen=True)
class Scene:
    """A square area about the origin, its targets and its sensors. Units are m and s."""

    view_sigma: float  # σ_s: detection and clutter fade with this deviation
    steps: int = 100
    period: float = 1.0
    half_width: float = 1000.0
    sensors: int = 4
    sensor_speed: float = 0.0  # 0: the sensors stand on the border
    noise: float = 5.0  # σ_r
    detection: float = 1.0  # probability of detecting a target at the sensor itself
    clutter: float = 10.0  # mean number of false detections a scan
    acceleration: float = 0.2  # σ_q: deviation of the change in velocity over 1 s
    targets: int = 0  # there from the first step, anywhere in the area
    birth_rate: float = 0.0  # further ones a second
    births_after: float = 0.0
    births_until: float = 30.0  # math.inf: births never stop
    birth_speed: float = 3.0  # σ_v, per axis
    scripted: tuple[Scripted, ...] = ()

    @property
    def sensor_names(self) -> list[str]:
        """The names in the scans."""
        return [f"sensor_{number + 1}" for number in range(self.sensors)]


_CASE_B = Scene(view_sigma=500.0, sensor_speed=50.0, birth_rate=0.3)
SCENES = {
    "case_a": Scene(
        view_sigma=1000.0,
        birth_speed=10.0,
        scripted=(
            Scripted(0.0, (800.0, 500.0), (-12.0, -6.0), end=50.0),
            Scripted(10.0, (-800.0, 500.0), (12.0, -6.0)),
            Scripted(20.0, (0.0, -800.0), (0.0, 12.0)),
        ),
    ),
    "case_b": _CASE_B,
    "case_b_dim": dataclasses.replace(_CASE_B, detection=0.6),
    "case_b_cluttered": dataclasses.replace(_CASE_B, clutter=40.0),
    "crowd_100": Scene(view_sigma=2000.0, steps=50, clutter=20.0, targets=100),
    "crowd_1000": Scene(
        view_sigma=6325.0, steps=50, half_width=3162.0, clutter=200.0, targets=1000
    ),
}
_LIMITS = {
    "steps": (1, 10**9),
    "sensors": (1, MAX_SENSORS),
    "targets": (0, MAX_DETECTIONS * 4 // 5),
    "period": (1e-3, 3600.0),
}


class Step(NamedTuple):
    """One step of a scene. `origins` has, for each scan, each detection's target id or -1."""

    truth: Truth
    scans: list[Scan]
    origins: list[Array]


def scene_named(name: str, **changes: Any) -> Scene:
    """Return a scene with some of its fields changed."""
    if name not in SCENES:
        raise InputError(f"unknown scene {name!r}; use one of {', '.join(SCENES)}")
    scene = dataclasses.replace(SCENES[name], **changes)
    check_limits(vars(scene))
    return scene


def check_limits(values: Mapping[str, Any], **own_limits: tuple[float, float]) -> None:
    """Raise InputError if a scene's steps, sensors, targets or period are out of range."""
    for key, (low, high) in (_LIMITS | own_limits).items():
        check_range(key, values.get(key, low), low, high)


def simulate(name: str, seed: int, **changes: Any) -> Iterator[tuple[Truth, list[Scan]]]:
    """Return the truth and the scans of each step, made as they are asked for."""
    return ((step.truth, step.scans) for step in play(scene_named(name, **changes), seed))


def play(scene: Scene, seed: int) -> Iterator[Step]:
    """Return the steps of one run. The sensors have no effect on a seed's targets."""
    places = _sensor_places(scene, random_stream(seed, 1))
    rng = random_stream(seed, 2)
    return (_observed(scene, *now, rng) for now in zip(true_targets(scene, seed), places))


def random_stream(seed: int, purpose: int) -> np.random.Generator:
    """Return the random numbers that a seed has for one purpose."""
    if seed < 0:
        raise InputError(f"seed: {seed} is negative; use 0 or more")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose,)))


def true_targets(scene: Scene, seed: int) -> Iterator[Truth]:
    """Yield the truth of each step of one run."""
    rng = random_stream(seed, 0)
    period, period_ns = scene.period, round(scene.period * 1e9)
    ids, states, ends = np.empty(0, np.int64), np.empty((0, 4)), np.empty(0)
    waiting, born = scene.scripted, 0
    for step in range(1, scene.steps + 1):
        time = step * period_ns / 1e9
        kick = rng.normal(0.0, scene.acceleration * math.sqrt(period), (len(ids), 2))
        states = states + np.hstack([(states[:, 2:] + kick / 2) * period, kick])
        stays = (np.abs(states[:, :2]) <= scene.half_width).all(axis=1) & (ends > time)

        count = scene.targets if step == 1 else 0
        if scene.births_after < time <= scene.births_until:
            count += int(rng.poisson(scene.birth_rate * period))
        places = rng.uniform(-scene.half_width, scene.half_width, (count, 2))
        random = np.hstack([places, rng.normal(0.0, scene.birth_speed, (count, 2))])
        due = [target for target in waiting if target.start <= time]
        waiting = tuple(target for target in waiting if target.start > time)

        states = np.vstack([states[stays], random, *(t.position + t.velocity for t in due)])
        ends = np.concatenate([ends[stays], np.full(count, math.inf), [t.end for t in due]])
        ids = np.concatenate([ids[stays], born + np.arange(count + len(due))])
        born += count + len(due)
        rounded = states.round(_DECIMALS)
        yield Truth(step * period_ns, ids, rounded[:, :2], rounded[:, 2:])


def _sensor_places(scene: Scene, rng: np.random.Generator) -> Iterator[Array]:
    half = scene.half_width
    if scene.sensor_speed:
        places = rng.uniform(-half, half, (scene.sensors, 2))
    else:
        places = half * _around_square(scene.sensors)
    # As complex numbers, a turn is a product: straight on, left, right, and back out of a corner.
    turns = np.array([1, 1j, -1j, -1])
    position = places[:, 0] + 1j * places[:, 1]
    stride = scene.sensor_speed * scene.period * np.exp(2j * np.pi * rng.random(scene.sensors))
    while True:
        yield np.column_stack([position.real, position.imag]).round(_DECIMALS)
        ahead = position[:, None] + stride[:, None] * turns
        inside = np.maximum(np.abs(ahead.real), np.abs(ahead.imag)) <= half
        stride = stride * turns[inside.argmax(axis=1)]
        position = np.where(inside.any(axis=1), position + stride, position)


def _around_square(count: int) -> Array:
    """Return evenly spaced points on the border of [-1, 1]², sorted by x and then y."""
    along, corners = np.arange(count) * 4 / count, np.arange(5)
    x = np.interp(along, corners, [-1, 1, 1, -1, -1])
    y = np.interp(along, corners, [-1, -1, 1, 1, -1])
    return np.column_stack([x, y])[np.lexsort((y, x))]


def _observed(scene: Scene, truth: Truth, places: Array, rng: np.random.Generator) -> Step:
    """Decide what each sensor sees from the true positions, and only then add noise."""
    scans, origins = [], []
    for name, place in zip(scene.sensor_names, places):
        squared_range = ((truth.positions - place) ** 2).sum(axis=1)
        chance = scene.detection * np.exp(-squared_range / (2 * scene.view_sigma**2))
        seen = rng.random(len(chance)) < chance
        false = rng.normal(place, scene.view_sigma, (rng.poisson(scene.clutter), 2))
        points = np.vstack([rng.normal(truth.positions[seen], scene.noise), false])
        order = rng.permutation(len(points))
        scans.append(Scan(name, truth.stamp, points[order].round(_DECIMALS), place))
        origins.append(np.concatenate([truth.ids[seen], np.full(len(false), -1)])[order])
    return Step(truth, scans, origins)
