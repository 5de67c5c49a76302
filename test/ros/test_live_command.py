"""`plmb live`."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from rig import PATIENCE, SECOND

from plmb_tracker.cli.main import main
from plmb_tracker.files.csv.reading import read_positions
from plmb_tracker.files.csv.writing import write_detections
from plmb_tracker.models.scan import Scan
from plmb_tracker.outputs.encode import full_message
from plmb_tracker.settings import MODES

# Names that are no topics, and that YAML would take for a number or a truth value.
RATES = {"front left": 10.0, "2": 23.0, "no": 3.0}
CONFIG = """
sensor_names: [front left, '2', 'no']
network: {topology: line}
sensor: {noise: 0.1}
sensors: {'2': {noise: 0.2}}
"""


@pytest.fixture
def awkward(tmp_path):
    """Sensors at uneven rates from before time zero, with a burst and a pause."""
    rng, scans = np.random.default_rng(0), []
    for sensor, rate in RATES.items():
        times = np.arange(-0.5 * rate, 4 * rate) / rate
        if sensor == "2":
            times = np.union1d(times, 1.0001 + np.arange(450) / 5000)
        for now in times[(times < 2.0) | (times > 2.7)]:
            targets = np.array([[now, 0.0], [5.0, -now]]) + rng.normal(0, 0.1, (2, 2))
            points = np.vstack([targets, rng.uniform(-20, 20, (rng.poisson(0.3), 2))])
            scans.append(Scan(sensor, round(now * SECOND), points))
    write_detections(tmp_path / "in.csv", sorted(scans, key=lambda scan: scan.stamp))
    (tmp_path / "config.yaml").write_text(CONFIG)
    return [str(tmp_path / "in.csv"), "--config", str(tmp_path / "config.yaml")]


@pytest.mark.parametrize("mode", MODES)
def test_live_writes_the_file_that_track_writes(mode, awkward, tmp_path, capfd):
    for command in ("track", "live"):
        out = tmp_path / f"{command}.csv"
        assert main([command, *awkward, "--mode", mode, "--out", str(out)]) == 0
    assert "warning" not in capfd.readouterr().err
    assert (tmp_path / "live.csv").read_text() == (tmp_path / "track.csv").read_text()
    assert len(read_positions(tmp_path / "live.csv")[-1].ids) == 2


def test_a_bag_of_another_type_gives_the_same_tracks_too(tmp_path):
    pytest.importorskip("rosbags")
    from plmb_tracker.files.bags.writer import write_scans
    from plmb_tracker.files.config_file import load_settings
    from plmb_tracker.sim.scenes import simulate

    bag = tmp_path / "in.bag"
    write_scans(bag, simulate("case_b", 0, steps=20), load_settings("case_b"), "pose_array")
    for command in ("track", "live"):
        options = ["--config", "case_b", "--mode", "sequential"]
        assert main([command, str(bag), *options, "--out", str(tmp_path / f"{command}.csv")]) == 0
    assert (tmp_path / "live.csv").read_text() == (tmp_path / "track.csv").read_text()
    assert len(read_positions(tmp_path / "live.csv")[-1].ids) > 0


def test_live_draws_the_boxes_that_track_draws(optional_messages, tmp_path):
    from samples import box_corners, build, write_bag

    def cars(step):
        """One turns on the spot. The other drives north, with extents along the axes."""
        places, sizes = np.array([[9.0, 0], [0, step / 2]]), np.array([[4.0, 2, 1], [2, 4, 1]])
        yaws = np.array([0.05 * step, np.nan])
        return Scan("", step * SECOND // 10, places, sizes=sizes, yaws=yaws)

    scans = map(cars, range(1, 25))
    entries = [("/a/detections", s.stamp, full_message(build, s, "map")) for s in scans]
    bag, drawn = write_bag(tmp_path / "in", entries), {}
    for command in ("track", "live"):
        out = tmp_path / f"{command}.mcap"
        assert main([command, str(bag), "--mode", "centralized", "--out", str(out)]) == 0
        drawn[command] = box_corners(out)
    assert drawn["live"].keys() == drawn["track"].keys() and len(drawn["live"]) > 15
    for stamp, corners in drawn["track"].items():
        assert np.abs(drawn["live"][stamp][:, None] - corners).min(axis=0).max() < 1e-6


def _until(condition):
    end = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < end
        time.sleep(0.05)
    return result


def _is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="finds the child process through /proc")
@pytest.mark.parametrize(
    ("victim", "number", "status"),
    [
        ("command", signal.SIGTERM, 130),
        ("command", signal.SIGKILL, -9),
        ("node", signal.SIGKILL, 2),
    ],
)
def test_an_interrupted_run_leaves_no_node_and_no_file(victim, number, status, awkward, tmp_path):
    command = [sys.executable, "-m", "plmb_tracker.cli", "live", *awkward, "--mode", "sequential"]
    with subprocess.Popen(
        [*command, "--out", str(tmp_path / "out.csv")],
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    ) as process:
        node = int(_until(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text))
        time.sleep(0.2)
        os.kill(node if victim == "node" else process.pid, number)
        errors = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == status
    assert "Traceback" not in errors
    assert ("tracker ended" in errors) == (victim == "node")
    _until(lambda: not _is_running(node))
    assert not (tmp_path / "out.csv").exists()
