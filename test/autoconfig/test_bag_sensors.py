"""Which of a bag's lasers, cameras and radars are used, and how they are set up."""

import contextlib
import re
import sqlite3

import numpy as np
import pytest
from rosbags import rosbag1
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from samples import S, build, camera_info, image_boxes, laser, mounted, poses, write_bag

from plmb_tracker.errors import InputError
from plmb_tracker.files.bags.layouts import bag_builder
from plmb_tracker.files.inputs import open_input
from plmb_tracker.models.scan import Scan
from plmb_tracker.outputs.encode import cloud_message
from plmb_tracker.outputs.sensor_messages import sensor_messages
from plmb_tracker.settings import Settings

BOX = (300, 200, 340, 340)  # seen from a level camera 1 m up, its foot is 4 m ahead and 0.4 m wide


def found(kind, frame, stamp=S + 1, **more):
    scan = Scan("", stamp, np.array([[1.0, 2.0]]), **more)
    return sensor_messages(build, kind, scan, frame)[1]


def camera(name):
    frame = f"{name}_optical"
    return {
        f"/{name}/boxes": image_boxes(S, frame, BOX),
        f"/{name}/camera_info": camera_info(frame),
    }


def opened(tmp_path, topics, settings=None, far=0.3, name="in"):
    mounts = [mounted("odom", frame, (0, 0, 0.3)) for frame in ("laser", "lidar", "radar")]
    mounts += [
        mounted("odom", f"{n}_optical", (0, y, 1), optical=True) for n, y in zip("ab", (0, far))
    ]
    entries = [("/tf_static", S, mount) for mount in mounts]
    entries += [(topic, S, message) for topic, message in topics.items()]
    return open_input(
        write_bag(tmp_path / name, entries), settings and Settings.from_dict(settings)
    )


LASER = {"/scan": laser(S, "laser")}
SURFACE = np.random.default_rng(0).uniform(1, 2, (3000, 3))
LIDAR = {"/points": cloud_message(build, build.header(S, "lidar"), "xyz", SURFACE)}
RADAR = {"/radar": found("radar_scan", "radar")}
STAGES = ("/detection/centerpoint/objects", "/detection/objects")


@pytest.mark.parametrize(
    ("topics", "used"),
    [
        (LASER | LIDAR, "/points /scan"),
        (LASER | {"/scan_filtered": laser(S, "laser")}, "/scan"),
        (LASER | LIDAR | {"/legs": poses(S, "odom")}, "/legs /points /scan"),
        (LASER | RADAR | camera("a"), "/a/boxes /radar /scan"),
        (LASER | {"/ti": found("point_cloud2", "radar", range_rates=np.ones(1))}, "/scan /ti"),
        (camera("a") | {"/legs": poses(S + 1, "laser")}, "/a/boxes /legs"),
        (camera("a") | {"/people": found("detection3d_array", "a_optical", S)}, "/people"),
        (RADAR | {"/tracks": found("radar_tracks", "radar")}, "/tracks"),
        (RADAR | {"/a/boxes": camera("a")["/a/boxes"]}, "/radar"),
        ({"/radar": found("radar_scan", "island")} | LASER | LIDAR, "/points /radar /scan"),
        ({topic: found("detected_objects", "odom") for topic in STAGES}, "/detection/objects"),
    ],
)
def test_each_sensor_is_used_once_and_the_rest_is_explained(tmp_path, topics, used):
    recording = opened(tmp_path, topics)
    assert [topic.name for topic in recording.topics] == used.split()
    for topic in topics.keys() - used.split():
        left = (note for note in recording.notes if note.startswith("not using"))
        assert "camera_info" in topic or any(re.search(f" {topic}[,:]", note) for note in left)
    assert len(list(recording.scans())) == len(used.split())


def test_a_pose_for_all_sensors_is_not_lent_to_a_laser(tmp_path):
    recording = opened(tmp_path, RADAR | LASER, {"sensor.pose": [1, 2, 0]})
    assert recording.settings.sensor_names == ("radar",)


def test_what_was_found_is_written_down_for_the_nodes(tmp_path):
    assumed = opened(tmp_path, LIDAR | camera("a")).assumed
    assert assumed["sensors.points.type"] == "raw_cloud"
    assert assumed["sensors.a_boxes.camera_info"] == "/a/camera_info"


