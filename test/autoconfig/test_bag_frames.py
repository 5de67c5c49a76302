"""Bags with a tf topic for each robot, and bags in a camera's optical frame."""

import numpy as np
import pytest
from samples import MS, S, poses, tf, write_bag

from plmb_tracker.cli.main import main
from plmb_tracker.files.config_file import load_settings
from plmb_tracker.files.inputs import open_input
from plmb_tracker.inputs.intake import Intake
from plmb_tracker.inputs.topic_names import detection_topics, tf_topics
from plmb_tracker.settings import Settings

PERSON = (5.0, 2.0)
STAMPS = range(S, 2 * S, 100 * MS)


def robot(name, x, prefix="", **topics):
    """A robot at (x, 1) that sees PERSON. `topics` moves its map, odom, mount or people."""
    own = {"map": "tf", "odom": "tf", "mount": "tf_static", "people": "people"}
    topics = {key: f"{name}/{topic}" for key, topic in own.items()} | topics
    odom, base, laser = (prefix + frame for frame in ("odom", "base_link", "laser"))
    entries = [(topics["mount"], S, tf(0, base, laser, (0, 0.5)))]
    for stamp in STAMPS:
        entries += [
            (topics["map"], stamp, tf(stamp, "map", odom, (x, 0))),
            (topics["odom"], stamp, tf(stamp, odom, base, (0, 0.5))),
            (topics["people"], stamp, poses(stamp, laser, [(PERSON[0] - x, PERSON[1] - 1)])),
        ]
    return [entry for entry in entries if entry[0]]


def assert_all_see(scans, count, expected=PERSON):
    np.testing.assert_allclose([s.positions[0, :2] for s in scans], [expected] * count, atol=1e-9)


def scans_of_a_node(entries, settings):
    """Feed an intake only the topics that a node subscribes to."""
    intake, scans = Intake(settings, pytest.fail), []
    sensors = {"/" + topic.lstrip("/"): name for name, topic in detection_topics(settings).items()}
    for topic, now, message in sorted(entries, key=lambda entry: entry[1]):
        tree = topic.removesuffix("_static")
        if topic in sensors:
            scans += intake.add(sensors[topic], "pose_array", message, now)
        elif tree in ("/tf", *tf_topics(settings).values()):
            scans += intake.add_transforms(message, tree != topic, now, tree)
    return scans


def initialized(path, capsys):
    assert main(["init", str(path)]) == 0
    path.with_suffix(".yaml").write_text(capsys.readouterr().out, encoding="utf-8")
    return load_settings(path.with_suffix(".yaml"))


TEAMS = {
    "nav2": lambda name, x: robot(name, x),
    "prefixed": lambda name, x: robot(name, x, f"{name}/"),
    "map on /tf": lambda name, x: robot(name, x, f"{name}/", map="/tf"),
    "mount on /tf_static": lambda name, x: robot(name, x, f"{name}/", mount="/tf_static"),
    "one with no namespace": lambda name, x: robot(name.replace("/r1", ""), x),
    "name at the end": lambda name, x: robot(name, x, people=f"/people{name}"),
    "name in no topic": lambda name, x: robot(name, x, f"{name}/", people=f"/seen{x}"),
}


@pytest.mark.parametrize("team", TEAMS)
def test_the_file_from_init_places_each_robot_offline_and_live(tmp_path, capsys, team):
    entries = TEAMS[team]("/r1", 0) + TEAMS[team]("/r2", 9)
    settings = initialized(write_bag(tmp_path / "in", entries), capsys)
    assert_all_see(open_input(tmp_path / "in", None).scans(), 20)
    assert_all_see(open_input(tmp_path / "in", settings).scans(), 20)
    assert_all_see(scans_of_a_node(entries, settings), 20)


@pytest.mark.parametrize(
    "team", [*TEAMS.values(), lambda name, x: robot(name, x, f"{name}/", map="/slam/tf")]
)
def test_a_configuration_with_no_tf_topic_works_on_a_bag(tmp_path, team):
    entries = team("/r1", 0) + team("/r2", 9)
    topics = sorted({topic for topic, _, _ in entries if "tf" not in topic})
    sensors = {name: {"topic": topic} for name, topic in zip("ab", topics)}
    settings = Settings.from_dict({"sensor_names": ["a", "b"], "sensors": sensors})
    assert_all_see(open_input(write_bag(tmp_path / "in", entries), settings).scans(), 20)


