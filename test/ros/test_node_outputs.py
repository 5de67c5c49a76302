"""What consumers get from real nodes, and parameters set while they run."""

import math

import numpy as np
import pytest
from rig import SECOND, START, build, configured, labels, scan_of

from plmb_tracker.inputs.decoding.decode import decode
from plmb_tracker.inputs.definitions import MESSAGE_TYPES
from plmb_tracker.models.scan import Scan
from plmb_tracker.outputs.encode import STATUS_TYPE, detections_message, scan_message
from plmb_tracker.outputs.following import POSE_TYPE
from plmb_tracker.ros.startup.node_plan import tracking_nodes
from plmb_tracker.times import stamp_of

PERIOD = SECOND // 10
PATIENT = {"network.timeout": 30.0}


def play(rig, publisher, tracks, steps, message_at):
    """Send a scan for each step, and wait for all but the last rounds."""
    for stamp in (START + step * PERIOD for step in steps):
        rig.set_clock(stamp)
        if message_at:
            publisher.publish(message_at(stamp))
        rig.spin(0.01)
    rig.wait(lambda: tracks and stamp_of(tracks[-1].header.stamp) >= stamp - 5 * PERIOD)


def walkers_at(stamp):
    return scan_message(build, scan_of("", stamp), "map")


def test_a_dead_sensor_and_an_unknown_tracker_do_not_pass_for_a_free_way(rig):
    tracks, statuses = rig.listen("tracks"), rig.listen("sensor_status", STATUS_TYPE)
    clouds = rig.listen("footprints", MESSAGE_TYPES["point_cloud2"])
    poses, following = rig.listen("followed", POSE_TYPE), {"output.follow": "nearest"}
    rig.start(configured(sensor_names=["lidar"], latency=0.3, **PATIENT, **following))
    publisher = rig.publisher("lidar/detections")
    rig.wait_watched("fusion")
    stranger = tracking_nodes(configured(sensor_names=["radar"]), True)[0]
    rig.processes.start(stranger)
    rig.wait(lambda: "has sensor_names [radar]" in rig.health["fusion"].message)

    play(rig, publisher, tracks, range(20), walkers_at)
    rig.wait(lambda: statuses and clouds and clouds[-1].width)
    points = decode("point_cloud2", clouds[-1]).positions
    assert {round(y / 5) for y in points[:, 1]} == {0, 1, 2} and np.allclose(points[:, 2], 0.3)
    (lidar,) = statuses[-1].sensors
    assert (lidar.name, lidar.contributed, lidar.fresh, stamp_of(lidar.age)) == (
        "lidar",
        True,
        True,
        0,
    )

    play(rig, publisher, tracks, range(20, 45), None)
    rig.wait(lambda: "no sensor contributes (lidar)" in rig.health["fusion"].message)
    assert rig.health["fusion"].level == b"\1"
    rig.wait(lambda: statuses[-1].header == tracks[-1].header)
    (lidar,) = statuses[-1].sensors
    assert (lidar.contributed, lidar.fresh) == (False, False)
    assert stamp_of(lidar.last_scan) == START + 19 * PERIOD
    assert stamp_of(lidar.age) == stamp_of(tracks[-1].header.stamp) - stamp_of(lidar.last_scan)
    assert stamp_of(clouds[-1].header.stamp) <= START + 24 * PERIOD
    assert poses[-1].header == clouds[-1].header and abs(poses[-1].pose.position.y) < 0.1


@pytest.mark.usefixtures("optional_messages")
def test_the_detectors_yaw_reaches_the_centres_boxes_and_a_box_without_one_goes_by_course(rig):
    kind = MESSAGE_TYPES["detection3d_array"]
    tracks, boxes = rig.listen("tracks"), rig.listen("tracks_3d", kind)
    rig.start(configured(**{"sensor.type": "detection3d_array"}, **PATIENT))
    publisher = rig.publisher("sensor_1/detections", kind)
    rig.wait_watched("fusion")

    def cars_at(stamp):
        places = np.array([[9.0, 0.0], [0.0, 2.0 * (stamp - START) / SECOND]])
        sizes, yaws = np.array([[4.0, 2.0, 1.5]] * 2), np.array([0.7, 0.0])
        return detections_message(build, Scan("", stamp, places, sizes=sizes, yaws=yaws), "map")

    play(rig, publisher, tracks, range(30), cars_at)
    rig.wait(lambda: boxes and boxes[-1].header == tracks[-1].header)
    poses = sorted((each.bbox.center for each in boxes[-1].detections), key=lambda p: p.position.x)
    yaws = [2 * math.atan2(pose.orientation.z, pose.orientation.w) for pose in poses]
    assert yaws == pytest.approx([math.pi / 2, 0.7], abs=0.01)


def test_a_tuning_parameter_is_set_on_a_running_node_and_a_bad_one_refused(rig):
    from rcl_interfaces.srv import GetParameters, SetParameters
    from rclpy.parameter import Parameter

    tracks = rig.listen("tracks")
    rig.start(configured(mode="sequential"))
    publisher = rig.publisher("sensor_1/detections")
    rig.wait_watched("tracker")
    play(rig, publisher, tracks, range(20), walkers_at)
    before = tracks[-1]

    changes = {
        "sensors.sensor_1.noise": 0.7,
        "motion.acceleration": 2,
        "filter.confirm": 7.0,
        "sensor.detection": [0.9, 0.1],
        "filter.confrim": 0.1,
        "period": 0.5,
    }
    given = [Parameter(key, value=value).to_parameter_msg() for key, value in changes.items()]
    results = rig.call(SetParameters, "tracker/set_parameters", parameters=given).results
    assert [result.successful for result in results] == [True, True] + [False] * 4
    assert "low, high" in results[3].reason and "filter.confirm" in results[4].reason

    play(rig, publisher, tracks, range(20, 40), walkers_at)
    assert labels(tracks[-1]) == labels(before) != []
    assert tracks[-1].tracks[0].covariance[0] > 10 * before.tracks[0].covariance[0]
    names = ["learned", "filter.confirm"]
    learned, confirm = rig.call(GetParameters, "tracker/get_parameters", names=names).values
    assert "motion.acceleration" not in learned.string_array_value
    assert "birth.speed" in learned.string_array_value and confirm.double_value == 0.05
