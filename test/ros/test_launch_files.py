"""What the launch files start, and the real launch tool where it is installed."""

import importlib.util
import os
import shutil
import signal
import subprocess

import numpy as np
import pytest

from plmb_tracker.errors import InputError
from plmb_tracker.files.csv.writing import write_detections
from plmb_tracker.messages.topic_names import sensor_namespaces
from plmb_tracker.models.scan import Scan
from plmb_tracker.ros.launching import launch_plan
from plmb_tracker.settings import Settings

TRACKERS = [f"tracker_sensor_{n}" for n in range(1, 5)]
PEERS = [f"fusion_sensor_{n}" for n in range(1, 5)]
needs_launch = pytest.mark.skipif(
    not (importlib.util.find_spec("ros2launch") and shutil.which("ros2")),
    reason="`ros2 launch` is not installed: it comes with ROS 2, and not with the wheels",
)


@pytest.fixture
def recording(tmp_path):
    """Two sensors that see one target, and a configuration for their real topics."""
    scans = [
        Scan(sensor, step * 10**8, np.array([[0.02 * step, 1.0]]))
        for step in range(30)
        for sensor in ("1", "rear cam")
    ]
    write_detections(tmp_path / "in.csv", scans)
    (tmp_path / "own.yaml").write_text(
        "sensor_names: [1, rear cam]\nsensors: {1: {topic: /radar/points, type: point_cloud2}}"
    )
    return {"bag": str(tmp_path / "in.csv"), "config": str(tmp_path / "own.yaml")}


@pytest.mark.parametrize(
    ("file", "given", "names"),
    [
        ("case_a", {}, [*TRACKERS, "fusion", "simulator"]),
        ("case_b", {"mode": "consensus"}, [*TRACKERS, *PEERS, "simulator"]),
        ("case_b", {"mode": "sequential"}, ["tracker", "simulator"]),
        ("case_b", {"robot": "sensor_1"}, [TRACKERS[0], "simulator"]),
        ("case_b", {"robot": "sensor_2", "mode": "consensus"}, [TRACKERS[1], PEERS[1]]),
        ("tracking", {"config": "case_b", "robot": "sensor_3, centre"}, [TRACKERS[2], "fusion"]),
    ],
)
def test_the_nodes_follow_from_the_mode_and_the_robot(file, given, names):
    assert [node.name for node in launch_plan(file, given).nodes] == names


def test_replay_points_the_trackers_at_the_player_and_stretches_their_waits(recording):
    *nodes, player = launch_plan("replay", recording | {"rate": "4"}).nodes
    assert [node.name for node in nodes] == ["tracker_sensor_1", "tracker_rear_cam", "fusion"]
    assert player.parameters["sensors.1.topic"] == "/radar/points"
    for node in nodes:
        assert node.parameters["use_sim_time"] is True
        assert (node.parameters["sensors.1.topic"], node.parameters["sensors.1.type"]) == (
            "",
            "scan",
        )
        assert node.parameters["network.timeout"] == 4 * Settings().network.timeout


def test_rviz_on_one_robot_shows_that_robots_view():
    given = {"config": "case_b", "mode": "consensus", "robot": "sensor_2", "rviz": "true"}
    arguments = launch_plan("tracking", given).rviz
    assert os.path.isfile(arguments[arguments.index("-d") + 1])
    assert "markers:=sensor_2/markers" in arguments
    assert not launch_plan("tracking", given | {"rviz": "false"}).rviz


@pytest.mark.parametrize(
    ("file", "given", "complaint"),
    [
        ("tracking", {}, "config: none given"),
        ("tracking", {"config": "case_c"}, "case_c: no such file"),
        ("case_b", {"mode": "ring"}, "mode: 'ring' is not one of"),
        ("case_b", {"rate": "0"}, "rate: 0 is out of range"),
        ("case_b", {"robot": "centre", "mode": "consensus"}, "robot: 'centre' has no node"),
        ("replay", {"config": "case_b"}, "bag: none given"),
        ("replay", {"bag": "nowhere.mcap"}, "nowhere.mcap: no such file"),
    ],
)
def test_a_bad_argument_is_refused_by_name(file, given, complaint):
    with pytest.raises(InputError, match=complaint):
        launch_plan(file, given)


def test_two_sensors_on_one_topic_are_refused(tmp_path):
    (tmp_path / "own.yaml").write_text("sensor_names: [a, b]\nsensor: {topic: points}")
    with pytest.raises(InputError, match="count twice"):
        launch_plan("tracking", {"config": str(tmp_path / "own.yaml")})


def test_names_that_are_no_topics_get_distinct_ones():
    names = ["a-b", "a_b", "a b", "1", "sensor_1", "_x", "道", "é" * 300]
    found = sensor_namespaces(Settings.from_dict({"sensor_names": names}))
    assert (found["a_b"], found["sensor_1"]) == ("a_b", "sensor_1")
    assert len(set(found.values())) == len(names)
    assert all(n.isascii() and n.isidentifier() and n[0].isalpha() for n in found.values())


@needs_launch
@pytest.mark.parametrize("file", ["case_a", "case_b", "replay", "tracking"])
def test_ros2_launch_runs_the_file_and_ctrl_c_ends_it_cleanly(file, recording, rig, tmp_path):
    given = {
        "case_a": {"mode": "sequential"},
        "case_b": {},
        "replay": recording | {"loop": "true"},
        "tracking": {"config": recording["config"], "robot": "rear cam"},
    }[file]
    tracks = rig.listen("/tracks")
    reports = []
    rig.listen("/rosout", "rcl_interfaces/msg/Log", lambda entry: reports.append(entry.msg))
    command = ["ros2", "launch", "plmb_tracker", f"{file}.launch.py"]
    with (tmp_path / "said.txt").open("w") as log:
        process = subprocess.Popen(
            command + [f"{key}:={value}" for key, value in given.items()],
            stdout=log,
            stderr=log,
            env=os.environ
            | {"ROS_DOMAIN_ID": str(rig.processes.domain), "ROS_HOME": str(tmp_path)},
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    try:
        if file == "tracking":
            rig.wait(lambda: any("silent on /rear_cam/detections" in text for text in reports))
        else:
            rig.wait(lambda: any(message.tracks for message in tracks))
    finally:
        os.killpg(process.pid, signal.SIGINT)
        process.wait(60)
    said = (tmp_path / "said.txt").read_text()
    assert said.count("process has finished cleanly") == len(launch_plan(file, given).nodes), said
