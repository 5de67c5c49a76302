import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from matplotlib import rc_context
from PIL import Image
from rooms import beams_at, ranges_with_walker
from samples import laser, tf, write_bag

from plmb_tracker.cli.main import main
from plmb_tracker.evaluation.metrics import suited_cutoff
from plmb_tracker.evaluation.plots import plot_tracks
from plmb_tracker.files.csv.reading import Detections, read_positions
from plmb_tracker.files.inputs import open_input
from plmb_tracker.models.truth import Truth
from plmb_tracker.sim.scenes import simulate


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("truth.csv").write_text("time,id,x,y\n1,a,0,0\n2,a,10,0\n3,a,20,5\n")
    Path("tracks.csv").write_text("time,label,x,y\n1,,,\n2,t,10,3\n3,t,20,8\n")
    Path("later.csv").write_text("time,label,x,y\n1001,t,0,0\n")
    Path("still.csv").write_text("time,id,x,y\n1,a,5,5\n2,a,5,5\n")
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


def write_walkers(people, rounds, side, off):
    """Write people who stroll over a square, and tracks that are `off` to their east."""
    rng = np.random.default_rng(0)
    start, way = rng.uniform(0, side, (2, people, 2))
    for name, shift in (("truth.csv", 0), ("tracks.csv", off)):
        rows = (
            f"{step},{person},{x + shift:.3f},{y:.3f}\n"
            for step in range(rounds)
            for person, (x, y) in enumerate(start + (way - start) * step / rounds)
        )
        Path(name).write_text("time,id,x,y\n" + "".join(rows))


@pytest.mark.parametrize(("people", "side"), [(100, 100), (3, 8), (1, 8), (20, 0.5)])
def test_the_default_cutoff_tells_good_tracks_from_bad_at_any_scale(capsys, people, side):
    def scored(off):
        write_walkers(people, 20, side, off)
        assert main(["evaluate", "truth.csv", "tracks.csv", "--json"]) == 0
        printed, said = capsys.readouterr()
        scores = json.loads(printed)
        assert f"the cut-off is {scores['cutoff']:g} m, about" in said
        return scores

    good, bad = scored(0.005 * side), scored(0.3 * side)
    assert good["mota"] == 1 and bad["mota"] < 0 and good["cutoff"] == bad["cutoff"]


def test_people_who_walk_in_pairs_do_not_make_the_cutoff_tiny():
    alone = np.random.default_rng(0).uniform(0, 100, (50, 2))
    pairs = Truth(0, np.arange(100), np.vstack([alone, alone + 0.1]))
    assert 2 <= suited_cutoff([pairs])[0] <= 5


@pytest.mark.parametrize("scene", ["case_a", "case_b"])
def test_the_papers_scenes_keep_its_cutoff(capsys, scene):
    assert main(["simulate", scene, "--out", "run"]) == 0
    capsys.readouterr()
    assert main(["evaluate", "run/truth.csv", "run/truth.csv", "--json"]) == 0
    printed, said = capsys.readouterr()
    assert json.loads(printed)["cutoff"] == 100 and "the paper's" in said


