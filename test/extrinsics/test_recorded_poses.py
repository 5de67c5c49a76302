"""What the commands make of a bag whose sensors are misplaced, or whose map jumps."""

import csv
import json

import numpy as np
import pytest
from halls import PEOPLE, A, B, C, about, assert_near
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from rooms import beams_at, ranges_with_walker
from samples import MS, S, build, mounted, poses, tf, write_bag, yawed

from plmb_tracker.cli.main import main
from plmb_tracker.evaluation.plots import _TINTS
from plmb_tracker.files.config_file import load_settings
from plmb_tracker.models.rigid import UNMOVED, Rigid
from plmb_tracker.outputs.sensor_messages import laser_message

JUMP = Rigid.of((1.5, 0.5, 0.4))


def seen(topic, frame, pose, step):
    stamp, noise = S + step * 100 * MS, np.random.default_rng([step, *topic.encode()]).normal
    places = [pose.inverse()(person(step / 10)) + complex(*noise(0, 0.03, 2)) for person in PEOPLE]
    return topic, stamp, poses(stamp, frame, [(z.real, z.imag) for z in places])


def mount(parent, frame, pose, height=0.0):
    return "/tf_static", S, mounted(parent, frame, (*pose.values[:2], height), yaw=pose.yaw)


def rounds_of(path):
    rounds = {}
    for row in csv.DictReader(path.read_text().splitlines()):
        if row["label"]:
            place = complex(float(row["x"]), float(row["y"]))
            rounds.setdefault(round(float(row["time"]) - 1, 1), {})[row["label"]] = place
    return rounds


def assert_on_the_people(rounds, since, frame=lambda _: UNMOVED):
    later = {time: tracks for time, tracks in rounds.items() if time >= since}
    assert len({label for tracks in later.values() for label in tracks}) == len(PEOPLE)
    for time, tracks in later.items():
        truth = np.array([frame(time)(person(time)) for person in PEOPLE])
        assert abs(truth[:, None] - list(tracks.values())).min(axis=1).max() < 0.3


def test_init_prints_poses_with_which_the_next_start_is_right_at_once(tmp_path, capsys):
    entries = [mount("map", "a", A), mount("map", "b", about(B.shift, 6, 0.5) @ B, height=1.2)]
    for step in range(100):
        entries += [seen(f"/{n}/people", n, pose, step) for n, pose in zip("abc", (A, B, C))]
    bag, config = str(write_bag(tmp_path / "bag", entries)), tmp_path / "room.yaml"
    assert main(["init", bag]) == 0
    config.write_text(capsys.readouterr().out)
    first, second, third = (sensor.pose for sensor in load_settings(config).of_sensors)
    assert (first, second[2:5], len(third)) == ((), (1.2, 0, 0), 3)
    assert_near(Rigid.of((*second[:2], second[5])), B)
    assert_near(Rigid.of(third), C)
    assert "# c_people: corrected pose: x " in config.read_text()

    out = tmp_path / "tracks.csv"
    assert main(["track", bag, "--config", str(config), "--out", str(out), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["poses"], summary["warnings"]) == ({}, [])
    assert_on_the_people(rounds_of(out), since=0.5)


@pytest.mark.parametrize("options", [[], ["--smooth"]])
def test_the_tracks_jump_with_the_map_and_keep_their_labels(tmp_path, options):
    def frame(time):
        return JUMP if time > 3.05 else UNMOVED

    entries = [mount("odom", "base_link", A)]
    for step in range(60):
        (x, y, yaw), stamp = frame(step / 10).values, S + step * 100 * MS
        entries += [("/tf", stamp, tf(stamp, "map", "odom", (x, y, 0), yawed(yaw)))]
        entries += [seen("/people", "base_link", A, step)]
    bag, out = write_bag(tmp_path / "bag", entries), tmp_path / "tracks.csv"
    assert main(["track", str(bag), "--out", str(out), *options]) == 0
    assert_on_the_people(rounds_of(out), 0.5, frame)


def test_plot_draws_each_sensors_scans_in_its_own_tint(tmp_path):
    entries = []
    for name, first in (("left", 0.0), ("right", -np.pi)):
        angles = first + np.linspace(0, np.pi, 180)
        entries.append(mount("map", name, UNMOVED))
        for step in range(10):
            stamp, ranges = (
                S + step * 100 * MS,
                ranges_with_walker(beams_at(angles), (9, 9), seed=step),
            )
            entries.append(
                (
                    f"/{name}",
                    stamp,
                    laser_message(build, build.header(stamp, name), angles, ranges, 12.0),
                )
            )
    picture = tmp_path / "room.png"
    assert main(["plot", str(write_bag(tmp_path / "bag", entries)), "--out", str(picture)]) == 0
    pixels = imread(picture)[:-80, :, :3]  # without the legend
    rows = [np.nonzero(abs(pixels - to_rgb(tint)).max(axis=2) < 0.06)[0] for tint in _TINTS[:2]]
    assert min(map(len, rows)) > 50
    assert rows[0].max() < rows[1].min() + 10
