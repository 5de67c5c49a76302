"""Small messages and bags for the tests, made with rosbags."""

import numpy as np
import pytest

pytest.importorskip("rosbags")

from plmb_tracker.files.bags.layouts import bag_builder, standard_store
from plmb_tracker.files.bags.writer import bag_output
from plmb_tracker.messages.definitions import TF_TYPE

S = 10**9
MS = 10**6
build = bag_builder(standard_store())


def wired(message):
    """The message as a subscriber would get it."""
    store, name = standard_store(), message.__msgtype__
    return store.deserialize_cdr(store.serialize_cdr(message, name), name)


def poses(stamp, frame, points=((1.0, 0.0),), build=build):
    items = [build.pose(point) for point in points]
    return build("geometry_msgs/msg/PoseArray", header=build.header(stamp, frame), poses=items)


def tf(stamp, parent, child, place=(0, 0, 0), quaternion=(0, 0, 0, 1), build=build):
    transform = build(
        "geometry_msgs/msg/Transform",
        translation=build.point(place, "Vector3"),
        rotation=build("geometry_msgs/msg/Quaternion", **dict(zip("xyzw", quaternion))),
    )
    stamped = build(
        "geometry_msgs/msg/TransformStamped",
        header=build.header(stamp, parent),
        child_frame_id=child,
        transform=transform,
    )
    return build(TF_TYPE, transforms=[stamped])


def yawed(angle):
    return (0.0, 0.0, np.sin(angle / 2), np.cos(angle / 2))


def write_bag(path, entries):
    """Write (topic, time of receipt, message) entries."""
    with bag_output(path) as bag:
        for entry in entries:
            bag.write(*entry)
    return path
