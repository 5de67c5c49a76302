"""Making messages by type name, so that the same code serves rclpy and rosbags."""

from __future__ import annotations

import array
import functools
import importlib
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.errors import InputError
from plmb_tracker.models.poses import in_space
from plmb_tracker.times import SECOND, STAMPS, seconds_text

_DURATIONS = range(-(2**31) * SECOND, 2**31 * SECOND)


@functools.cache
def generated_class(type_name: str) -> Any:
    """Return the class that ROS generated for a type. Raise ImportError if it is not installed."""
    package, _, name = type_name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def packed(values: Any, code: str = "d") -> array.array[Any]:
    """Return the one form of an array field that rclpy takes without a check of each element."""
    return array.array(code, np.asarray(values, code).tobytes())


class Builder:
    """Makes messages from plain Python values, which is all that rclpy takes.

    `classes` gives the constructor of a type; a field that is left out has its default.
    """

    def __init__(self, classes: Callable[[str], Callable[..., Any]] = generated_class) -> None:
        self._classes = classes

    def __call__(self, type_name: str, /, **fields: Any) -> Any:
        """Make a message of a type such as geometry_msgs/msg/Point."""
        return self._classes(type_name)(**fields)

    def time(self, stamp: int, kind: str = "Time") -> Any:
        """Make a Time, or a Duration, from ns."""
        if int(stamp) not in (STAMPS if kind == "Time" else _DURATIONS):
            raise InputError(f"the time {seconds_text(stamp)} s does not fit a ROS stamp; shift it")
        seconds, rest = divmod(int(stamp), SECOND)
        return self(f"builtin_interfaces/msg/{kind}", sec=seconds, nanosec=rest)

    def header(self, stamp: int, frame: str) -> Any:
        """Make a Header."""
        return self("std_msgs/msg/Header", stamp=self.time(stamp), frame_id=frame)

    def points(self, rows: Array, kind: str = "Point") -> list[Any]:
        """Make a Point, Point32 or Vector3 of each row of two or three numbers."""
        make = self._classes(f"geometry_msgs/msg/{kind}")
        return [make(x=x, y=y, z=z) for x, y, z in in_space(rows).tolist()]

    def point(self, values: Sequence[float] | Array, kind: str = "Point") -> Any:
        """Make one Point or Vector3."""
        return self.points([values], kind)[0]  # type: ignore[arg-type]

    def vector(self, values: Sequence[float] | Array) -> Any:
        """Make a Vector3."""
        return self.point(values, "Vector3")

    def pose(self, position: Sequence[float] | Array, yaw: float | None = 0.0) -> Any:
        """Make a Pose. With None for the yaw, its Quaternion is the all-zero one."""
        z, w = (0.0, 0.0) if yaw is None else (math.sin(yaw / 2), math.cos(yaw / 2))
        rotation = self("geometry_msgs/msg/Quaternion", z=z, w=w)
        return self("geometry_msgs/msg/Pose", position=self.point(position), orientation=rotation)
