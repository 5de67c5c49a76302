"""What a tracker learns of a sensor, against the values that the scans were made with."""

from dataclasses import replace

import numpy as np
import pytest
from stage import Run, scans_of, steady

from plmb_tracker.sensor.clutter import ClutterMap
from plmb_tracker.settings import MODES

CARS = [steady(-50, 40 * n - 40, 10) for n in range(3)]


@pytest.mark.parametrize("noise", [0.01, 0.3, 4.0])
def test_noise_is_found_from_the_default_start(noise):
    run = Run(scans_of(CARS, 15, noise=noise))
    found = run.findings.sensors["sensor_1"]
    assert 0.75 * noise < found.noise < 1.4 * noise
    assert len(run.at(15)) == 3


def test_noise_has_a_way_back_from_too_small():
    scans = scans_of(CARS, 20, noise=0.01)[:100] + scans_of(CARS, 20, noise=1.0)[100:]
    run = Run(scans)
    assert 0.8 < run.findings.sensors["sensor_1"].noise < 1.4
    assert len(run.at(20)) == 3


def test_a_noise_that_is_set_stays_and_one_listed_as_learned_is_a_start():
    scans = scans_of(CARS, 8, noise=0.1)
    assert Run(scans, {"sensor.noise": 0.5}).findings.sensors["sensor_1"].noise == 0.5
    start = {"sensors.sensor_1.noise": 0.5, "learned": ["sensors.sensor_1.noise"]}
    assert Run(scans, start).findings.sensors["sensor_1"].noise < 0.15


def test_noise_along_the_ray_is_told_from_noise_across_it():
    rng, scans = np.random.default_rng(0), scans_of(CARS, 10, noise=0.05, clutter=0)
    for scan in scans:
        rays = scan.positions / np.linalg.norm(scan.positions, axis=1, keepdims=True)
        scan.positions[:] += rays * rng.normal(0, 0.4, (len(rays), 1))
    found = Run(scans, {"sensor.pose": [0, 0, 0]}).findings.sensors["sensor_1"]
    assert found.noise < 0.12 and 0.3 < found.range_noise < 0.55


@pytest.mark.parametrize("clutter", [0.2, 30.0])
def test_clutter_and_detection_are_found_with_no_bounds(clutter):
    found = Run(scans_of(CARS, 20, clutter=clutter)).findings.sensors["sensor_1"]
    assert found.clutter == pytest.approx(clutter, rel=0.15, abs=0.15)
    assert found.detection[0] == pytest.approx(0.95, abs=0.04)


@pytest.mark.parametrize("mode", MODES)
def test_a_late_clock_is_found_and_makes_no_second_track(mode):
    cars = [steady(-70 * way, 5 * way, 15 * way) for way in (1, -1)]
    late = [replace(s, stamp=s.stamp + 80 * 10**6) for s in scans_of(cars, 9, sensor="a", seed=1)]
    run = Run(late + scans_of(cars, 9, sensor="b"), {"mode": mode})
    # The tracks themselves lag until the offset is known, so it is approached from below.
    assert 0.04 < run.findings.sensors["a"].clock_offset < 0.09
    errors = [np.linalg.norm(run.at(8.5).positions - car.path(8.5), axis=1).min() for car in cars]
    assert len(run.at(8.5)) == 2 and max(errors) < 0.3


def test_the_clutter_map_gives_the_density_where_clutter_gathers():
    rng, found = np.random.default_rng(0), ClutterMap()
    for _ in range(100):
        found.scans.append(np.vstack([rng.uniform(0, 10, (4, 2)), rng.uniform(10, 110, (4, 2))]))
    found.refit()
    inside, outside = (rng.uniform(*box, (300, 2)) for box in ((2, 8), (30, 90)))
    noise = np.full(300, 0.01)
    assert found.density(inside, noise).mean() == pytest.approx(4 / 10**2, rel=0.2)
    assert found.density(outside, noise).mean() == pytest.approx(4 / 100**2, rel=0.2)


def test_a_target_keeps_its_label_through_gathered_clutter():
    rng, car = np.random.default_rng(0), steady(-50, 2, 4)
    scans = [
        replace(
            s,
            positions=np.vstack([s.positions, rng.uniform(0, 6, (2, 2))]),
            scores=None,
            categories=None,
            sizes=None,
        )
        for s in scans_of([car], 20, noise=0.05)
    ]
    run = Run(scans)
    before, after = (
        run.at(time).labels[
            np.linalg.norm(run.at(time).positions - car.path(time), axis=1).argmin()
        ]
        for time in (10, 19)
    )
    assert before == after
    # Without the map of clutter, the patch holds three false tracks on average.
    assert np.mean([len(tracks) for tracks in run.reports[50:]]) < 2.5


def test_a_sensor_that_turns_away_does_not_end_the_tracks_behind_it():
    posts = [steady(10, y) for y in (-2, 0, 2)]
    ahead = [
        replace(s, sensor_position=np.zeros(2), sensor_yaw=0.0)
        for s in scans_of(posts, 30, clutter=0)
    ]
    away = [replace(s, positions=np.empty((0, 2)), sensor_yaw=np.pi) for s in ahead[50:250]]
    assert len(Run(ahead[:50] + away + ahead[250:]).labels) == 3


def test_tracks_do_not_depend_on_later_scans():
    scans = scans_of(CARS, 8, clutter=5)
    early, whole = Run(scans[:40]).reports, Run(scans).reports
    assert len(early[-1]) == 3
    for one, other in zip(early, whole):
        np.testing.assert_array_equal(one.positions, other.positions)
