"""What a tracker node makes of its inputs: types, tf, quality of service and bad scans."""

import dataclasses
import math
from contextlib import closing

import numpy as np
from rig import SECOND, START, build, configured, scan_of, walkers

from plmb_tracker.inputs.definitions import MESSAGE_TYPES, POSITION_KINDS, TF_TYPE
from plmb_tracker.models.scan import Scan
from plmb_tracker.network.runner import track
from plmb_tracker.outputs.encode import scan_message, tracks_from_message
from plmb_tracker.outputs.sensor_messages import sensor_messages
from plmb_tracker.ros.session import Session
from plmb_tracker.ros.topics import STATIC_TF_QOS, input_qos

PERIOD = SECOND // 10
POSES = MESSAGE_TYPES["pose_array"]


def _moving_scan(kind, number, step):
    """Return the scan of a sensor that drives and turns, and sees a target of its own."""
    stamp = START + step * PERIOD
    place = np.array([-3.0 + 0.1 * step, 5.0 * number])
    return Scan(kind, stamp, walkers(stamp, number + 1)[-1:], place, 0.05 * step + number)


def test_every_type_is_found_and_placed_through_tf_that_comes_after_it(optional_messages, rig):
    kinds = POSITION_KINDS
    views = {"view": "sector", "view_range": [0, 4]}
    settings = configured(mode="sequential", sensor_names=kinds, latency=0.25, sensor=views)
    settings = settings.updated({"area": [-50, 50, -50, 5 * len(kinds)]})
    tracks = rig.listen("tracks")
    boxes = rig.listen("tracks_3d", MESSAGE_TYPES["detection3d_array"])
    rig.start(settings)
    inputs = {k: rig.publisher(f"{k}/detections", MESSAGE_TYPES[k]) for k in kinds}
    tf = rig.publisher("/tf", TF_TYPE)
    rig.wait_watched("tracker")
    steps = [[_moving_scan(k, n, step) for n, k in enumerate(kinds)] for step in range(24)]
    for step, scans in enumerate(steps):
        pairs = [sensor_messages(build, scan.sensor, scan, "map") for scan in scans]
        for kind, (_, message) in zip(kinds, pairs):
            inputs[kind].publish(message)
        rig.spin(0.035)
        for transform, _ in pairs:
            tf.publish(transform)
        rig.wait(lambda step=step: len(tracks) >= step - 2)
    offline = list(track((scan for scans in steps for scan in scans), settings))[19]
    live = tracks_from_message(tracks[19], 2)
    assert len(live) == len(kinds)
    assert live.labels == offline.labels
    np.testing.assert_allclose(live.positions, offline.positions, atol=1e-5)
    rig.wait(lambda: boxes and len(boxes[-1].detections) == len(kinds))
    assert [detection.id for detection in boxes[-1].detections] == live.labels
    rig.fresh("tracker")
    assert rig.drops("tracker") == {}


def test_a_static_transform_from_before_the_start_serves_and_a_missing_one_is_named(
    optional_messages, rig
):
    def seen_from(frame, step):
        scan = scan_of(frame, START + step * PERIOD, 1)
        placed = dataclasses.replace(scan, sensor_position=np.array([4.0, 2.0]), sensor_yaw=1.0)
        return sensor_messages(build, "pose_array", placed, "map")

    static = rig.publisher("/tf_static", TF_TYPE, STATIC_TF_QOS, subscribers=0)
    static.publish(seen_from("mast", 0)[0])
    tracks = rig.listen("tracks")
    # A walker this slow would pass for a standing target in its first second.
    rig.start(configured(mode="sequential", motion={"switch": 0.0}))
    publisher = rig.publisher("sensor_1/detections", POSES)
    rig.wait_watched("tracker")
    for step in range(15):
        publisher.publish(seen_from("mast", step)[1])
    rig.wait(lambda: len(tracks) > 10)
    position = tracks_from_message(tracks[10], 2).positions
    np.testing.assert_allclose(position, walkers(START + 10 * PERIOD, 1), atol=0.05)

    publisher.publish(seen_from("unknown_frame", 15)[1])
    rig.wait(lambda: rig.values("tracker")["sensor_1 messages"] == "16")
    assert rig.drops("tracker") == {}, "held while the clock stands"
    rig.set_clock(SECOND)
    rig.wait(lambda: rig.drops("tracker") == {"no transform": 1})
    assert "unknown_frame" in rig.values("tracker")["last bad input"]


