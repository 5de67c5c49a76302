"""A bag with nothing but a laser's scans, and the picture of it."""

import numpy as np
import pytest
from PIL import Image
from rooms import beams_at, ranges_with_walker
from samples import MS, S, build, mounted, write_bag

from plmb_tracker.autoconfig import survey_sample
from plmb_tracker.cli.main import main
from plmb_tracker.files.csv.reading import read_positions
from plmb_tracker.files.inputs import open_input
from plmb_tracker.inputs.raw_scans import RawScans
from plmb_tracker.outputs.sensor_messages import laser_message
from plmb_tracker.settings import Settings

pytest.importorskip("rosbags")
ANGLES = np.radians(np.arange(-180, 180))
STAMPS = range(S, 5 * S, 100 * MS)


def walker(stamp):
    return 3.5, -2.5 + stamp / S


def scans(speed, spoil=lambda ranges: ranges, stamps=STAMPS):
    for stamp in stamps:
        way = speed * (stamp - S) / S
        beams = beams_at(ANGLES + way / 2)
        ranges = spoil(
            ranges_with_walker(
                beams, walker(stamp * STAMPS.step // stamps.step), (way, 0, 0), stamp
            )
        )
        yield (
            "/scan",
            stamp,
            laser_message(build, build.header(stamp, "laser"), ANGLES, ranges, 9.0),
        )


@pytest.fixture
def sweeps(monkeypatch):
    """The stamp of each sweep that a detector has been given."""
    stamps, make = [], RawScans.make

    def noted(self, look, *rest):
        stamps.append(look.stamp)
        return make(self, look, *rest)

    monkeypatch.setattr(RawScans, "make", noted)
    return stamps


def last_positions(bag, *arguments):
    assert main(["track", str(bag), "--out", f"{bag}.csv", *arguments]) == 0
    return read_positions(f"{bag}.csv")[-1].positions


def test_a_laser_that_moves_is_tracked_in_the_frame_of_its_first_scan(tmp_path, capsys):
    positions = last_positions(write_bag(tmp_path / "in", list(scans(0.4))))
    np.testing.assert_allclose(positions, [walker(STAMPS[-1])], atol=0.2)
    assert "in the frame laser_at_start, where laser was" in capsys.readouterr().err


def test_tracks_stay_in_a_configured_frame_that_moves(tmp_path):
    (tmp_path / "own.yaml").write_text("/**: {ros__parameters: {frame: laser}}")
    bag = write_bag(tmp_path / "in", list(scans(0.4)))
    way = 0.4 * (STAMPS[-1] - S) / S
    expected = (complex(*walker(STAMPS[-1])) - way) * np.exp(-0.5j * way)
    positions = last_positions(bag, "--config", str(tmp_path / "own.yaml"))
    np.testing.assert_allclose(positions, [(expected.real, expected.imag)], atol=0.2)


@pytest.mark.parametrize(("speed", "frame"), [(0.0, "laser"), (0.4, "laser_at_start")])
def test_each_scan_passes_the_detector_once_and_gives_what_the_printed_file_gives(
    tmp_path, capsys, monkeypatch, sweeps, speed, frame
):
    # The survey ends in the middle, and finds another period than the default.
    monkeypatch.setattr(survey_sample, "_READ_SCANS", 30)
    stamps = range(S, 10 * S, 200 * MS)
    bag = write_bag(tmp_path / "in", list(scans(speed / 2, stamps=stamps)))
    assert len(last_positions(bag)) == 1 and sweeps == list(stamps)
    chosen = (tmp_path / "in.csv").read_bytes()
    assert f"in the frame {frame}," in capsys.readouterr().err
    sweeps.clear()
    assert main(["init", str(bag)]) == 0 and len(sweeps) == len(set(sweeps))
    (tmp_path / "own.yaml").write_text(capsys.readouterr().out)
    last_positions(bag, "--config", str(tmp_path / "own.yaml"))
    assert (tmp_path / "in.csv").read_bytes() == chosen


def test_a_laser_that_cannot_be_registered_keeps_its_own_frame_and_says_so(tmp_path, caplog):
    in_the_open = list(scans(0.4, lambda ranges: np.where(ranges < 0, ranges, np.inf)))
    recording = open_input(write_bag(tmp_path / "in", in_the_open), None)
    list(recording.scans())
    assert recording.settings.frame == "laser" and "too little that is fixed" in caplog.text


def test_a_correction_of_the_map_frame_moves_the_tracks_and_not_the_background(tmp_path):
    entries = [("/tf_static", S, mounted("odom", "laser", (0, 0, 0)))]
    for _, stamp, scan in scans(0.0):
        jump = 0.7 * (stamp // S % 2)
        entries += [("/tf", stamp, mounted("map", "odom", (jump, 0, 0))), ("/scan", stamp, scan)]
        entries[-2][2].transforms[0].header.stamp = scan.header.stamp
    # The walker has proved to move within a second, and so before the first jump.
    for scan in list(open_input(write_bag(tmp_path / "in", entries), None).scans())[9:]:
        expected = np.add(walker(scan.stamp), (0.7 * (scan.stamp // S % 2), 0))
        np.testing.assert_allclose(scan.positions[:, :2], [expected], atol=0.2)


@pytest.mark.parametrize("speed", [0.0, 1.0])
def test_odometry_that_drives_while_the_scans_stand_still_gets_advice(speed, tmp_path, caplog):
    entries = []
    for _, stamp, scan in list(scans(0.0))[:30]:
        link = mounted("odom", "laser", (speed * (stamp - S) / S, 0, 0))
        link.transforms[0].header.stamp = scan.header.stamp
        entries += [("/tf", stamp, link), ("/scan", stamp, scan)]
    list(open_input(write_bag(tmp_path / "in", entries), None).scans())
    assert caplog.text.count("its odometry keep disagreeing") == (speed > 0)


def test_points_that_are_already_in_a_fixed_frame_get_advice(tmp_path, caplog):
    entries = list(scans(0.0))[:3]
    for _, _, scan in entries:
        scan.header.frame_id = "odom"
    list(open_input(write_bag(tmp_path / "in", entries), Settings()).scans())
    assert "set sensors.scan.frame" in caplog.text


def test_one_command_draws_a_bag_with_its_scans_and_tracks(tmp_path, sweeps):
    bag = write_bag(tmp_path / "in", list(scans(0.4)))
    assert main(["plot", str(bag), "--out", str(tmp_path / "bag.png")]) == 0
    assert sweeps == list(STAMPS)
    plotted = np.array(Image.open(tmp_path / "bag.png").convert("RGB"), int)[70:660, 125:730]
    is_grey = (np.ptp(plotted, axis=2) == 0) & (abs(plotted[..., 0] - 180) < 30)
    rows, columns = np.nonzero(is_grey)
    # The walls of 9 by 6.5 m fill the picture, and the walker is right of its middle.
    assert np.ptp(columns) / np.ptp(rows) == pytest.approx(9 / 6.5, rel=0.05)
    blue = np.nonzero(plotted[..., 2] - plotted[..., 0] > 80)[1]
    assert (blue.mean() - columns.min()) / np.ptp(columns) == pytest.approx(7.5 / 9, abs=0.03)


def test_a_list_of_classes_does_not_hide_that_a_laser_moves(tmp_path):
    bag = write_bag(tmp_path / "in", list(scans(0.4)))
    settings = Settings.from_dict({"sensor": {"classes": ["person"]}})
    assert open_input(bag, settings).settings.frame == "laser_at_start"
