"""A tracker that is given no file, on a graph with a synthetic laser."""

import itertools
import os
import subprocess
import sys
import time

import numpy as np
import pytest
from rig import SECOND, build, labels
from rooms import beams_at, ranges_in_room, ranges_with_walker

from plmb_tracker.detectors.image_boxes import ImageBoxes
from plmb_tracker.files.config_file import load_settings
from plmb_tracker.inputs.definitions import CAMERA_INFO_TYPE, MESSAGE_TYPES, TF_TYPE
from plmb_tracker.inputs.frames.optical import OPTICAL_IN_LEVEL
from plmb_tracker.models.poses import IDENTITY, Pose
from plmb_tracker.models.scan import Scan
from plmb_tracker.outputs.sensor_messages import (
    boxes_message,
    laser_message,
    pose_transform,
    sensor_messages,
)
from plmb_tracker.ros.launching import launch_plan
from plmb_tracker.ros.startup.node_plan import NodeSpec

ANGLES = np.linspace(-np.pi, np.pi, 360, endpoint=False)
CAMERA = Pose.from_angles([-5, 0, 0.9, 0, 0, 0]) @ OPTICAL_IN_LEVEL
LENS = np.array([[400.0, 0, 320], [0, 400, 240], [0, 0, 1]])
BARE = NodeSpec("tracker", "tracker", {})


def walker(seconds):
    return 2.0 * np.array([np.cos(0.4 * seconds), np.sin(0.4 * seconds)])


class Driver:
    """Publishes ten times a second by the wall clock, while the rig waits."""

    def __init__(self, rig, topic, kind="laser_scan", frame="base_scan"):
        self._rig, self._kind, self._frame, self._due = rig, kind, frame, 0
        self._publisher = rig.publisher(topic, MESSAGE_TYPES[kind], subscribers=0)
        self.sees = True

    def turn(self):
        if (now := time.time_ns()) >= self._due:
            self._due = now + SECOND // 10
            header, place = build.header(now, self._frame), walker(now / SECOND)
            if self._kind == "laser_scan":
                ranges = ranges_with_walker(beams_at(ANGLES), place, seed=now % 2**32)
                message = laser_message(build, header, ANGLES, ranges, 12.0)
            else:
                noisy = place + np.random.default_rng(now % 2**32).normal(0, 0.02, 2)
                scan = Scan("", now, noisy[None][: self.sees])
                message = sensor_messages(build, self._kind, scan, self._frame)[1]
            self._publisher.publish(message)


class Camera:
    """Publishes its CameraInfo, and the walker with depth or as a box, as a `Driver` does."""

    def __init__(self, rig, kind):
        self._kind, self._due = kind, 0
        self._info = rig.publisher("camera/camera_info", CAMERA_INFO_TYPE, subscribers=0)
        self._publisher = rig.publisher("camera/people", MESSAGE_TYPES[kind], subscribers=0)

    def turn(self):
        if (now := time.time_ns()) < self._due:
            return
        self._due, header = now + SECOND // 10, build.header(now, "eye_optical")
        noisy = np.random.default_rng(now % 2**32).normal([*walker(now / SECOND), 0.9], 0.02)
        seen = CAMERA.inverse().apply(noisy[None])
        size = {"width": 640, "height": 480, "k": LENS.ravel()}
        self._info.publish(build(CAMERA_INFO_TYPE, header=header, **size))
        if self._kind == "detection2d_array":
            centres, extents = (seen @ LENS.T)[:, :2], np.array([[200.0, 720.0]])
            boxes = ImageBoxes(centres / seen[0, 2], extents / seen[0, 2], np.zeros(1))
            self._publisher.publish(boxes_message(build, header, boxes))
        else:
            scan = Scan("", now, seen)
            self._publisher.publish(sensor_messages(build, self._kind, scan, "eye_optical")[1])


def drive(rig, drivers, condition, seconds=None):
    def turned():
        for driver in drivers:
            driver.turn()
        return condition()

    return rig.wait(turned) if seconds is None else rig.within(seconds, turned)


