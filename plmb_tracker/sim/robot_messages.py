"""The robot scene as its drivers and its image detector would publish it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from plmb_tracker.inputs.definitions import TF_TYPE
from plmb_tracker.models.poses import Pose
from plmb_tracker.models.scan import Scan
from plmb_tracker.outputs.builder import Builder
from plmb_tracker.outputs.sensor_messages import (
    boxes_message,
    camera_info_message,
    laser_message,
    pose_transform,
    sensor_messages,
)
from plmb_tracker.sim import robot
from plmb_tracker.sim.scenes import random_stream

WORLD, BASE = "odom", "base_link"
RIGS = {
    "robot": ("left_camera", "right_camera", "radar", "laser"),
    "porter": ("camera", "rear_laser", "front_laser"),
}
# No two sensors look at the same time: each is so many periods before the step's end.
_LEADS = {"left_camera": 0.75, "right_camera": 0.5, "radar": 0.25, "laser": 0.0}
_LEADS |= {"camera": 0.75, "rear_laser": 0.5, "front_laser": 0.0}
_FAN = slice(160, 561)  # the beams of a laser that has the robot at its back


class Published(NamedTuple):
    """A message on its topic."""

    topic: str
    stamp: int
    message: Any


def robot_messages(
    build: Builder, walk: robot.Walk, sensors: Sequence[str] = RIGS["robot"]
) -> Iterator[list[Published]]:
    """Yield each step's messages in order of time."""
    rng = random_stream(walk.seed, 1)
    for number, end in enumerate(walk.stamps):
        published: list[Published] = []
        for sensor in sensors:
            now = walk.at(end - round(_LEADS[sensor] * walk.period * 1e9))
            if not number and not published:
                mounts = {_frame(name): robot.MOUNTS[name] for name in sensors}
                published.append(_transforms(build, "/tf_static", now.stamp, BASE, mounts))
            published.append(_transforms(build, "/tf", now.stamp, WORLD, {BASE: now.robot}))
            sensed = _sensed(build, sensor, now, rng)
            published += [Published(topic, now.stamp, message) for topic, message in sensed.items()]
        yield published


def _sensed(
    build: Builder, sensor: str, now: robot.Moment, rng: np.random.Generator
) -> dict[str, Any]:
    header = build.header(now.stamp, _frame(sensor))
    if sensor.endswith("camera"):
        boxes = robot.image_boxes(now, sensor, rng)
        return {
            f"/{sensor}/camera_info": camera_info_message(build, header, robot.CAMERA),
            f"/{sensor}/detections": boxes_message(build, header, boxes),
        }
    if sensor == "radar":
        positions, rates = robot.radar_returns(now, rng)
        scan = Scan(sensor, now.stamp, positions, range_rates=rates)
        return {"/radar/detections": sensor_messages(build, "radar_scan", scan, _frame(sensor))[1]}
    topic, beams = ("/scan", slice(None)) if sensor == "laser" else (f"/{sensor}/scan", _FAN)
    angles, ranges = robot.BEAM_ANGLES[beams], robot.laser_ranges(now, sensor, rng)[beams]
    return {topic: laser_message(build, header, angles, ranges, robot.LASER_REACH)}


def _frame(sensor: str) -> str:
    return f"{sensor}_optical" if sensor.endswith("camera") else sensor


def _transforms(
    build: Builder, topic: str, stamp: int, parent: str, children: dict[str, Pose]
) -> Published:
    transforms = [pose_transform(build, stamp, parent, *child) for child in children.items()]
    return Published(topic, stamp, build(TF_TYPE, transforms=transforms))
