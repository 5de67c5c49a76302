"""Files that version 1 wrote open whole. What they hold is read here with `csv` and `yaml`."""

import csv
import gzip
import importlib
import json
import shutil
from decimal import Decimal

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from released import VERSION_1

from plmb_tracker.cli.main import main
from plmb_tracker.files.config_file import load_settings
from plmb_tracker.files.csv.reading import read_positions
from plmb_tracker.files.inputs import open_input
from plmb_tracker.messages.encode import tracks_from_message
from plmb_tracker.ros.availability import why_no_nodes

BAG_MODULE = "plmb_tracker.files.bags.bag"  # imports only where rosbags is installed
ROUNDING = 1e-6  # of the numbers in a CSV
SCAN_COVARIANCE = np.diag([0.01, 0.02, 0.03])  # of each detection in scans.mcap
SIZE = ("size_x", "size_y", "size_z")
# Each recording, a CSV of the same scans, and a configuration for it.
RECORDINGS = {
    "detections.csv": ("detections.csv", VERSION_1 / "init.yaml"),
    "scans.mcap": ("detections.csv", VERSION_1 / "init.yaml"),
    "simulated/detections.csv": ("simulated/detections.csv", "case_a"),
    "simulated/bag": ("simulated/detections.csv", "case_a"),
}


@pytest.fixture
def stored(tmp_path):
    """Return a function that gives the path of a stored file, in an unpacked copy."""
    folder = shutil.copytree(VERSION_1, tmp_path / "version_1")
    for packed in list(folder.rglob("*.gz")):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
        packed.unlink()

    def path_of(name):
        if not name.endswith(".csv"):
            pytest.importorskip("rosbags")
        return folder / name

    return path_of


def rows_by(name, *columns):
    """Return a CSV's rows by their stamp in ns and any further columns."""
    groups = {}
    with (VERSION_1 / name).open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            key = (int(Decimal(row["time"]) * 10**9), *(row[column] for column in columns))
            groups.setdefault(key, []).append(row)
    return groups


def assert_columns(values, rows, *columns):
    """Compare an array with those of the columns that the file has."""
    if present := [column for column in columns if column in rows[0]]:
        expected = [[float(row[column]) for column in present] for row in rows]
        found = np.reshape(values, (len(rows), -1))[:, : len(present)]
        assert_allclose(found, expected, rtol=0, atol=ROUNDING, err_msg=str(columns))


def assert_tracks_are_those_of_the_csv(messages):
    rounds = rows_by("tracks.csv")
    decoded = [tracks_from_message(message, 3) for message in messages]
    assert [(tracks.stamp,) for tracks in decoded] == list(rounds)
    assert {message.header.frame_id for message in messages} == {"map"}
    for tracks, rows in zip(decoded, rounds.values()):
        assert tracks.labels == [row["label"] for row in rows]
        assert list(tracks.categories) == [row["class"] for row in rows]
        assert_columns(tracks.positions, rows, "x", "y", "z")
        assert_columns(tracks.velocities, rows, "vx", "vy", "vz")
        assert_columns(tracks.sizes, rows, *SIZE)
        assert_columns(tracks.presence, rows, "gamma")
        assert_allclose(tracks.absence, [float(row["tau"]) for row in rows], rtol=1e-5)
        # Both targets were seen in every round from the first.
        assert set(tracks.born) == {decoded[0].stamp}
        assert set(tracks.last_seen) == {tracks.stamp}
        assert (np.linalg.eigvalsh(tracks.covariances) > 0).all()


def test_a_configuration_from_init_keeps_every_value():
    path = VERSION_1 / "init.yaml"
    written = {}
    for key, value in yaml.safe_load(path.read_bytes())["/**"]["ros__parameters"].items():
        is_group = isinstance(value, dict)
        written |= {f"{key}.{leaf}": v for leaf, v in value.items()} if is_group else {key: value}
    read = json.loads(json.dumps(load_settings(path).to_dict()))  # tuples become lists
    assert {key: read[key] for key in written} == written


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording_gives_every_scan_as_it_was_stored(name, stored):
    table, config = RECORDINGS[name]
    expected = rows_by(table, "sensor")
    settings = load_settings(config).updated({"sensor_names": sorted({s for _, s in expected})})
    scans = list(open_input(stored(name), settings).scans())
    assert sorted((scan.stamp, scan.sensor) for scan in scans) == sorted(expected)
    for scan in scans:
        rows = expected[scan.stamp, scan.sensor]
        assert_columns(scan.sensor_position, rows[:1], "sensor_x", "sensor_y", "sensor_z")
        assert_columns(scan.sensor_yaw, rows[:1], "sensor_yaw")
        rows = sorted((row for row in rows if row["x"]), key=lambda row: float(row["x"]))
        assert len(scan.positions) == len(rows)
        if not rows:
            continue
        order = scan.positions[:, 0].argsort()
        assert_columns(scan.positions[order], rows, "x", "y", "z")
        if "class" in rows[0]:
            assert list(scan.categories[order]) == [row["class"] for row in rows]
            assert_columns(scan.scores[order], rows, "score")
            assert_columns(scan.sizes[order], rows, *SIZE)
        if name == "scans.mcap":
            assert_allclose(scan.covariances, [SCAN_COVARIANCE] * len(rows))


@pytest.mark.parametrize("name", RECORDINGS)
def test_the_command_tracks_all_of_a_recording(name, stored, tmp_path, capsys):
    scans = rows_by(RECORDINGS[name][0], "sensor")
    assert main(["track", str(stored(name)), "--out", str(tmp_path / "out.csv"), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["sensors"] == len({sensor for _, sensor in scans})
    assert summary["scans"] == len(scans)
    assert summary["detections"] == sum(bool(row["x"]) for rows in scans.values() for row in rows)


@pytest.mark.parametrize(
    ("name", "identity"), [("tracks.csv", "label"), ("simulated/truth.csv", "id")]
)
def test_tracks_and_truth_give_every_row_as_it_was_stored(name, identity):
    expected, frames = rows_by(name), read_positions(VERSION_1 / name)
    assert [(frame.stamp,) for frame in frames] == list(expected)
    for frame, rows in zip(frames, expected.values()):
        assert list(frame.ids) == [row[identity] for row in rows]
        assert_columns(frame.positions, rows, "x", "y", "z")
        assert_columns(frame.velocities, rows, "vx", "vy", "vz")


def test_a_bag_of_tracks_opens_with_no_ros(stored):
    path = stored("tracks.mcap")
    bag = importlib.import_module(BAG_MODULE).Bag(path)
    topics = [topic for topic in bag.counts if topic.name == "/tracks"]
    assert_tracks_are_those_of_the_csv([message for _, message in bag.messages(topics)])


def test_a_bag_of_tracks_plays_into_the_built_message(stored):
    """A subscriber decodes with today's layout, and never sees the one that the bag holds."""
    if reason := why_no_nodes():
        pytest.skip(reason)
    path = stored("tracks.mcap")
    from rclpy.serialization import deserialize_message
    from rosbags.highlevel import AnyReader

    from plmb_tracker.msg import TrackArray

    with AnyReader([path]) as bag:
        records = [bytes(data) for source, _, data in bag.messages() if source.topic == "/tracks"]
    assert_tracks_are_those_of_the_csv([deserialize_message(data, TrackArray) for data in records])
