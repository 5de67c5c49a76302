"""Headings, boxes and footprints, against geometry worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from samples import box_corners, write_bag
from scipy.spatial import Delaunay, cKDTree

from plmb_tracker import Scan, Tracker, Tracks
from plmb_tracker.cli.main import main
from plmb_tracker.core.labels import first_label, short_name
from plmb_tracker.files.bags.layouts import bag_builder, standard_store
from plmb_tracker.inputs.intake import Intake
from plmb_tracker.outputs.boxes import Boxes, Headings
from plmb_tracker.outputs.encode import oriented_message, tracks_as_detections
from plmb_tracker.outputs.markers import Painter
from plmb_tracker.outputs.occupancy import MOST_POINTS, footprints
from plmb_tracker.outputs.sensor_messages import sensor_messages
from plmb_tracker.settings import MODES, Settings

build = bag_builder(standard_store())
NORTH, CAR, SECOND = math.pi / 2, (4.0, 2.0, 1.5), 10**9


def tracks_of(positions, velocities, size=CAR, stamp=10 * SECOND):
    count = len(positions)
    stamps = np.full(count, stamp)
    return Tracks(
        stamp,
        np.arange(count),
        np.array(positions, float).reshape(-1, 2),
        np.array(velocities, float).reshape(-1, 2),
        np.tile(0.01 * np.eye(4), (count, 1, 1)),
        np.ones(count),
        np.zeros(count),
        stamps,
        stamps,
        np.full(count, "", object),
        np.tile(size, (count, 1)),
    )


@pytest.mark.parametrize("size", [CAR, (2.0, 4.0, 1.5)])
def test_a_car_that_drives_north_lies_north_and_stays_so_when_it_stops(size):
    headings = Headings()
    for velocity in ([0, 5], [0.05, 0]):
        tracks = tracks_of([[3, 4]], [velocity], size)
        (found,) = tracks_as_detections(build, headings.boxes(tracks), "map").detections
        turn = found.bbox.center.orientation
        assert 2 * math.atan2(turn.z, turn.w) == pytest.approx(NORTH)
        assert (found.bbox.size.x, found.bbox.size.y) == (4, 2)


def test_the_detectors_yaw_comes_first_and_outlasts_its_detection_only_at_rest():
    headings, places = Headings(), [[0, 0], [0, 3], [50, 0]]
    detected = {"yaws": np.array([1, 3, np.nan]), "yaw_stamps": np.full(3, 10 * SECOND)}

    def yaws(seconds, speed):
        tracks = tracks_of(places, [[0, 0], [0, speed], [0, 0]], stamp=round(seconds * SECOND))
        return headings.boxes(replace(tracks, **detected)).yaws.tolist()

    assert yaws(10.1, 9) == [1, 3, 0]
    assert yaws(12, 9) == [1, NORTH, 0]
    assert yaws(13, 0) == [1, NORTH, 0], "the course is later than the detection"
    detected["yaw_stamps"] += 4 * SECOND
    assert yaws(14, 0) == [1, 3, 0]


def turning_cars(steps=30):
    """Two that turn on the spot, side by side. Only the sensor `b` tells their headings."""
    places, sizes = np.array([[0.0, 0.0], [0.0, 3.0]]), np.array([CAR, CAR])
    for step in range(1, steps + 1):
        stamp, yaws = step * SECOND // 10, np.array([0.05, -0.02]) * step
        yield Scan("a", stamp, places, sizes=sizes)
        yield Scan("b", stamp, places[::-1], sizes=sizes, yaws=yaws[::-1])


@pytest.mark.parametrize("mode", MODES)
def test_a_track_follows_the_yaw_of_its_own_detections_whichever_sensor_gave_them(mode):
    config = {"sensor_names": ["a", "b"], "mode": mode, "sensor.noise": 0.1}
    *_, last = Tracker(config).run(turning_cars())
    assert last.yaws[last.positions[:, 1].argsort()] == pytest.approx([1.5, -0.6], abs=0.01)
    assert last.yaw_stamps.tolist() == [3 * SECOND] * 2


@pytest.mark.parametrize("options", [[], ["--smooth"]])
def test_a_written_bag_shows_each_round_with_the_yaw_of_that_round(options, tmp_path):
    entries = [
        (f"/{scan.sensor}/detections", scan.stamp, oriented_message(build, scan, "map"))
        for scan in turning_cars()
    ]
    given, out = write_bag(tmp_path / "in", entries), tmp_path / "out.mcap"
    assert main(["track", str(given), "--out", str(out), *options]) == 0
    drawn = box_corners(out)
    for step in (15, 30):
        box = np.array([2 + 1j, 2 - 1j, -2 + 1j, -2 - 1j])
        wanted = np.append(box * np.exp(0.05j * step), box * np.exp(-0.02j * step) + 3j)
        assert np.abs(drawn[step * SECOND // 10][:, None] - wanted).min(axis=0).max() < 0.04


def test_a_yaw_is_turned_into_the_world_frame_and_no_rotation_is_no_yaw():
    yaws, places = np.array([2.0, 0.5]), np.array([[5.0, 1], [7, 2]])
    scan = Scan("sensor_1", SECOND, places, np.array([1.0, 2]), 0.5, yaws=yaws)
    tf, message = sensor_messages(build, "detection3d_array", scan, "map")
    intake = Intake(Settings(), print)
    intake.add_transforms(tf, False, SECOND)
    (placed,) = intake.add("sensor_1", "detection3d_array", message, SECOND)
    np.testing.assert_allclose(placed.yaws, [2.0, np.nan])


def test_markers_show_the_turned_box_and_a_short_name():
    label = first_label(3595488496, 2)
    tracks = tracks_of([[3, 4]], [[0, 5]])
    tracks.ids[0] = label
    markers = Painter(build, Settings()).tracks(Headings().boxes(tracks)).markers
    by_name = {marker.ns: marker for marker in markers}
    corners = {(round(p.x, 9), round(p.y, 9), p.z) for p in by_name["boxes"].points}
    assert corners == {(x, y, z) for x in (2, 4) for y in (2, 6) for z in (-0.75, 0.75)}
    assert len(by_name["boxes"].points) == 24
    assert by_name["labels"].text == "496s2n0"
    assert short_name(first_label(12, 3)) == "r12s3n0"


@pytest.mark.parametrize("velocity", [(0, 0), (0, 3), (-2, 1.3), (0.5, -4)])
@pytest.mark.parametrize("yaw", [0.0, 0.7])
def test_a_footprint_fills_the_hull_of_the_box_now_and_at_the_horizon(velocity, yaw):
    options = Settings.from_dict({"output": {"horizon": 2.0, "spacing": 0.1}}).output
    tracks = tracks_of([[3, 4]], [velocity])
    points = footprints(Boxes(**vars(tracks) | {"yaws": np.array([yaw])}), options)
    box = np.array([2 + 1j, 2 - 1j, -2 + 1j, -2 - 1j]) * np.exp(1j * yaw) + 3 + 4j
    corners = np.append(box, box + 2 * complex(*velocity))
    hull = Delaunay(np.column_stack([corners.real, corners.imag]))
    assert (hull.find_simplex(points[:, :2], tol=1e-9) >= 0).all() and (points[:, 2] == 0.3).all()
    probes = np.random.default_rng(0).uniform(-10, 15, (20_000, 2))
    assert cKDTree(points[:, :2]).query(probes[hull.find_simplex(probes) >= 0])[0].max() < 0.1


def test_footprints_of_no_track_of_no_size_and_of_a_crowd():
    options = Settings().output

    def points_of(tracks):
        return footprints(Headings().boxes(tracks), options)

    assert points_of(tracks_of([], [])).shape == (0, 3)
    assert np.ptp(points_of(tracks_of([[1, 1]], [[0, 0]], (0, 0, 0))), axis=0).tolist() == [
        0.5,
        0.5,
        0,
    ]
    crowd = tracks_of([[40 * n, 0] for n in range(300)], [[0, 30]] * 300)
    points = points_of(crowd)
    assert len(points) <= MOST_POINTS
    assert cKDTree(points[:, :2]).query(crowd.positions)[0].max() < 1
