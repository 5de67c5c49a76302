"""`plmb init` and `plmb track` on small bags of a robot's laser."""

import csv
import subprocess
import sys

import numpy as np
import pytest
from rooms import beams_at, ranges_in_room, ranges_with_walker
from samples import MS, S, build, mounted, odometry, poses, write_bag

from plmb_tracker.autoconfig.survey_geometry import laser_view
from plmb_tracker.cli.main import main
from plmb_tracker.files.config_file import load_settings
from plmb_tracker.files.inputs import open_input
from plmb_tracker.outputs.sensor_messages import laser_message
from plmb_tracker.settings import Settings

STAMPS = range(S, 5 * S, 100 * MS)
ANGLES = np.radians(np.arange(-90, 91))
MOUNT = ("/tf_static", S, mounted("base_link", "laser", (0, 0, 0.2)))


def scan(t, frame, ranges, angles=ANGLES):
    return laser_message(build, build.header(t, frame), angles, ranges, 12.0)


def walker(t, x=3.0):
    return x, 0.7 * t / S - 2


def last_tracks(tmp_path, entries):
    out = tmp_path / "tracks.csv"
    assert main(["track", str(write_bag(tmp_path / "in", entries)), "--out", str(out)]) == 0
    with out.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["label"]]
    return sorted({row["label"]: (float(row["x"]), float(row["y"])) for row in rows}.values())


def initialized(tmp_path, entries, capsys):
    assert main(["init", str(write_bag(tmp_path / "in", entries))]) == 0
    printed = capsys.readouterr()
    (tmp_path / "init.yaml").write_text(printed.out, encoding="utf-8")
    return load_settings(tmp_path / "init.yaml"), printed


def driving(mount):
    entries = [MOUNT] * mount
    for t in STAMPS:
        origin = (0.3 * t / S, 0, 0)
        ranges = ranges_with_walker(beams_at(ANGLES), walker(t), origin, t)
        entries += [("/odom", t, odometry(t, origin)), ("/scan", t, scan(t, "laser", ranges))]
    return entries


def test_two_lasers_on_one_topic_each_follow_their_walker(tmp_path):
    lasers = (("front", 0.0, 3), ("rear", np.pi, -3))
    entries = [("/tf_static", S, mounted("odom", f, (0, 0, 0), yaw=yaw)) for f, yaw, _ in lasers]
    for t in STAMPS:
        for frame, yaw, x in lasers:
            ranges = ranges_with_walker(beams_at(ANGLES + yaw), walker(t, x), seed=t)
            entries.append(("/scan", t, scan(t, frame, ranges)))
    expected = [walker(STAMPS[-1], x) for x in (-3, 3)]
    np.testing.assert_allclose(last_tracks(tmp_path, entries), expected, atol=0.3)
    assert open_input(tmp_path / "in", None).count == 2 * len(STAMPS)


@pytest.mark.parametrize("mount", [True, False])
def test_with_only_an_odometry_topic_the_walker_is_tracked_in_odom(tmp_path, capsys, mount):
    np.testing.assert_allclose(
        last_tracks(tmp_path, driving(mount)), [walker(STAMPS[-1])], atol=0.3
    )
    said = capsys.readouterr().err.splitlines()
    assert len(said) == len(set(said)) <= 6
    assert sum("through /odom" in line for line in said) == 1
    assert sum("taken to be at 'base_link'" in line for line in said) == (not mount)


def test_a_configured_sensor_gets_the_odometry_too_and_a_wrong_topic_is_named(tmp_path, caplog):
    path = write_bag(tmp_path / "in", driving(mount=True))
    settings = Settings.from_dict({"frame": "odom", "sensor.topic": "/scan"})
    assert len(list(open_input(path, settings).scans())) == len(STAMPS)
    with pytest.raises(ValueError, match="tf does not connect"):
        list(open_input(path, settings.updated({"sensor.odom_topic": "/odmo"})).scans())
    assert "Odometry on /odmo; check odom_topic" in caplog.text


def test_init_takes_a_lasers_view_from_its_message_and_not_from_the_walker(tmp_path, capsys):
    sensor = initialized(tmp_path, driving(mount=True), capsys)[0].of_sensor("scan")
    assert (sensor.view, sensor.view_range, sensor.odom_topic) == ("sector", (0, 12), "/odom")
    assert sensor.view_angle == pytest.approx(np.pi, abs=0.03)


def test_an_empty_room_gives_a_whole_view_and_no_warning(tmp_path, capsys):
    angles = np.radians(np.arange(360))
    room = ((t, ranges_in_room(beams_at(angles), seed=t)) for t in STAMPS)
    entries = [("/scan", t, scan(t, "laser", ranges, angles)) for t, ranges in room]
    settings, printed = initialized(tmp_path, entries, capsys)
    assert settings.sensor.view == "sector" and settings.sensor.view_angle >= 2 * np.pi
    assert "warning" not in (printed.out + printed.err).lower()


def test_a_lopsided_scan_is_within_its_view_and_one_with_no_reach_states_none():
    message = scan(S, "laser", np.ones(3), np.array([1.0, 0.5, 0.0]))
    assert laser_view(message)["view_angle"] == 2.5
    message.range_max = np.inf
    assert laser_view(message) == {}


def test_init_prints_a_warning_once_on_a_terminal(tmp_path):
    path = write_bag(tmp_path / "in", [("/people", S, poses(S, "map"))])
    command = [sys.executable, "-m", "plmb_tracker.cli", "init", path]
    assert subprocess.check_output(command, stderr=subprocess.STDOUT).count(b"too few scans") == 1


def test_each_topic_of_a_bag_that_gives_nothing_is_named_with_its_own_cause(tmp_path, capsys):
    point = build("geometry_msgs/msg/PointStamped")
    entries = []
    for t in STAMPS[:9]:
        room = scan(t, "laser", ranges_in_room(beams_at(ANGLES), seed=t))
        entries += [("/scan", t, room), ("/target", t, point), ("/eye", t, poses(t, "laser", []))]
        entries.append(("/legs", t, poses(t, "laser", [walker(t)])))
    last_tracks(tmp_path, entries)
    said = capsys.readouterr().err
    assert "not using /target: geometry_msgs/msg/PointStamped is no input type" in said
    assert "scan gives nothing: nothing has been seen to move" in said
    assert "eye gives nothing: no message has held" in said and "legs gives" not in said
