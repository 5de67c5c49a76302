"""What the launch files start, and the real launch tool where it is installed."""

import contextlib
import importlib.util
import os
import shutil
import signal
import subprocess

import numpy as np
import pytest

from plmb_tracker.errors import InputError
from plmb_tracker.files.csv.writing import write_detections
from plmb_tracker.inputs.decoding.decode import decode
from plmb_tracker.inputs.definitions import MESSAGE_TYPES
from plmb_tracker.inputs.topic_names import sensor_namespaces
from plmb_tracker.models.foreground import Foreground
from plmb_tracker.models.scan import Scan
from plmb_tracker.ros.launching import launch_plan
from plmb_tracker.settings import Settings
from plmb_tracker.times import stamp_of

TRACKERS = [f"tracker_sensor_{n}" for n in range(1, 5)]
PEERS = [f"fusion_sensor_{n}" for n in range(1, 5)]
OF_NODE = ("sensor_name", "use_sim_time")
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


def test_with_no_config_one_tracker_looks_for_sensors_and_rviz_waits_for_its_frame():
    plan = launch_plan("tracking", {"rviz": "true", "topics": "/scan,/boxes", "managed": "true"})
    wanted = {"topics": "/scan,/boxes", "use_sim_time": False, "managed": True}
    assert plan.nodes == [("tracker", "tracker", wanted)]
    assert plan.rviz and "-f" not in plan.rviz


def test_a_guest_starts_no_centre_of_its_own(tmp_path):
    (tmp_path / "own.yaml").write_text("sensor_names: [echo]\nnetwork: {join: true}")
    plan = launch_plan("tracking", {"config": str(tmp_path / "own.yaml")})
    assert [node.name for node in plan.nodes] == ["tracker_echo"]


def test_replay_points_the_trackers_at_the_player_and_stretches_their_waits(recording):
    *nodes, player = launch_plan("replay", recording | {"rate": "4"}).nodes
    assert [node.name for node in nodes] == ["tracker_sensor_1", "tracker_rear_cam", "fusion"]
    assert player.parameters["sensors.1.topic"] == "/radar/points"
    for node in nodes:
        assert node.parameters["use_sim_time"] is True
        assert (node.parameters["sensors.1.topic"], node.parameters["sensors.1.type"]) == (
            "sensor_1/full_scan",
            "full_scan",
        )
        assert node.parameters["network.timeout"] == 4 * Settings().network.timeout


def test_replay_brings_a_lasers_foreground_to_its_tracker_beside_the_detections(rig, tmp_path):
    from samples import laser, write_bag

    from plmb_tracker.ros.replay.player import ScanPublisher

    entries = [("/scan", n * 10**8, laser(n * 10**8, "laser")) for n in range(1, 6)]
    tracker, _ = launch_plan("replay", {"bag": str(write_bag(tmp_path / "in", entries))}).nodes
    settings = Settings.from_dict({k: v for k, v in tracker.parameters.items() if k not in OF_NODE})
    own = settings.of_sensor("scan")
    whole = rig.listen(own.topic, MESSAGE_TYPES[own.type])
    plain = rig.listen("scan/detections", MESSAGE_TYPES["oriented_scan"])
    found = Foreground(np.ones((1, 3)) / 3, *np.zeros((5, 1)), np.array([0.1, 2.0], np.float32))
    player, scan = (
        ScanPublisher(rig.node, settings),
        Scan("scan", 1, found.points, foreground=found),
    )
    rig.wait(lambda: player.publish(1, [scan]) or (whole and plain))
    np.testing.assert_equal(vars(decode(own.type, whole[0]).foreground), vars(found))
    assert plain[0] == whole[0].oriented


def test_rviz_on_one_robot_shows_that_robots_view():
    given = {"config": "case_b", "mode": "consensus", "robot": "sensor_2", "rviz": "true"}
    arguments = launch_plan("tracking", given).rviz
    assert os.path.isfile(arguments[arguments.index("-d") + 1])
    assert "markers:=sensor_2/markers" in arguments
    assert not launch_plan("tracking", given | {"rviz": "false"}).rviz