def assert_walker_alone(rig, drivers, tracks):
    """It comes within 10 s of the tracker's first report, however slowly the machine starts one."""
    drive(rig, drivers, lambda: rig.health)
    assert drive(rig, drivers, lambda: tracks and tracks[-1].tracks, seconds=10)
    first = len(tracks)
    drive(rig, drivers, lambda: len(tracks) > first + 10)
    assert {len(message.tracks) for message in tracks[first:]} == {1}
    assert len({label for message in tracks for label in labels(message)}) == 1
    stamp, (track,) = tracks[-1].header.stamp, tracks[-1].tracks
    place = walker(stamp.sec + stamp.nanosec / SECOND)
    assert np.hypot(track.position.x - place[0], track.position.y - place[1]) < 0.3


def test_a_bare_tracker_finds_a_laser_says_so_and_shows_it_in_its_parameters(rig):
    from rcl_interfaces.srv import GetParameters

    tracks, laser = rig.listen("tracks"), Driver(rig, "front/lidar_2d")
    for topic in ("markers", "footprints", "moving_points", "fixed_points"):  # They are no sensors.
        rig.listen(topic, MESSAGE_TYPES["marker_array" if topic == "markers" else "point_cloud2"])
    rig.processes.start(BARE)
    once = Driver(rig, "parking_places", "pose_array", "base_scan")  # One message is no sensor.
    rig.publisher("parking_places")
    once.turn()
    assert_walker_alone(rig, [laser], tracks)
    said = rig.processes.log("tracker")
    assert "front/lidar_2d (LaserScan" in said and "tracking in the frame base_scan" in said
    assert said.count(" as sensor ") == 1 and "absent" not in said
    mode, view = rig.call(
        GetParameters, "tracker/get_parameters", names=["mode", "sensor.view"]
    ).values
    assert (mode.string_value, view.string_value) == ("sequential", "sector")


def test_a_laser_that_starts_later_is_picked_up_and_topics_narrows_the_choice(rig):
    tracks, other = rig.listen("tracks"), Driver(rig, "other", "pose_array")
    rig.processes.start(*launch_plan("tracking", {"topics": "nothing, la*"}).nodes)
    drive(rig, [other], lambda: "tracker" in rig.health)
    drive(rig, [other], lambda: False, seconds=4)  # Its first report took a second.
    assert "no sensor yet: nothing publishes" in rig.health["tracker"].message and not tracks
    assert_walker_alone(rig, [other, Driver(rig, "late")], tracks)
    assert "other" not in rig.processes.log("tracker")


