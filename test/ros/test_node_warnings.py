"""What real nodes make of an implausible result, and of a radar's bad return."""

import time

import numpy as np
from rig import SECOND, START, build, configured

from plmb_tracker.cli.main import main
from plmb_tracker.files.csv.writing import write_detections
from plmb_tracker.inputs.definitions import MESSAGE_TYPES
from plmb_tracker.models.scan import Scan
from plmb_tracker.outputs.encode import extended_message
from plmb_tracker.outputs.sensor_messages import laser_message

UNTRACKED = "have no track"


def standing(steps, noise):
    """Return a radar's scans of one target. The tenth has a range that is no number."""
    rng = np.random.default_rng(0)
    return [
        Scan(
            "sensor_1",
            START + step * SECOND // 10,
            rng.normal([[np.nan if step == 10 else 5.0, 1.0]], noise),
            range_rates=np.zeros(1),
        )
        for step in steps
    ]


def test_a_tracker_logs_it_once_and_warns_until_it_ends(rig):
    tracks = rig.listen("tracks")
    rig.start(configured(sensor={"noise": 0.001, "type": "extended_scan", "pose": [0, 0, 0]}))
    publisher = rig.publisher("sensor_1/detections", "plmb_tracker/msg/ExtendedScan")
    rig.wait_watched("fusion")
    for steps, noise in ((range(120), 0.2), (range(120, 250), 0.001)):
        for step, scan in zip(steps, standing(steps, noise)):
            publisher.publish(extended_message(build, scan, "map", scan.stamp))
            rig.wait(lambda step=step: len(tracks) > step)
        is_wrong = noise > 0.1
        rig.wait(lambda w=is_wrong: (UNTRACKED in rig.health["tracker_sensor_1"].message) == w)
    assert rig.drops("tracker_sensor_1") == {"bad detections": 1}
    assert rig.processes.log("tracker_sensor_1").count(UNTRACKED) == 1


def test_live_names_it_as_track_does(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    write_detections("in.csv", standing(range(11, 90), 0.2))
    (tmp_path / "config.yaml").write_text("{mode: sequential, sensor: {noise: 0.001}}")
    said = []
    for command in ("track", "live"):
        assert main([command, "in.csv", "--config", "config.yaml"]) == 0
        said.append([line for line in capfd.readouterr().err.splitlines() if "first at" in line])
    assert said[0] == said[1] and UNTRACKED in said[0][0]


def test_a_laser_with_no_valid_return_is_named_for_as_long_as_that_lasts(rig):
    rig.start(configured(mode="sequential"), use_sim_time=False)
    laser = rig.publisher("sensor_1/detections", MESSAGE_TYPES["laser_scan"])
    angles = np.linspace(-1, 1, 90)

    def is_named(distance):
        header = build.header(time.time_ns(), "map")
        laser.publish(laser_message(build, header, angles, np.full(90, distance), 10.0))
        rig.spin(0.05)
        return "sensor_1: its scans hold no valid return; unless" in rig.health["tracker"].message

    rig.wait(lambda: is_named(3000.0))  # as from a driver that gives millimetres
    rig.wait(lambda: not is_named(3.0))
