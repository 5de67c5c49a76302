"""HOTA from `plmb evaluate`, against TrackEval."""

import json
from pathlib import Path

import numpy as np
import pytest

from plmb_tracker.cli.main import main

FRAMES = 25
KEYS = ("HOTA", "DetA", "AssA")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def trackeval():
    return pytest.importorskip("trackeval", reason="optional: pip install trackeval")


def crowd(seed):
    """Return rows of frame, id and box: of a truth, and of tracks that miss, stray and swap."""
    rng = np.random.default_rng(seed)
    starts = np.hstack([rng.uniform(0, 150, (9, 2)), rng.uniform(30, 70, (9, 2))])
    truth, tracks = [], []
    for frame in sorted({*range(1, FRAMES + 1)} - {7}):
        for number, box in enumerate(starts + np.array([3 * frame, 0, 0, 0]), 1):
            if rng.random() < 0.9:
                truth.append([frame, number, *box])
            if rng.random() < 0.8 and frame != 12:
                tracks.append([frame, (number + frame // 10) % 9 + 1, *rng.normal(box, 5)])
    return np.round(truth, 2), np.round(tracks, 2)


def save_csv(name, rows):
    table = np.column_stack([rows[:, :2], rows[:, 2:4] + rows[:, 4:] / 2, rows[:, 4:]])
    np.savetxt(name, table, "%.3f", ",", header="time,id,x,y,size_x,size_y", comments="")


def evaluated(capsys, *words):
    assert main(["evaluate", *words, "--json"]) == 0
    scores = json.loads(capsys.readouterr().out)
    return [scores[key.lower()] for key in KEYS]


def hota_of(trackeval, data):
    result = trackeval.metrics.HOTA().eval_sequence(data)
    return pytest.approx([result[key].mean() for key in KEYS])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("overlap", [False, True])
def test_hota_of_csv_files_equals_trackevals(trackeval, capsys, overlap, seed):
    def similarity(a, b):
        if overlap:
            return trackeval.datasets.MotChallenge2DBox._calculate_box_ious(a, b)
        offsets = (a[:, :2] + a[:, 2:] / 2)[:, None] - (b[:, :2] + b[:, 2:] / 2)
        return np.maximum(1 - np.linalg.norm(offsets, axis=2) / 40, 0)

    data, boxes = {}, []
    for side, rows in zip(("gt", "tracker"), crowd(seed)):
        save_csv(f"{side}.csv", rows)
        frames = [rows[rows[:, 0] == frame + 1] for frame in range(FRAMES)]
        data[f"{side}_ids"] = [each[:, 1].astype(int) - 1 for each in frames]
        data |= {f"num_{side}_ids": 9, f"num_{side}_dets": len(rows)}
        boxes.append([each[:, 2:] for each in frames])
    data["similarity_scores"] = list(map(similarity, *boxes))
    words = ["gt.csv", "tracker.csv", "--cutoff", "40", *["--overlap"] * overlap]
    assert evaluated(capsys, *words) == hota_of(trackeval, data)


@pytest.mark.parametrize("source", ["another tracker", "plmb"])
def test_hota_of_motchallenge_files_equals_the_benchmarks(trackeval, capsys, source):
    truth, tracks = crowd(0)
    classes = np.array([0, 1, 1, 1, 1, 2, 3, 7, 8, 12])[truth[:, 1].astype(int)]
    Path("walk/gt").mkdir(parents=True)
    Path("mine").mkdir()
    flagged = np.column_stack([truth, classes == 1, classes, np.ones(len(truth))])
    np.savetxt("walk/gt/gt.txt", flagged, "%g", ",")
    if source == "plmb":
        np.savetxt("det.txt", np.column_stack([tracks, np.ones(len(tracks))]), "%g", ",")
        assert main(["track", "det.txt", "--out", "mine/walk.txt"]) == 0
    else:  # A confidence of 0 is no flag.
        rest = np.tile([0, -1, -1, -1], (len(tracks), 1))
        np.savetxt("mine/walk.txt", np.hstack([tracks, rest]), "%g", ",")
    ours = evaluated(capsys, "walk/gt/gt.txt", "mine/walk.txt", "--overlap")
    dataset = trackeval.datasets.MotChallenge2DBox(
        {"GT_FOLDER": ".", "SEQ_INFO": {"walk": FRAMES}, "SKIP_SPLIT_FOL": True}
        | {"TRACKERS_FOLDER": ".", "TRACKERS_TO_EVAL": ["mine"], "TRACKER_SUB_FOLDER": ""}
    )
    data = dataset.get_preprocessed_seq_data(dataset.get_raw_seq_data("mine", "walk"), "pedestrian")
    assert ours == hota_of(trackeval, data) and ours[0] > 0.1


def test_boxes_are_interpolated_with_the_truth(capsys):
    for name, times in (("truth.csv", np.arange(11.0)), ("tracks.csv", np.arange(0.5, 10))):
        save_csv(name, np.array([[t, 1, 9 * t, 0, 10 + 5 * t, 20] for t in times]))
    assert evaluated(capsys, "truth.csv", "tracks.csv", "--overlap") == [1, 1, 1]


@pytest.mark.parametrize("options", [[], ["--overlap"]])
def test_no_track_scores_zero_and_an_empty_world_nothing(capsys, options):
    save_csv("truth.csv", crowd(0)[0])
    Path("none.txt").touch()
    Path("none.csv").write_text("time,id,x,y\n1,,,\n")
    assert evaluated(capsys, "truth.csv", "none.txt", *options) == [0, 0, 0]
    assert evaluated(capsys, "none.csv", "none.csv", *options) == [None] * 3


@pytest.mark.parametrize("name", ["boxes.csv", "boxes.txt"])
def test_pixels_are_not_called_metres(capsys, name):
    save_csv("boxes.csv", crowd(0)[0])
    np.savetxt("boxes.txt", crowd(0)[0], "%g", ",")
    assert main(["evaluate", name, name]) == 0
    words = " ".join(capsys.readouterr()).replace(",", "").split()
    assert "m" not in words and words[words.index("HOTA") + 1] == "1.000"


def test_overlap_needs_sizes(capsys):
    Path("points.csv").write_text("time,id,x,y\n1,a,0,0\n")
    assert main(["evaluate", "points.csv", "points.csv", "--overlap"]) == 2
    assert "points.csv: has no size_x and size_y" in capsys.readouterr().err
