import json
import subprocess
import sys

import pytest

from plmb_tracker.cli.main import COMMANDS, main
from plmb_tracker.evaluation.metrics import score
from plmb_tracker.files.config_file import load_settings
from plmb_tracker.files.csv.reading import read_positions
from plmb_tracker.files.csv.writing import write_detections
from plmb_tracker.inputs.definitions import POSITION_KINDS
from plmb_tracker.sim.scenes import simulate

STEPS = list(simulate("case_b", 100, steps=30))
# OSPA(2) in m. Most of these steps have a target still to be found: no tracks at all score 96.7,
# and the scene's own configuration 64.
TRACKED = 75


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_detections("in.csv", (scan for _, scans in STEPS for scan in scans))
    return tmp_path


def ospa2(words):
    assert main(["track", *words.split(), "--out", "scored.csv"]) == 0
    return score([truth for truth, _ in STEPS], read_positions("scored.csv"))["ospa2"]


def write_case_b(kind):
    pytest.importorskip("rosbags")
    from plmb_tracker.files.bags.writer import write_scans

    write_scans("bag", STEPS, load_settings("case_b"), kind)


@pytest.mark.parametrize("kind", POSITION_KINDS)
def test_a_bag_in_moving_frames_tracks_as_well_as_the_csv(kind):
    write_case_b(kind)
    expected = ospa2("in.csv --config case_b --mode sequential")
    assert expected < TRACKED
    assert ospa2("bag --config case_b --mode sequential") == pytest.approx(expected, rel=0.02)


def test_the_summary_and_the_time_base(folder, capsys):
    rows = "".join(f"{1_700_000_000 + n / 10:.1f},cam,1,2\n" for n in range(10))
    (folder / "epoch.csv").write_text("time,sensor,x,y\n" + rows)
    (folder / "c.yaml").write_text("period: 0.1\n")
    assert main(["track", "epoch.csv", "--config", "c.yaml", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["steps"], summary["scans"], summary["tracks"]) == (10, 10, 1)
    assert summary["cpu_ms_per_step"] > 0 and summary["drops"] == {}
    header, first, *_, last = (folder / "tracks.csv").read_text().splitlines()
    assert (header, first) == (
        "time,label,x,y,vx,vy,gamma,tau,score,seen,last_seen",
        "1700000000,,,,,,,,,,",
    )
    assert last.startswith("1700000000.9,r")


def test_each_consensus_node_has_its_own_view():
    views = [ospa2(f"in.csv --config case_b --mode consensus --node sensor_{n}") for n in (1, 3)]
    assert views[0] != views[1] and max(views) < TRACKED


@pytest.mark.parametrize("source", ["in.csv", "bag"])
def test_no_configuration_means_the_one_that_init_prints(folder, capsys, source):
    if source == "bag":
        write_case_b("pose_array")
    assert main(["init", source]) == 0
    (folder / "c.yaml").write_text(capsys.readouterr().out, encoding="utf-8")
    assert load_settings("c.yaml").period == 1
    assert ospa2(source) == ospa2(f"{source} --config c.yaml") < TRACKED
    assert "no --config, so assuming" in capsys.readouterr().err


@pytest.mark.parametrize("out", ["out", "out.mcap", "out.db3", "out.bag"])
def test_a_bag_of_tracks_opens_in_rosbags(folder, out):
    highlevel = pytest.importorskip("rosbags.highlevel")
    for path in (out, "out.csv"):
        assert main(["track", "in.csv", "--config", "case_b", "--out", path]) == 0
    with highlevel.AnyReader([folder / out]) as reader:
        last = {c.topic: (data, c.msgtype) for c, _, data in reader.messages()}
        tracks, markers = (reader.deserialize(*last[name]) for name in ("/tracks", "/markers"))
    expected = read_positions("out.csv")[-1].ids.tolist()
    assert [track.label for track in tracks.tracks] == expected != []
    assert [marker.text for marker in markers.markers if marker.text] == expected


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("track", "required: INPUT"),
        ("track nothing.csv", "nothing.csv: no such file"),
        ("track .", "no .mcap, .db3 or .bag file"),
        ("track in.csv --config case_c", "case_c: no such file or configuration"),
        ("track in.csv --config case_b --out ./in.csv", "would overwrite the input"),
        ("track in.csv --config case_b --out in.csv/t.csv", "cannot be written"),
        ("track in.csv --config case_b --node sensor_1", "only consensus"),
        ("track in.csv --config case_b --mode consensus --node x", "not one of sensor_1"),
    ],
)
def test_bad_input_gives_status_2_and_one_line(folder, capsys, words, message):
    if words == "track .":
        pytest.importorskip("rosbags")
    assert main(words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert [file.name for file in folder.iterdir()] == ["in.csv"]


def test_help_lists_every_command_and_loads_nothing_optional(pytestconfig):
    code = (
        "import sys, contextlib; from plmb_tracker.cli.main import main\n"
        "with contextlib.suppress(SystemExit): main(['--help'])\n"
        "assert not {'rclpy', 'rosbags'} & set(sys.modules)"
    )
    command = [sys.executable, "-c", code]
    text = subprocess.check_output(command, cwd=pytestconfig.rootpath, text=True)
    assert all(f"    {name}" in text for name in COMMANDS)