def test_a_topic_that_no_node_would_hear_is_noted(tmp_path):
    recording = open_input(write_bag(tmp_path / "in", robot("/r1", 3, map="/slam/tf")), None)
    assert_all_see(recording.scans(), 10)
    assert "relay them to /tf" in "\n".join(recording.notes)


@pytest.mark.parametrize("other", ["/r2", ""])
def test_a_robot_with_no_map_never_takes_another_robots(tmp_path, other):
    entries = robot("/r1", 0, map="") + robot(other, 9)
    recording = open_input(write_bag(tmp_path / "in", entries), None)
    scans = list(recording.scans())
    apart = [scan for scan in scans if scan.carrier.pose is None]
    assert {scan.sensor for scan in apart} == {"r1_people"}
    assert_all_see([scan for scan in scans if scan.carrier.pose], 10)


def test_a_tree_that_is_relayed_to_tf_and_completed_there_is_taken_from_tf(tmp_path):
    entries = robot("/r1", 3, map="") + robot("", 3, people="")
    assert_all_see(open_input(write_bag(tmp_path / "in", entries), None).scans(), 10)


def test_two_robots_odom_frames_are_not_one_world(tmp_path):
    entries = robot("/r1", 0, map="") + robot("/r2", 9, map="")
    recording = open_input(write_bag(tmp_path / "in", entries), None)
    assert (recording.settings.frame, recording.settings.sensor_names) == ("odom", ("r1_people",))


def test_a_guess_between_trees_is_named_and_tf_topic_settles_it(tmp_path, caplog):
    entries = robot("/r1", 0, people="") + robot("/r2", 9, people="/people")
    open_input(write_bag(tmp_path / "in", entries), None)
    assert "is a guess; set sensors.people.tf_topic" in caplog.text
    for topic in ("/r2/tf", "r2/tf"):
        settings = Settings.from_dict({"sensor.tf_topic": topic})
        assert_all_see(open_input(tmp_path / "in", settings).scans(), 10)


def test_a_stray_first_frame_is_not_the_world(tmp_path):
    entries = [("/people", t, poses(t, "laser" if t > S else "typo")) for t in STAMPS]
    assert open_input(write_bag(tmp_path / "in", entries), None).settings.frame == "laser"


def camera(frame):
    """A person 4 m ahead of the camera, 1 m to its right and 0.3 m below it."""
    return [("/people", stamp, poses(stamp, frame, [(1, 0.3, 4)])) for stamp in STAMPS]


@pytest.mark.parametrize("frame", ["cam_optical", "/camera_rgb_optical_frame", "r1/Cam_Optical"])
def test_a_camera_with_no_tf_is_tracked_on_the_ground(tmp_path, capsys, caplog, frame):
    settings = initialized(write_bag(tmp_path / "in", camera(frame)), capsys)
    assert_all_see(scans_of_a_node(camera(frame), settings), 10, (4, -1))
    stored = settings.updated({"frame": frame})
    for given in (None, settings, stored):
        recording = open_input(tmp_path / "in", given)
        assert_all_see(recording.scans(), 10, (4, -1))
        assert recording.settings.frame == settings.frame
    assert caplog.text.count("is an optical frame, so tracks are in") == 1
    assert_all_see(
        open_input(tmp_path / "in", stored.updated({"dimensions": 3})).scans(), 10, (1, 0.3)
    )


def test_a_tree_whose_root_is_optical_is_levelled_whole(tmp_path):
    mount = tf(0, "cam_optical", "lidar", (0, 0, 1), (0.5, -0.5, 0.5, 0.5))  # 1 m ahead, level
    entries = [*camera("cam_optical"), ("/tf_static", S, mount)]
    entries += [("/legs", stamp, poses(stamp, "lidar", [(3, -1)])) for stamp in STAMPS]
    assert_all_see(open_input(write_bag(tmp_path / "in", entries), None).scans(), 20, (4, -1))
