"""Nodes whose sensors find their poses, over real DDS."""

import os
import subprocess
import sys
import time

import numpy as np
from rig import SECOND, START, build, configured

from plmb_tracker.files.config_file import load_settings
from plmb_tracker.inputs.definitions import MESSAGE_TYPES, TF_TYPE
from plmb_tracker.inputs.placing import planar
from plmb_tracker.models.poses import Pose, xyz, xyzw
from plmb_tracker.models.rigid import UNMOVED, Rigid
from plmb_tracker.outputs.builder import generated_class
from plmb_tracker.outputs.encode import tracks_from_message
from plmb_tracker.outputs.sensor_messages import pose_transform
from plmb_tracker.ros.session import Session
from plmb_tracker.ros.startup.node_plan import NodeSpec
from plmb_tracker.ros.topics import STATIC_TF_QOS

POSES, REPORTS = MESSAGE_TYPES["pose_array"], "diagnostic_msgs/msg/DiagnosticArray"
PLACES = {"alpha": Rigid.of((-6, -4, 0.7)), "bravo": Rigid.of((7, 4, -2.5))}


def people(stamp):
    """Return five who each walk an ellipse at a pace of their own."""
    angles = (stamp - START) / SECOND * np.array([0.7, -0.9, 1.1, -0.6, 0.8]) + np.arange(5)
    centres = np.array([-4 + 2j, 3j, 4.5 + 1j, 2 - 3j, -3 - 2.5j])
    return centres + 1.2 * np.cos(angles) + 0.8j * np.sin(angles)


def detections(name, stamp, frame):
    noise = np.random.default_rng([stamp, len(frame), ord(name[0])]).normal(0, 0.02, (5, 2))
    points = PLACES[name].inverse()(people(stamp) + noise @ (1, 1j))
    poses = [build.pose((point.real, point.imag)) for point in points]
    return build(POSES, header=build.header(stamp, frame), poses=poses)


def static(rig, topic, *links):
    stamped = [
        pose_transform(build, 0, *names, Pose.from_angles(by.values)) for *names, by in links
    ]
    rig.publisher(topic, TF_TYPE, STATIC_TF_QOS, 0).publish(build(TF_TYPE, transforms=stamped))


def test_two_robots_with_different_maps_end_with_one_track_each_under_the_same_labels(
    optional_messages, rig
):
    maps = {"alpha": UNMOVED, "bravo": Rigid.of((3, -2, 0.6))}
    for name, own in maps.items():
        static(rig, f"{name}/tf_static", ("map", "odom", own), ("odom", "base_link", PLACES[name]))
    sensors = {name: {"tf_topic": f"{name}/tf", "type": "pose_array"} for name in maps}
    tracks = {name: rig.listen(f"{name}/tracks") for name in maps}
    rig.start(configured(mode="consensus", sensor_names=[*maps], sensors=sensors))
    inputs = {name: rig.publisher(f"{name}/detections", POSES) for name in maps}
    rig.wait_watched("fusion_alpha", "fusion_bravo")
    for step in range(80):
        for name, publisher in inputs.items():
            publisher.publish(detections(name, START + step * SECOND // 10, "base_link"))
        rig.wait(lambda step=step: min(map(len, tracks.values())) >= step - 3)
    labels = []
    for name, own in maps.items():
        found = tracks_from_message(tracks[name][74], 2)
        gaps = abs(own(people(found.stamp))[:, None] - found.positions @ (1, 1j))
        assert gaps.shape == (5, 5)
        assert gaps.min(axis=1).max() < 0.3
        labels.append(found.ids[gaps.argmin(axis=1)].tolist())
    assert labels[0] == labels[1]
    assert rig.fresh("tracker_bravo")["bravo corrected pose"].startswith("x ")
    assert "bravo: its pose was off by" in rig.health["tracker_bravo"].message


def test_a_sensor_that_tf_lacks_is_placed_published_and_saved(optional_messages, rig, tmp_path):
    tf, due = rig.listen("/tf", TF_TYPE), [0]
    static(rig, "/tf_static", ("map", "alpha", PLACES["alpha"]))
    inputs = {name: rig.publisher(f"{name}/people", POSES, subscribers=0) for name in PLACES}

    def drive(condition):
        if (now := time.time_ns()) >= due[0]:
            due[0] = now + SECOND // 10
            for name, publisher in inputs.items():
                publisher.publish(detections(name, now, name))
        return condition

    rig.processes.start(NodeSpec("tracker", "tracker", {}))
    rig.wait(lambda: drive(len(tf) > 5))
    (link,) = tf[-1].transforms
    assert (link.header.frame_id, link.child_frame_id) == ("map", "bravo")
    found = planar(
        Pose.from_quaternion(xyz(link.transform.translation), xyzw(link.transform.rotation))
    )
    np.testing.assert_allclose(found.values, PLACES["bravo"].values, atol=0.1)
    # The command has no namespace, so it gets what the rig's namespace hides from it.
    outside = Session("outside", [], rig.processes.domain)
    for topic, kind, qos in (("/diagnostics", REPORTS, 10), ("/tf_static", TF_TYPE, STATIC_TF_QOS)):
        relay = outside.node.create_publisher(generated_class(kind), topic, qos)
        rig.node.create_subscription(generated_class(kind), topic, relay.publish, qos)
    topics = ",".join(publisher.topic_name for publisher in inputs.values())
    command = [sys.executable, "-m", "plmb_tracker.cli", "init", "--live", "--topics", topics]
    environment = os.environ | {"ROS_DOMAIN_ID": str(rig.processes.domain)}
    with subprocess.Popen(
        [*command, "--seconds", "1.5"], stdout=subprocess.PIPE, env=environment
    ) as init:
        rig.wait(lambda: drive(init.poll() is not None))
        (tmp_path / "room.yaml").write_bytes(init.stdout.read())
    outside.close()
    saved = {
        s.topic.split("/")[-2]: s.pose for s in load_settings(tmp_path / "room.yaml").of_sensors
    }
    assert saved["alpha"] == ()
    np.testing.assert_allclose(saved["bravo"], PLACES["bravo"].values, atol=0.1)
    assert "no transform" not in rig.drops("tracker")
