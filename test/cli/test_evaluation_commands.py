import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from plmb_tracker.cli.main import main
from plmb_tracker.files.csv.reading import Detections, read_positions
from plmb_tracker.files.inputs import open_input
from plmb_tracker.sim.scenes import simulate


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("truth.csv").write_text("time,id,x,y\n1,a,0,0\n2,a,10,0\n3,a,20,5\n")
    Path("tracks.csv").write_text("time,label,x,y\n1,,,\n2,t,10,3\n3,t,20,8\n")
    Path("later.csv").write_text("time,label,x,y\n1001,t,0,0\n")
    Path("header.csv").write_text("time,id,x,y\n")


def in_order(points):
    return points[np.lexsort(points[:, :2].T.round(3)), :2]


@pytest.mark.parametrize("bag", ["", "--bag", "--bag pose_array"])
def test_simulate_writes_the_scene(bag):
    options = "--seed 4 --steps 6 --sensors 3 --targets 5 --period 0.5"
    assert main(f"simulate case_b --out run {options} {bag}".split()) == 0
    steps = list(simulate("case_b", 4, steps=6, sensors=3, targets=5, period=0.5))
    expected = [scan for _, scans in steps for scan in scans]
    written = list(open_input("run/bag", None).scans() if bag else Detections("run/detections.csv"))
    assert len(written) == 18
    for scan, original in zip(written, expected):
        assert scan.stamp == original.stamp
        assert scan.sensor_position[:2] == pytest.approx(original.sensor_position)
        assert in_order(scan.positions) == pytest.approx(in_order(original.positions), abs=1e-3)
    assert read_positions("run/truth.csv")[-1].positions == pytest.approx(steps[-1][0].positions)


def test_evaluate_prints_json_or_text(capsys):
    assert main(["evaluate", "truth.csv", "tracks.csv", "--cutoff", "9", "--json"]) == 0
    scores = json.loads(capsys.readouterr().out)
    assert (scores["ospa"], scores["mota"], scores["idf1"]) == pytest.approx((5, 2 / 3, 0.8))
    assert main(["evaluate", "truth.csv", "tracks.csv", "--cutoff", "9", "--window", "1"]) == 0
    assert capsys.readouterr().out.split()[:3] == ["OSPA(2)", "5", "m"]


def test_evaluate_warns_of_files_at_different_rates(capsys):
    Path("fast.csv").write_text("time,id,x,y\n" + "".join(f"{n / 4},a,0,0\n" for n in range(4, 13)))
    assert main(["evaluate", "fast.csv", "tracks.csv"]) == 0
    assert "6 of 9 times are in one file only" in capsys.readouterr().err


def coloured_pixels(image):
    return np.count_nonzero(
        np.ptp(np.array(image.convert("RGB"))[: image.height * 9 // 10], axis=2) > 60
    )


def test_plot_draws_tracks_in_colour_and_truth_in_grey():
    assert main(["plot", "--truth", "truth.csv", "--out", "truth.png"]) == 0
    assert main(["plot", "tracks.csv", "--truth", "truth.csv", "--out", "both.png"]) == 0
    assert coloured_pixels(Image.open("truth.png")) == 0
    assert coloured_pixels(Image.open("both.png")) > 300


def test_an_animation_shows_a_track_from_its_first_report():
    assert main(["plot", "tracks.csv", "--truth", "truth.csv", "--out", "run.gif"]) == 0
    with Image.open("run.gif") as animation:
        counts = []
        for index in range(animation.n_frames):
            animation.seek(index)
            counts.append(coloured_pixels(animation))
    assert len(counts) == 3
    assert 0 == counts[0] < counts[1] < counts[2]


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("simulate case_b --out run --steps 0", "steps"),
        ("simulate case_b --out run --period nan", "period"),
        ("simulate case_b --out run --seed -1", "seed"),
        ("simulate case_a --out run --endless-births", "case_b"),
        ("simulate case_b --out truth.csv", "folder"),
        ("evaluate truth.csv missing.csv", "missing.csv"),
        ("evaluate header.csv tracks.csv", "header.csv"),
        ("evaluate truth.csv later.csv", "none of its times"),
        ("evaluate truth.csv tracks.csv --cutoff nan", "--cutoff"),
        ("evaluate truth.csv tracks.csv --window 0", "--window"),
        ("plot --out run.png", "nothing to draw"),
        ("plot header.csv --out run.png", "nothing to draw"),
        ("plot tracks.csv --out run.mp4", ".gif"),
        ("plot tracks.csv --out tracks.csv", "overwrite"),
        ("reproduce --runs 0", "--runs"),
        ("reproduce --jobs 0", "--jobs"),
        ("reproduce --out truth.csv", "--out"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(command, named, capsys):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(command.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
