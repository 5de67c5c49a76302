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
from plmb_tracker.ros.topics import input_qos

CLOUDS = 12


def send_clouds(reliability, *arguments):
    with contextlib.closing(Session("driver", arguments)) as session:
        cloud = cloud_message(build, build.header(0, "map"), "xyzi", np.full((2**17, 4), np.nan))
        topic, qos = "sensor_1/detections", input_qos(reliability)
        publisher = session.node.create_publisher(type(cloud), topic, qos)
        while not publisher.get_subscription_count():
            time.sleep(0.05)
        for _ in range(CLOUDS):
            time.sleep(0.1)
            cloud.header.stamp = build.time(time.time_ns())
            publisher.publish(cloud)
        sys.stdin.read()


@contextlib.contextmanager
def driver(rig, reliability, **variables):
    command = [sys.executable, __file__, reliability, *rig.processes.arguments]
    environment = os.environ | {"ROS_DOMAIN_ID": str(rig.processes.domain)} | variables
    process = subprocess.Popen(command, env=environment, stdin=subprocess.PIPE)
    try:
        yield
    finally:
        process.terminate()
        process.communicate()


def test_lost_clouds_are_named_and_all_arrive_with_either_remedy(rig):
    from rclpy.utilities import get_rmw_implementation_identifier

    if "fastrtps" not in get_rmw_implementation_identifier():
        pytest.skip("the loss and its remedy are those of Fast DDS")
    rig.start(configured(mode="sequential", sensor={"reliability": "auto"}), use_sim_time=False)

    def arrived():
        return int(rig.values("tracker")["sensor_1 messages"])

    with driver(rig, "reliable"):
        rig.wait(lambda: arrived() == CLOUDS)
    with driver(rig, "best_effort"):
        rig.wait(lambda: "lost on the way; make its publisher" in rig.health["tracker"].message)
        name, path = re.search(r"(\w+)=(.+\.xml)", rig.health["tracker"].message).groups()
    rig.fresh("tracker")
    before = arrived()
    with driver(rig, "best_effort", **{name: path}):
        rig.wait(lambda: arrived() == before + CLOUDS)
        rig.wait(lambda: "lost on the way" not in rig.health["tracker"].message)


if __name__ == "__main__":
    send_clouds(*sys.argv[1:])
