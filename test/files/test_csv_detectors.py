"""CSV files as real detectors and loggers fill them."""

import numpy as np
import pytest

from plmb_tracker import InputError, Scan, Tracker
from plmb_tracker.files.csv.reading import Detections, read_positions
from plmb_tracker.files.inputs import open_input
from plmb_tracker.settings import Settings


def saved(tmp_path, header, rows):
    path = tmp_path / "in.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


@pytest.mark.parametrize(
    ("period", "step", "digits"),
    [(0.1, 2e-5, 6), (0.1, 3e-3, 6), (0.01, 2e-5, 6), (1.0, 1e-3, 3), (0.1, 4e-4, 3)],
)
def test_detections_with_their_own_stamps_are_one_scan(tmp_path, caplog, period, step, digits):
    rows = [
        (f"{1.7e9 + n * period + k * step:.{digits}f}", sensor, 3 * k + n / 20, k)
        for n in range(30)
        for sensor in "ab"
        for k in range(4)
    ]
    scans = list(Detections(saved(tmp_path, "time,sensor,x,y", [(0, "a", 1, 1), *rows[::-1]])))
    assert [len(scan.positions) for scan in scans] == [1] + [4] * 60
    assert np.diff([s.stamp for s in scans[1::2]]) == pytest.approx(period * 1e9, abs=1000)
    assert "of a, b have their own times" in caplog.text


@pytest.mark.parametrize("targets", [1, 3])
@pytest.mark.parametrize(
    "times",
    [
        [n / 1000 for n in range(600) if n % 200 > 20],
        [10 * burst + n / 200 for burst in range(5) for n in range(100)],
        [n // 3 * 0.3 + n % 3 * 1e-4 for n in range(90)],
    ],
    ids=["1 kHz with dropouts", "fast with pauses", "whole scans stamped in bunches"],
)
def test_scans_that_are_merely_close_stay_apart(tmp_path, caplog, times, targets):
    random = np.random.default_rng(0)
    rows = [(t, "a", *random.normal((5 * k, 0), 0.05)) for t in times for k in range(targets)]
    assert len(Detections(saved(tmp_path, "time,sensor,x,y", rows))) == len(times)
    assert not caplog.records


def test_a_sensor_with_no_z_puts_the_file_in_the_plane(tmp_path):
    rows = [(1, "lidar", 1, 2, 0.8, 0, 0, 1), (1, "radar", 3, 4, "", 5, 6, "")]
    rows.append((2, "lidar", 1, 2, 0.9, 0, 0, 1))
    path = saved(tmp_path, "time,sensor,x,y,z,sensor_x,sensor_y,sensor_z", rows)
    for settings in (None, Settings()):
        recording = open_input(path, settings)
        lidar, radar, _ = recording.scans()
        assert recording.settings.dimensions == 2
        assert (lidar.positions.tolist(), radar.positions.tolist()) == ([[1, 2]], [[3, 4]])
        assert radar.sensor_position.tolist() == [5, 6, 0]
    with pytest.raises(InputError, match=r"in\.csv:3: has no z"):
        open_input(path, Settings.from_dict({"dimensions": 3}))


def test_truth_with_some_z_is_in_the_plane(tmp_path, caplog):
    path = saved(tmp_path, "time,id,x,y,z", [(1, "a", 1, 2, 3), (1, "b", 4, 5, "")])
    assert read_positions(path)[0].positions.tolist() == [[1, 2], [4, 5]]
    assert "in.csv:3: no z" in caplog.text


def test_depth_in_an_optical_frame_is_not_dropped_in_silence(tmp_path, caplog):
    path = saved(tmp_path, "time,sensor,x,y,z", [(1, "sensor_1", 1, 2, 3)])
    open_input(path, Settings.from_dict({"frame": "cam_optical"}))
    assert "is an optical frame" in caplog.text


@pytest.mark.parametrize("unknown", [-1, np.nan, np.inf])
def test_an_unknown_size_costs_only_itself(tmp_path, unknown):
    sizes = [[0.5, 0.4, unknown]]
    sources = [[Scan("sensor_1", n * 10**8, [[1, 2]], sizes=sizes) for n in range(20)]]
    if unknown != np.inf:
        rows = [(n / 10, "sensor_1", 1, 2, *sizes[0]) for n in range(20)]
        sources.append(Detections(saved(tmp_path, "time,sensor,x,y,size_x,size_y,size_z", rows)))
    for scans in sources:
        tracker = Tracker()
        *_, tracks = tracker.run(scans)
        assert (tracks.sizes.tolist(), tracker.drops) == ([pytest.approx([0.5, 0.4, 0])], {})
