"""Clouds of 2 MB reach a node, or it says why not. Run as a script, this is their driver."""

import contextlib
import os
import re
import subprocess
import sys
import time

import numpy as np
import pytest
from rig import build, configured

from plmb_tracker.outputs.encode import cloud_message
from plmb_tracker.ros.session import Session
from plmb_tracker.ros.startup.node_plan import searching_node
from plmb_tracker.ros.topics import input_qos

CLOUDS, ENDLESS = 12, 1000


def send_clouds(reliability, count, *arguments):
    with contextlib.closing(Session("driver", arguments)) as session:
        cloud = cloud_message(build, build.header(0, "map"), "xyzi", np.full((2**17, 4), np.nan))
        topic, qos = "sensor_1/detections", input_qos(reliability)
        publisher = session.node.create_publisher(type(cloud), topic, qos)
        while not publisher.get_subscription_count():
            time.sleep(0.05)
        for _ in range(int(count)):
            time.sleep(0.1)
            cloud.header.stamp = build.time(time.time_ns())
            publisher.publish(cloud)
        sys.stdin.read()


@contextlib.contextmanager
def driver(rig, reliability, count=CLOUDS, **variables):
    from rclpy.utilities import get_rmw_implementation_identifier

    if "fastrtps" not in get_rmw_implementation_identifier():
        pytest.skip("the loss and its remedy are those of Fast DDS")
    command = [sys.executable, __file__, reliability, str(count), *rig.processes.arguments]
    environment = os.environ | {"ROS_DOMAIN_ID": str(rig.processes.domain)} | variables
    process = subprocess.Popen(command, env=environment, stdin=subprocess.PIPE)
    try:
        yield
    finally:
        process.terminate()
        process.communicate()


def test_lost_clouds_are_named_and_all_arrive_with_either_remedy(rig):
    rig.start(configured(mode="sequential", sensor={"reliability": "auto"}), use_sim_time=False)

    def arrived():
        return int(rig.values("tracker")["sensor_1 messages"])

    with driver(rig, "reliable"):
        rig.wait(lambda: arrived() == CLOUDS)
    with driver(rig, "best_effort", ENDLESS):
        rig.wait(lambda: "lost on the way; make its publisher" in rig.health["tracker"].message)
        name, path = re.search(r"(\w+)=(.+\.xml)", rig.health["tracker"].message).groups()
    rig.fresh("tracker")
    before = arrived()
    assert rig.drops("tracker")["messages lost on the way"] >= 3
    with driver(rig, "best_effort", **{name: path}):
        rig.wait(lambda: arrived() == before + CLOUDS)
        rig.wait(lambda: "lost on the way" not in rig.health["tracker"].message)


def test_a_tracker_with_no_file_says_why_it_finds_no_sensor(rig):
    rig.processes.start(searching_node(None, "sensor_1/detections", use_sim_time=False))
    rig.wait(lambda: rig.health)
    with driver(rig, "best_effort", ENDLESS):
        rig.wait(lambda: "lost on the way; make its publisher" in rig.processes.log("tracker"))


if __name__ == "__main__":
    send_clouds(*sys.argv[1:])