def test_each_silent_input_is_reported_with_its_cause(rig):
    own = {
        "easy": {"reliability": "best_effort"},
        "typed": {"type": "point_cloud"},
        "absent": {"topic": "elsewhere"},
    }
    names = ["easy", "strict", "typed", "alien", "absent", "mute"]
    rig.start(configured(mode="sequential", sensor_names=names, sensors=own), use_sim_time=False)
    lossy = input_qos("best_effort")
    easy = rig.publisher("easy/detections", POSES, lossy)
    rig.publisher("strict/detections", POSES, lossy, subscribers=0)
    rig.publisher("typed/detections", POSES, subscribers=0)
    rig.publisher("alien/detections", "std_msgs/msg/String", subscribers=0)
    rig.publisher("mute/detections", POSES)
    causes = {
        "strict": "its publisher is best effort",
        "typed": "it carries geometry_msgs/msg/PoseArray; check sensor.type",
        "alien": "it carries std_msgs/msg/String, which is no input type",
        "mute": "its publisher sends nothing",
    }
    expected = [f"{name}/detections: {cause}" for name, cause in causes.items()]
    expected.append("elsewhere: nothing publishes it")
    rig.wait(lambda: all(text in rig.health["tracker"].message for text in expected))
    easy.publish(build(POSES, header=build.header(START, "map")))
    rig.wait(lambda: rig.values("tracker")["easy messages"] == "1")
    assert "easy" not in rig.health["tracker"].message
    assert rig.health["tracker"].level == b"\x01"


def test_auto_follows_a_detector_that_is_replaced_by_one_of_another_type(rig):
    rig.start(configured(mode="sequential"))
    rig.set_clock(START)  # Until the clock starts, a silence is excused.
    for count, type_name in enumerate([POSES, MESSAGE_TYPES["point_cloud"]], 1):
        with closing(Session("detector", rig.processes.arguments, rig.processes.domain)) as own:
            message = build(type_name, header=build.header(START + count, "map"))
            publisher = own.node.create_publisher(type(message), "sensor_1/detections", 1)
            rig.wait(publisher.get_subscription_count)
            publisher.publish(message)
            rig.wait(lambda count=count: rig.values("tracker")["sensor_1 messages"] == str(count))
        if count == 1:
            rig.wait(lambda: "its publisher has gone" in rig.health["tracker"].message)
    assert rig.drops("tracker") == {}


def test_a_type_of_the_users_own_is_read_by_its_fields(rig):
    tracks, type_name = rig.listen("tracks"), "geometry_msgs/msg/PolygonStamped"
    places = np.array([[1.0, 2.0]])
    fields = ["list=polygon.points", "position=x/1000 y/1000"]
    rig.start(configured(mode="sequential", sensor={"fields": fields}))
    publisher = rig.publisher("sensor_1/detections", type_name)
    rig.wait_watched("tracker")
    for stamp in range(START, START + 15 * PERIOD, PERIOD):
        points = build.points(1000 * places, "Point32")
        polygon = build("geometry_msgs/msg/Polygon", points=points)
        publisher.publish(build(type_name, header=build.header(stamp, "map"), polygon=polygon))
    rig.wait(lambda: len(tracks) > 9)
    np.testing.assert_allclose(tracks_from_message(tracks[9], 2).positions, places, atol=0.01)


def test_bad_detections_are_counted_and_empty_scans_end_a_track(rig):
    tracks = rig.listen("tracks")
    rig.start(configured(mode="sequential", sensor={"type": "scan"}, motion={"switch": 0.0}))
    publisher = rig.publisher("sensor_1/detections")
    rig.wait_watched("tracker")
    publisher.publish(build(MESSAGE_TYPES["scan"], positions=[1.0, 2.0]))
    covariances = np.array([np.zeros((2, 2)), np.eye(2), [[1.0, 2.0], [2.0, 1.0]]])
    for step in range(80):
        stamp = START + step * PERIOD
        positions = np.vstack([walkers(stamp, 1), [math.nan, 0.0], [9.0, 9.0]])
        scan = Scan("", stamp, positions, covariances=covariances)
        scan = scan if step < 10 else scan_of("", stamp, 0)
        publisher.publish(scan_message(build, scan, "map", stamp))
        rig.wait(lambda step=step: len(tracks) > step)
    seen = tracks_from_message(tracks[9], 2)
    np.testing.assert_allclose(seen.positions, walkers(seen.stamp, 1), atol=0.05)
    assert 0 < seen.covariances[0, 0, 0] < 0.1**2, "a zero covariance means the configured noise"
    assert not tracks[-1].tracks
    rig.wait(lambda: rig.drops("tracker") == {"bad message": 1, "bad detections": 20})


def test_a_zero_stamp_and_an_empty_frame_fall_back_with_one_warning_each(rig):
    tracks = rig.listen("tracks")
    settings = configured(mode="sequential", sensor={"pose": [10.0, 0.0, math.pi / 2]})
    rig.start(settings, use_sim_time=False)
    publisher = rig.publisher("sensor_1/detections", POSES)
    while not (tracks and tracks[-1].tracks):
        assert len(tracks) < 200
        publisher.publish(build(POSES, poses=[build.pose((2.0, 0.0))]))
        rig.spin(0.1)
    found = tracks_from_message(tracks[-1], 2)
    np.testing.assert_allclose(found.positions, [[10.0, 2.0]], atol=1e-3)
    assert abs(found.stamp - rig.node.get_clock().now().nanoseconds) < 30 * SECOND
    log = rig.processes.log("tracker")
    assert (log.count("stamp is zero"), log.count("frame_id is empty")) == (1, 1)