def test_the_pairs_within_a_wide_cutoff_are_not_held_for_the_whole_run(monkeypatch):
    monkeypatch.setattr("plmb_tracker.cli.main.keep_freed_memory", lambda: None)  # It is traced.
    people, rounds = 60, 100
    write_walkers(people, rounds, 10, 1)
    tracemalloc.start()
    status = main(["evaluate", "truth.csv", "tracks.csv", "--cutoff", "100", "--window", "2"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert status == 0 and peak < 24 * people**2 * rounds  # two numbers and a distance a pair


def scores_of(capsys, true_times, track_times, away=lambda time: False):
    """Score exact tracks of a target that is always there, and of one that may be `away`."""
    for name, times in (("truth.csv", true_times), ("tracks.csv", track_times)):
        rows = [f"{1.7e9 + t:.6f},a,{3 * t},0\n" for t in times]
        rows += [f"{1.7e9 + t:.6f},b,9,{-2 * t}\n" for t in times if not away(t)]
        Path(name).write_text("time,id,x,y\n" + "".join(rows))
    assert main(["evaluate", "truth.csv", "tracks.csv", "--cutoff", "0.01", "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("true_step", "track_step", "phase"),
    [(1 / 30, 0.033, 0), (0.1, 0.1, 0.037), (0.01, 0.1, 0), (1, 0.1, 0)],
)
def test_evaluate_interpolates_the_truth(capsys, true_step, track_step, phase):
    times = np.arange(0, 20.001, true_step), np.arange(phase, 20.001, track_step)
    scores = scores_of(capsys, *times)
    assert (scores["mota"], scores["idf1"], scores["ospa"]) == pytest.approx((1, 1, 0), abs=1e-4)


@pytest.mark.parametrize(("true_step", "phase"), [(0.1, 0), (0.1, 0.037), (0.01, 0), (0.03, 0)])
def test_rounds_that_the_tracks_lack_are_misses_at_any_rate(capsys, true_step, phase):
    tracked = [t for t in np.arange(phase, 20, 0.1) if 2 < t < 10 or 13 < t < 17]
    scores = scores_of(capsys, np.arange(0, 20, true_step), tracked)
    assert scores["mota"] == pytest.approx(0.6, abs=0.015)


def test_a_target_is_not_interpolated_through_its_absence(capsys):
    times = np.arange(0, 20, 0.1)
    assert scores_of(capsys, times, times + 0.037, lambda time: 5 < time < 9)["mota"] > 0.99


def test_plot_draws_a_bag_like_its_csv():
    pytest.importorskip("rosbags")
    for bag, name in (("", "detections.csv"), ("--bag", "bag")):
        assert main(f"simulate case_b --steps 5 --out run {bag}".split()) == 0
        assert main(["plot", "--detections", f"run/{name}", "--out", f"{name}.png"]) == 0
    from_csv, from_bag = (np.array(Image.open(f"{n}.png"), int) for n in ("detections.csv", "bag"))
    assert from_csv.std() > 0 and np.abs(from_csv - from_bag).mean() < 0.01


def coloured_pixels(image):
    return np.count_nonzero(
        np.ptp(np.array(image.convert("RGB"))[: image.height * 9 // 10], axis=2) > 60
    )


def test_plot_draws_tracks_in_colour_and_truth_in_grey():
    assert main(["plot", "--truth", "truth.csv", "--out", "truth.png"]) == 0
    assert main(["plot", "tracks.csv", "--truth", "truth.csv", "--out", "both.png"]) == 0
    assert coloured_pixels(Image.open("truth.png")) == 0
    assert coloured_pixels(Image.open("both.png")) > 300


def test_plot_draws_a_ray_from_the_configured_pose_towards_its_bearing():
    Path("rays.csv").write_text("time,sensor,bearing\n1,eye,0.5\n")
    Path("eye.yaml").write_text("/**: {ros__parameters: {sensor: {pose: [10.0, 2.0, -2.0708]}}}")
    command = "plot --truth truth.csv --detections rays.csv --config eye.yaml --out rays.png"
    assert main(command.split()) == 0
    picture = np.array(Image.open("rays.png").convert("RGB"))[:650]
    rows, columns = np.nonzero(np.ptp(picture, axis=2) > 20)
    assert np.ptp(columns) < 4 and np.ptp(rows) > 200 and rows.min() > 330  # down from the middle


def write_room(path, frame, corner):
    """Write the bag of a laser that stands at `corner` of its frame, and sees one walker."""
    beams = beams_at(np.linspace(-np.pi / 2, np.pi / 2, 361))
    entries = [("/tf_static", 0, tf(0, frame, "laser", (*corner, 0)))]
    for n in range(1, 41):
        ranges = ranges_with_walker(beams, (2.0, n / 10 - 2), seed=n)
        entries.append(("/scan", n * 10**8, laser(n * 10**8, "laser", ranges)))
    return str(write_bag(Path(path), entries))


def test_plot_names_a_frame_with_dollars_as_it_is():
    pytest.importorskip("rosbags")
    with rc_context({"svg.fonttype": "none"}):
        assert main(["plot", write_room("bag", "${ns}_${id}_map", (0, 0)), "--out", "a.svg"]) == 0
    assert ">1 track in the frame ${ns}_${id}_map<" in Path("a.svg").read_text()


@pytest.mark.parametrize("title", ["$x^2$", r"a\$b$c", "_$_$_", r"$\frac$ 100%"])
def test_a_title_stays_text(title):
    with rc_context({"svg.fonttype": "none"}):
        plot_tracks("a.svg", read_positions("truth.csv"), [], title=title)
    assert f">{title}<" in Path("a.svg").read_text()


def test_plot_draws_a_room_in_utm_as_it_does_at_the_origin():
    pytest.importorskip("rosbags")
    for name, corner in (("near", (0, 0)), ("far", (690_000, 5_330_000))):
        assert main(["plot", write_room(name, "map", corner), "--out", f"{name}.png"]) == 0
    inside_axes = np.s_[65:670, 125:730]
    near, far = (np.array(Image.open(f"{n}.png"), int)[inside_axes] for n in ("near", "far"))
    assert near.std() > 5 and np.abs(near - far).mean() < 0.01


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
        ("evaluate still.csv tracks.csv", "give --cutoff"),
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
