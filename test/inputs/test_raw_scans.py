"""Laser scans and dense clouds on their way to the built-in detector."""

import numpy as np
import pytest
from samples import MS, S, as_next_scan, build, laser, mounted, poses, tf, wired

from plmb_tracker.detectors.raw import RawDetector
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.decoding.decode import decode
from plmb_tracker.inputs.intake import Intake
from plmb_tracker.outputs.encode import cloud_message
from plmb_tracker.settings import Settings

GRID = np.stack(np.meshgrid(np.arange(60.0), np.arange(50.0), [1.0]), axis=-1).reshape(-1, 3)
WALL = GRID[:, ::-1] * (5, 0.04, 0.04)


def ranges_with_a_post(there):
    """A round room, and 2 m ahead and a little to the left something 0.3 m wide."""
    return np.where(there & (np.abs(np.arange(181) - 110) <= 4), 2.0, 5.0)


def cloud(points, names="xyz"):
    return cloud_message(build, build.header(S, "lidar"), names, points)


def test_only_a_beam_within_the_lasers_range_is_a_return():
    message = laser(S, "laser", [2.0, np.nan, np.inf, 0.05, 10.0, -np.inf, 3.0])
    message.range_min = 0.1
    raw = decode("laser_scan", wired(message)).raw
    np.testing.assert_allclose(raw.points, [[0, -2, 0], [0, 3, 0]], atol=1e-5)
    assert raw.beam_step == pytest.approx(np.pi / 6)


def test_what_enters_a_hanging_lasers_view_is_found_until_time_goes_back_or_a_reset():
    intake = Intake(Settings(), pytest.fail)
    intake.add_transforms(mounted("map", "laser", (1, 2, 0.3), np.pi, 0, np.pi / 2), True, 0)

    def scans(steps, there):
        messages = [laser(t * 100 * MS, "laser", ranges_with_a_post(there)) for t in steps]
        return [scan for m in messages for scan in intake.add("sensor_1", "laser_scan", m, 0)]

    assert not any(len(scan.foreground.evidence) for scan in scans(range(1, 30), False))
    found = scans(range(30, 35), True)[-1]
    angle = np.radians(90 - 20)
    np.testing.assert_allclose(
        found.foreground.centres(), [[1 + 2 * np.cos(angle), 2 + 2 * np.sin(angle), 0.3]], atol=0.1
    )
    assert found.sensor_yaw == pytest.approx(np.pi / 2)
    assert not any(scan.foreground.evidence.any() for scan in scans(range(1, 10), True))
    scans(range(10, 60), False)
    intake.forget_surroundings()
    assert not any(scan.foreground.evidence.any() for scan in scans(range(60, 65), True))


def test_a_scan_that_waits_for_tf_on_a_wrong_clock_is_detected_once(monkeypatch):
    stamps, detect = [], RawDetector.detect
    monkeypatch.setattr(
        RawDetector, "detect", lambda self, s: stamps.append(s.stamp) or detect(self, s)
    )
    intake, ready = Intake(Settings.from_dict({"sensor_names": ["laser", "other"]}), print), []
    for now in range(100 * S, 105 * S, 100 * MS):
        ready += intake.add("other", "pose_array", poses(now, "map"), now)
        ready += intake.add("laser", "laser_scan", laser(now - 50 * S, "laser"), now)
        ready += intake.add_transforms(tf(now, "map", "laser"), False, now + 10 * MS)
    assert stamps == [scan.stamp for scan in ready if scan.sensor == "laser"]
    assert len(stamps) > 40 and stamps[-1] > 104 * S


@pytest.mark.parametrize(
    ("kind", "first", "counts"),
    [
        ("auto", cloud(WALL), [0, 0]),
        ("auto", cloud(WALL[:10]), [10, 5]),
        ("auto", cloud(GRID), [3000, 5]),
        (
            "auto",
            cloud(np.random.default_rng(0).uniform(1, 4, (1500, 4)), [*"xyz", "doppler"]),
            [1500, 5],
        ),
        ("point_cloud2", cloud(WALL), [3000, 5]),
        ("raw_cloud", cloud(WALL[:100]), [0, 0]),
    ],
    ids=["surface", "few points", "crowd", "radar", "forced detections", "forced raw"],
)
def test_a_cloud_is_raw_if_it_is_a_dense_surface_and_then_stays_so(kind, first, counts):
    intake = Intake(Settings.from_dict({"sensor.type": kind, "frame": "lidar"}), pytest.fail)
    scans = [as_next_scan(intake, "point_cloud2", m) for m in (first, cloud(WALL[:5]))]
    assert [len(scan.positions) for scan in scans] == counts


def test_a_flat_raw_cloud_is_a_laser_scan():
    beams = decode("laser_scan", laser(S, "laser", ranges_with_a_post(True))).raw.points
    flat, solid = (decode("raw_cloud", cloud(points)).raw for points in (beams[10:], WALL))
    assert flat.beam_step == pytest.approx(np.radians(1), 1e-3) and solid.beam_step is None


def test_a_raw_cloud_has_no_limit_and_loses_its_empty_beams():
    points = np.vstack([np.tile(WALL, (20, 1)), [[0, 0, 0], [np.nan, 1, 1], [1, 1, np.inf]]])
    np.testing.assert_allclose(
        decode("raw_cloud", cloud(points)).raw.points, points[:-3], atol=1e-6
    )


@pytest.mark.parametrize(
    "fields", [{"angle_increment": 0.0}, {"ranges": []}, {"range_min": 5.0, "range_max": 1.0}]
)
def test_a_laser_scan_that_cannot_show_anything_names_the_field(fields):
    message = laser(S, "laser")
    for name, value in fields.items():
        setattr(message, name, value)
    with pytest.raises(InputError, match=next(iter(fields))):
        decode("laser_scan", message)


@pytest.mark.parametrize("noise", [0.01, 0.04])
def test_range_max_plus_noise_is_no_return(noise):
    ranges = np.random.default_rng(0).normal(10.0, noise, 181)
    ranges[90] = 9.5
    np.testing.assert_allclose(
        decode("laser_scan", laser(S, "laser", ranges)).raw.points, [[9.5, 0, 0]], atol=1e-5
    )