@pytest.mark.parametrize(("far", "positions"), [(0.3, [[4.2, 0], [4.2, 0.3]]), (5.0, [])])
def test_cameras_side_by_side_use_the_ground_and_those_far_apart_bearings(tmp_path, far, positions):
    scans = list(opened(tmp_path, camera("a") | camera("b"), far=far).scans())
    np.testing.assert_allclose(
        [row[:2] for s in scans for row in s.positions], positions, atol=0.01
    )
    assert [scan.rays is None for scan in scans] == [bool(positions)] * 2


def test_a_configured_camera_info_may_be_relative_and_recorded_late(tmp_path):
    entries = [("/r1/boxes", S, image_boxes(S, "", BOX)), ("/r1/lens", 60 * S, camera_info("c"))]
    sensor = {"topic": "boxes", "camera_info": "lens", "pose": [0, 0, 1, 0, 0, 0]}
    settings = Settings.from_dict({"sensor": sensor})
    (scan,) = open_input(write_bag(tmp_path / "in", entries), settings).scans()
    np.testing.assert_allclose(scan.positions[0, :2], [4.2, 0], atol=0.01)


def test_an_uncalibrated_camera_alone_says_why_there_is_nothing_to_track(tmp_path):
    topics = camera("a") | {"/a/camera_info": camera_info("a_optical", focal=0.0)}
    with pytest.raises(
        InputError, match=r"nothing to track: .*/a/camera_info: its K is not filled"
    ):
        list(opened(tmp_path, topics).scans())


def test_boxes_and_scans_are_read_from_a_bag_with_no_definitions(tmp_path):
    opened(tmp_path, camera("a") | LASER, name="humble.db3")
    with contextlib.closing(sqlite3.connect(tmp_path / "humble.db3")) as database:
        database.execute("DROP TABLE message_definitions")
    boxes, _ = open_input(tmp_path / "humble.db3", None).scans()
    assert boxes.rays.bearings.tolist() == [pytest.approx(0)]


def test_the_layouts_of_ros_1_are_read(tmp_path):
    store = get_typestore(Stores.ROS1_NOETIC)
    for name, text in {
        "ObjectHypothesisWithPose": "int64 id\nfloat64 score\n"
        "geometry_msgs/PoseWithCovariance pose",
        "BoundingBox2D": "geometry_msgs/Pose2D center\nfloat64 size_x\nfloat64 size_y",
        "Detection2D": "Header header\nObjectHypothesisWithPose[] results\n"
        "BoundingBox2D bbox\nsensor_msgs/Image source_img",
        "Detection2DArray": "Header header\nDetection2D[] detections",
    }.items():
        store.register(get_types_from_msg(text, f"vision_msgs/msg/{name}"))
    old = bag_builder(store)
    box = old(
        "vision_msgs/msg/BoundingBox2D",
        center=old("geometry_msgs/msg/Pose2D", x=120, y=240),
        size_x=2,
        size_y=2,
    )
    result = old("vision_msgs/msg/ObjectHypothesisWithPose", id=17, score=0.9)
    detections = [old("vision_msgs/msg/Detection2D", results=[result], bbox=box)]
    header, k = old.header(S, "camera_optical"), camera_info("").k
    messages = {
        "/boxes": old("vision_msgs/msg/Detection2DArray", header=header, detections=detections),
        "/info": old("sensor_msgs/msg/CameraInfo", header=header, width=640, height=480, K=k),
    }
    with rosbag1.Writer(tmp_path / "old.bag") as writer:
        for topic, message in messages.items():
            connection = writer.add_connection(topic, message.__msgtype__, typestore=store)
            writer.write(connection, S, store.serialize_ros1(message, message.__msgtype__))
    (scan,) = open_input(tmp_path / "old.bag", None).scans()
    np.testing.assert_allclose(scan.sensor_yaw + scan.rays.bearings, np.arctan(0.5), atol=1e-4)
    assert scan.rays.categories.tolist() == ["17"]


@pytest.mark.parametrize("world", ["odom", "base_link"])
def test_a_lasers_notes_say_what_gets_no_track_and_whether_odometry_is_missing(tmp_path, world):
    mount = ("/tf_static", S, mounted(world, "laser", (0, 0, 0.3)))
    path = write_bag(tmp_path / "in", [mount, ("/scan", S, laser(S, "laser"))])
    notes = "\n".join(open_input(path, None).notes)
    assert "what never moves gets no track" in notes
    assert ("with no odometry" in notes) == (world == "base_link")