@pytest.mark.parametrize(
    ("file", "given", "complaint"),
    [
        ("tracking", {"mode": "consensus"}, "config: none names the sensors"),
        ("tracking", {"config": "case_b", "topics": "/scan"}, "topics: case_b names its sensors"),
        ("tracking", {"config": "case_c"}, "case_c: no such file"),
        ("case_b", {"mode": "ring"}, "mode: 'ring' is not one of"),
        ("case_b", {"rate": "0"}, "rate: 0 is out of range"),
        ("case_b", {"robot": "centre", "mode": "consensus"}, "robot: 'centre' has no node"),
        ("case_b", {"namespace": "robot-1"}, "namespace: 'robot-1' is no ROS name"),
        ("case_b", {"namespace": "fleet/1"}, "namespace: 'fleet/1' is no ROS name"),
        ("tracking", {"config": "case_b", "use_sim_time": "2"}, "use_sim_time: expected true or"),
        ("replay", {"config": "case_b"}, "bag: none given"),
        ("replay", {"bag": "nowhere.mcap"}, "nowhere.mcap: no such file"),
    ],
)
def test_a_bad_argument_is_refused_by_name(file, given, complaint):
    with pytest.raises(InputError, match=complaint):
        launch_plan(file, given)


@pytest.mark.parametrize(
    ("given", "pushed", "full"),
    [
        ("", "", ""),
        ("/", "/fleet", ""),
        ("r1/", "", "/r1"),
        ("", "/fleet", "/fleet"),
        ("r1", "/fleet", "/fleet/r1"),
        ("r1", "/fleet/r1", "/fleet/r1"),
        ("r1", "/tr1", "/tr1/r1"),
        ("/r1", "/fleet", "/r1"),
    ],
)
def test_the_namespace_goes_under_a_pushed_one_and_never_twice(given, pushed, full):
    plan = launch_plan(
        "tracking", {"config": "case_b", "namespace": given, "ros_namespace": pushed}
    )
    assert (plan.namespace, plan.remaps) == (full, {}), "a robot's clock and tf stay global"


def test_rosbag2_plays_the_inputs_and_the_clock_into_the_namespace(
    recording, tmp_path, monkeypatch
):
    (tmp_path / "ros2bag.py").touch()  # the plan asks only whether it is installed
    monkeypatch.syspath_prepend(tmp_path)
    plan = launch_plan("replay", recording | {"player": "rosbag2", "namespace": "left"})
    moved = ["/clock", "/radar/points", "/rear_cam/detections", "/tf", "/tf_static"]
    assert plan.remaps == {topic: f"/left{topic}" for topic in moved}
    assert plan.bag_player[-6:] == ["--remap", *(f"{topic}:=/left{topic}" for topic in moved)]
    assert "--remap" not in launch_plan("replay", recording | {"player": "rosbag2"}).bag_player


@pytest.mark.parametrize(
    ("in_file", "argument", "wanted"),
    [("", "", False), ("true", "", True), ("true", "false", False), ("false", "True", True)],
)
def test_use_sim_time_is_the_files_unless_it_is_given(in_file, argument, wanted, tmp_path):
    (tmp_path / "own.yaml").write_text("period: 1\n" + (in_file and f"use_sim_time: {in_file}"))
    given = {"config": str(tmp_path / "own.yaml"), "use_sim_time": argument, "rviz": "true"}
    plan = launch_plan("tracking", given)
    assert [node.parameters["use_sim_time"] for node in plan.nodes] == [wanted] * 2
    assert f"use_sim_time:={str(wanted).lower()}" in plan.rviz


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


@contextlib.contextmanager
def launched(file, given, rig, log):
    """Run `ros2 launch`, and press Ctrl-C afterwards if it still runs."""
    command = ["ros2", "launch", "plmb_tracker", f"{file}.launch.py"]
    with log.open("w") as output:
        process = subprocess.Popen(
            command + [f"{key}:={value}" for key, value in given.items()],
            stdout=output,
            stderr=output,
            env=os.environ
            | {"ROS_DOMAIN_ID": str(rig.processes.domain), "ROS_HOME": str(log.parent)},
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    try:
        yield process
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGINT)
        process.wait(60)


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
    with launched(file, given, rig, tmp_path / "said.txt"):
        if file == "tracking":
            rig.wait(lambda: any("silent on /rear_cam/detections" in text for text in reports))
        else:
            rig.wait(lambda: any(message.tracks for message in tracks))
    said = (tmp_path / "said.txt").read_text()
    assert said.count("process has finished cleanly") == len(launch_plan(file, given).nodes), said


@needs_launch
def test_ros2_launch_replays_in_a_namespace_and_ends_after_the_last_tracks(
    recording, rig, tmp_path
):
    tracks = rig.listen("tracks")
    given = recording | {"namespace": rig.processes.namespace, "rate": "3"}
    with launched("replay", given, rig, tmp_path / "said.txt") as process:
        rig.wait(lambda: process.poll() is not None)
    said = (tmp_path / "said.txt").read_text()
    assert (process.returncode, said.count("process has finished cleanly")) == (0, 5), said
    assert (stamp_of(tracks[-1].header.stamp), len(tracks[-1].tracks)) == (29 * 10**8, 1)
