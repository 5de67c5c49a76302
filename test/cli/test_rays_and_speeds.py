"""Bearings and range rates in a CSV file, through `plmb track` and `plmb init`."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

from plmb_tracker.cli.main import main
from plmb_tracker.files.config_file import load_settings

POSE = "time,sensor,sensor_x,sensor_y,sensor_yaw"
TIMES = np.arange(1, 81) / 10


def walker(time):
    return complex(-3.0 + time, 2.0 - 0.5 * time)


def bearings_file(folder, cameras, unit=1.0, turn_rate=0.0):
    rng, lines = np.random.default_rng(0), [f"{POSE},bearing"]
    for time in TIMES:
        for name, (x, y, first_yaw) in cameras.items():
            yaw = first_yaw + turn_rate * time
            bearing = np.angle(walker(time) - complex(x, y)) - yaw + rng.normal(0, 0.01)
            lines.append(f"{time},{name},{x},{y},{yaw},{unit * bearing:.5f}")
    (folder / "in.csv").write_text("\n".join(lines))
    return str(folder / "in.csv")


def test_the_summary_shows_which_camera_is_misplaced(tmp_path, capsys):
    cameras = {"a": (0, -8, 1.5), "b": (9, 0, 3.0), "c": (-9, 1, 0.0), "d": (0, 9, -1.5)}
    file = Path(bearings_file(tmp_path, cameras))
    file.write_text(file.read_text().replace(",d,0,9,-1.5,", ",d,0,9,1.5,"))
    assert main(["track", str(file), "--out", str(tmp_path / "out.csv")]) == 0
    lines = re.findall(r"(\w): 80 detections in 80 scans, (\d+)% of", capsys.readouterr().err)
    matched = {name: int(part) > 70 for name, part in lines}
    assert matched == {"a": True, "b": True, "c": True, "d": False}


def rates_file(folder, factor):
    rng, lines = np.random.default_rng(0), [f"{POSE},x,y,range_rate"]
    for time in TIMES:
        x, y = rng.normal((0.0, 90.0 - 10.0 * time), 0.2)
        lines.append(f"{time},radar,0,0,0,{x:.3f},{y:.3f},{factor * rng.normal(-10, 0.1):.3f}")
    (folder / "in.csv").write_text("\n".join(lines))
    return str(folder / "in.csv")


def tracked(source, folder, *options):
    assert main(["track", source, "--out", str(folder / "out.csv"), *options]) == 0
    with open(folder / "out.csv", newline="") as file:
        return [row for row in csv.DictReader(file) if row["label"]]


TWO = {"left": (-10, -10, 0.8), "right": (10, -10, 2.4)}


@pytest.mark.parametrize("turn_rate", [0.0, 3.0], ids=["fixed", "unwrapped"])
def test_a_file_of_bearings_is_tracked_with_no_configuration(tmp_path, capsys, turn_rate):
    rows = tracked(bearings_file(tmp_path, TWO, turn_rate=turn_rate), tmp_path)
    assert len({row["label"] for row in rows}) == 1
    assert abs(complex(float(rows[-1]["x"]), float(rows[-1]["y"])) - walker(8.0)) < 0.3
    assert "no range" not in capsys.readouterr().err


@pytest.mark.parametrize("options", [(), ("--config", "people_laser")])
def test_a_camera_that_cannot_find_a_range_says_so_once(tmp_path, capsys, options):
    assert not tracked(bearings_file(tmp_path, {"left": TWO["left"]}), tmp_path, *options)
    assert capsys.readouterr().err.count("left: most of what it sees has no range") == 1


def test_degrees_are_refused(tmp_path, capsys):
    source = bearings_file(tmp_path, TWO, unit=180 / np.pi)
    assert main(["track", source, "--out", str(tmp_path / "out.csv")]) == 2
    assert "convert from degrees to rad" in capsys.readouterr().err


@pytest.mark.parametrize("sign", [1, -1])
def test_init_finds_the_sign_of_the_range_rates(tmp_path, capsys, sign):
    assert main(["init", rates_file(tmp_path, sign)]) == 0
    (tmp_path / "found.yaml").write_text(capsys.readouterr().out)
    radar = load_settings(str(tmp_path / "found.yaml")).of_sensor("radar")
    assert radar.doppler_sign == sign
    assert radar.doppler_noise < 0.3


def test_range_rates_in_another_unit_are_pointed_out(tmp_path, capsys):
    rows = tracked(rates_file(tmp_path, 3.6), tmp_path)
    assert float(rows[-1]["vy"]) == pytest.approx(-10.0, abs=1.0)
    assert "radar: its speeds do not fit" in capsys.readouterr().err