@pytest.mark.parametrize("kind", ["detection3d_array", "detection2d_array"])
def test_a_camera_that_starts_5_s_after_the_lasers_is_added_and_the_label_stays(
    rig, optional_messages, kind
):
    from rclpy.qos import DurabilityPolicy, QoSProfile

    latched = QoSProfile(depth=5, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    mounts = [pose_transform(build, 0, "odom", frame, IDENTITY) for frame in ("left", "right")]
    static = rig.publisher("/tf_static", TF_TYPE, latched, subscribers=0)
    static.publish(build(TF_TYPE, transforms=mounts))
    tracks = rig.listen("tracks")
    statuses = rig.listen("sensor_status", "plmb_tracker/msg/SensorStatusArray")
    drivers = [Driver(rig, side, frame=side) for side in ("left", "right")]
    rig.processes.start(*launch_plan("tracking", {}).nodes)
    drive(rig, drivers, lambda: rig.health)
    drive(rig, drivers, lambda: False, seconds=4)  # Its first report took a second.
    drive(rig, drivers, lambda: tracks and tracks[-1].tracks)
    first = len(tracks) - 1
    mount = pose_transform(build, 0, "odom", "eye_optical", CAMERA)
    static.publish(build(TF_TYPE, transforms=[mount]))
    drivers.append(Camera(rig, kind))
    drive(rig, drivers, lambda: [s.contributed for s in statuses[-1].sensors] == [True] * 3)
    assert_walker_alone(rig, drivers, tracks)
    assert {(m.header.frame_id, len(m.tracks)) for m in tracks[first:]} == {("odom", 1)}


def test_topics_that_are_left_out_or_give_nothing_are_named_and_a_late_target_counts(rig):
    def said():
        return [line for line in rig.processes.log("tracker").splitlines() if "using " in line]

    def cause(heading):
        return next((v for k, v in rig.values("tracker").items() if k.endswith(heading)), "")

    rig.publisher("target", "geometry_msgs/msg/PointStamped", subscribers=0)
    rig.publisher("dead", MESSAGE_TYPES["laser_scan"], subscribers=0)
    blind, drawn = Driver(rig, "blind", "pose_array"), Driver(rig, "drawn", "marker_array")
    blind.sees = drawn.sees = False
    drivers = [Driver(rig, "scan"), blind, drawn]
    rig.processes.start(BARE)
    drive(rig, drivers, lambda: cause("/dead") and cause("blind gives nothing"))
    assert "no stream of messages" in cause("/dead") and "no solid marker" in cause("/drawn")
    assert "is no input type" in cause("/target")
    assert "no message has held a detection" in cause("blind gives nothing")
    assert sum("not using" in line and "/target" in line for line in said()) == 1
    drawn.sees = True
    drive(rig, drivers, lambda: "/drawn (MarkerArray" in "".join(said()))


def test_what_init_prints_of_the_graph_tracks_the_walker(rig, tmp_path):
    topic, config = f"{rig.processes.namespace}/scan", tmp_path / "robot.yaml"
    tracks, laser = rig.listen("tracks"), Driver(rig, topic)
    command = [sys.executable, "-m", "plmb_tracker.cli", "init", "--live", "--topics", topic]
    with config.open("w") as printed:
        domain = os.environ | {"ROS_DOMAIN_ID": str(rig.processes.domain)}
        init = subprocess.Popen([*command, "--seconds", "1"], stdout=printed, env=domain)
    drive(rig, [laser], lambda: init.poll() is not None)
    settings = load_settings(config)
    assert (init.returncode, settings.mode, settings.frame) == (0, "sequential", "base_scan")
    assert settings.period == pytest.approx(0.11, abs=0.04)
    rig.processes.start(*launch_plan("tracking", {"config": str(config)}).nodes)
    assert_walker_alone(rig, [laser], tracks)


def test_init_gives_a_laser_that_drives_with_no_odometry_a_start_frame(rig):
    topic = f"{rig.processes.namespace}/scan"
    publisher = rig.publisher(topic, MESSAGE_TYPES["laser_scan"], subscribers=0)
    command = [sys.executable, "-m", "plmb_tracker.cli", "init", "--live", "--topics", topic]
    domain = os.environ | {"ROS_DOMAIN_ID": str(rig.processes.domain)}
    init = subprocess.Popen([*command, "--seconds", "2"], stdout=subprocess.PIPE, env=domain)
    for step in itertools.takewhile(lambda _: init.poll() is None, range(2000)):
        # It turns on the spot by the scan, so a slow machine makes no jumps.
        ranges = ranges_in_room(beams_at(ANGLES + 0.04 * step), seed=step)
        header = build.header(time.time_ns(), "laser")
        publisher.publish(laser_message(build, header, ANGLES, ranges, 12.0))
        rig.spin(0.05)
    assert b'frame: "laser_at_start"' in init.communicate(timeout=1)[0]


def test_a_bare_tracker_still_serves_the_default_sensor_and_needs_no_centre(rig):
    own, plain = rig.listen("sensor_1/tracks"), rig.listen("tracks")
    drivers = [Driver(rig, "sensor_1/detections", "pose_array", "map"), Driver(rig, "scan")]
    rig.processes.start(BARE)
    assert_walker_alone(rig, drivers, plain)
    assert labels(own[-1]) == labels(plain[-1]) and "absent" not in rig.processes.log("tracker")
