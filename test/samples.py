"""Small messages and bags for the tests, made with rosbags."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("rosbags")

from rosbags.highlevel import AnyReader

from plmb_tracker.detectors.image_boxes import ImageBoxes
from plmb_tracker.files.bags.layouts import bag_builder, standard_store
from plmb_tracker.files.bags.writer import bag_output
from plmb_tracker.inputs.definitions import TF_TYPE
from plmb_tracker.outputs.sensor_messages import boxes_message, laser_message
from plmb_tracker.times import stamp_of

S = 10**9
MS = 10**6
build = bag_builder(standard_store())


def wired(message):
    """The message as a subscriber would get it."""
    store, name = standard_store(), message.__msgtype__
    return store.deserialize_cdr(store.serialize_cdr(message, name), name)


def promise_message(build, complete_until, frame):
    """A Scan that is no scan, and only says that none up to a stamp will come."""
    header, until = build.header(complete_until, frame), build.time(complete_until)
    promise = {"has_promise": True, "complete_until": until, "promise_only": True}
    return build("plmb_tracker/msg/Scan", header=header, **promise)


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


def mounted(parent, child, place, roll=0.0, pitch=0.0, yaw=0.0, optical=False):
    """A static transform. With `optical`, the angles are those of the camera's body."""
    turn = Rotation.from_euler("xyz", [roll, pitch, yaw])
    if optical:
        turn *= Rotation.from_euler("xyz", [-np.pi / 2, 0, -np.pi / 2])
    return tf(0, parent, child, place, turn.as_quat().tolist())


def camera_info(frame, focal=400.0, **changes):
    k = np.array([[focal, 0, 320], [0, focal, 240], [0, 0, 1]])
    given = {"width": 640, "height": 480, "distortion_model": "plumb_bob", "k": k.ravel()}
    return build("sensor_msgs/msg/CameraInfo", header=build.header(0, frame), **given | changes)


def image_boxes(stamp, frame, *corners):
    """A Detection2DArray of boxes that are given as left, top, right, bottom."""
    low, high = np.reshape(corners, (-1, 2, 2)).transpose(1, 0, 2)
    names = np.full(len(low), "person", object)
    boxes = ImageBoxes(
        (low + high) / 2, high - low, np.zeros(len(low)), np.full(len(low), 0.8), names
    )
    return boxes_message(build, build.header(stamp, frame), boxes)


def laser(stamp, frame, ranges=(4.0,) * 181):
    angles = np.linspace(-np.pi / 2, np.pi / 2, len(ranges))
    return laser_message(build, build.header(stamp, frame), angles, np.array(ranges), 10.0)


def write_bag(path, entries):
    """Write (topic, time of receipt, message) entries."""
    with bag_output(path) as bag:
        for entry in entries:
            bag.write(*entry)
    return path


def odometry(stamp, place, yaw=0.0, parent="odom", child="base_link"):
    pose = build("geometry_msgs/msg/PoseWithCovariance", pose=build.pose(place, yaw))
    header = build.header(stamp, parent)
    return build("nav_msgs/msg/Odometry", header=header, child_frame_id=child, pose=pose)


def box_corners(path):
    """The corners of the boxes that a bag's markers show, as complex numbers, by their stamp."""
    with AnyReader([path]) as reader:
        entries = reader.messages([c for c in reader.connections if c.topic == "/markers"])
        arrays = [reader.deserialize(data, connection.msgtype) for connection, _, data in entries]
    return {
        stamp_of(marker.header.stamp): np.array([complex(p.x, p.y) for p in marker.points])
        for array in arrays
        for marker in array.markers
        if marker.ns == "boxes" and marker.points
    }


def as_next_scan(intake, kind, message):
    """Return the scan of a sensor's message, stamped after all that came before."""
    fields = vars(message)
    while "header" not in fields:  # One of our own types holds another.
        fields = vars(next(iter(fields.values())))
    stamp = max(intake.timeline.now + MS, stamp_of(fields["header"].stamp))
    fields["header"] = build.header(stamp, fields["header"].frame_id)
    (scan,) = intake.add("sensor_1", kind, message, stamp)
    return scan
