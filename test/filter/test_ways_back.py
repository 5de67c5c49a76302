"""Values that start far off, and what is said of those that contradict the scans."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from stage import Run, scans_of, steady

from plmb_tracker import Rays, Scan


def warnings_of(run):
    return "\n".join(text for tracker in run.trackers for text in tracker.warnings())


def starts(**values):
    keys = {key.replace("_", ".", 1): value for key, value in values.items()}
    return keys | {"learned": list(keys), "mode": "sequential"}


@pytest.mark.parametrize("seed", range(2))
def test_false_tracks_cannot_hold_a_noise_that_is_far_too_wide(seed):
    car = steady(-50, 0, 6)
    run = Run(scans_of([car], 16, noise=0.15, clutter=40, seed=seed), starts(sensor_noise=3.0))
    assert run.findings.sensors["sensor_1"].noise < 0.4
    assert len(run.at(16)) == 1


def test_fast_cars_are_found_after_only_slow_walkers_were_learned_from():
    walkers = [steady(-10, 8 + 3 * n, 0.3) for n in range(4)]
    car = steady(-55, 0, 45, begin=12)
    Run(scans_of([*walkers, car], 14.5, noise=0.03), starts(birth_speed=0.2)).label_of(car)


def test_a_fast_target_that_is_seen_early_in_each_round_is_tracked():
    car = steady(-40, 0, 16)
    scans = [replace(s, stamp=s.stamp - 9 * 10**7) for s in scans_of([car], 3, clutter=0)]
    assert len(Run(scans, starts(birth_speed=20.0)).reports[-1]) == 1


def test_two_false_detections_that_a_velocity_could_join_confirm_no_track():
    early = scans_of([], 20, clutter=0.5, sensor="a", seed=1)
    scans = [replace(s, stamp=s.stamp - 8 * 10**7) for s in early]
    scans += scans_of([], 20, clutter=0.5, sensor="b", seed=2)
    assert len(Run(scans, starts(birth_speed=10.0) | {"mode": "centralized"}).labels) <= 1


def camera_scans(targets, seconds, seed, turn=0.0):
    rng, scans = np.random.default_rng(seed), []
    for step in range(1, 10 * seconds + 1):
        points = np.array([target.path(step / 10) for target in targets])
        for name, place in {"a": (0.0, 36.0), "b": (36.0, 0.0), "c": (-36.0, -20.0)}.items():
            x, y = (points - place)[rng.random(len(points)) < 0.9].T
            bearings = rng.normal(np.arctan2(y, x) + turn * (name == "a"), 0.005)
            false = np.arctan2(-place[1], -place[0]) + rng.uniform(-0.8, 0.8, rng.poisson(1))
            rays = Rays(np.append(bearings, false))
            scans.append(Scan(name, step * 10**8, np.empty((0, 2)), np.array(place), 0, rays=rays))
    return scans


SIX = [
    steady(*start)
    for start in [
        (-15, 12, 1, 0),
        (3, 16, 0, -1),
        (14, 6, -1, 0.5),
        (-6, -3, 0.5, 1),
        (9, -14, 1, 0),
        (-12, -17, 0, 0.6),
    ]
]


@pytest.mark.parametrize("seed", range(3))
def test_far_cameras_alone_find_six_targets_within_two_seconds(seed):
    tracks = Run(camera_scans(SIX, 2, seed)).at(2)
    assert len(tracks) == 6
    assert cdist([target.path(2) for target in SIX], tracks.positions).min(axis=1).max() < 1.5


@pytest.mark.parametrize("mode", ["centralized", "sequential"])
def test_three_cameras_seldom_keep_a_ghost_in_place_of_a_target(mode):
    found = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        targets = [steady(*rng.uniform(-18, 18, 2), *rng.normal(0, 0.9, 2)) for _ in range(6)]
        tracks = Run(camera_scans(targets, 4, seed), {"mode": mode}).at(4)
        found += list(cdist([each.path(4) for each in targets], tracks.positions).min(axis=1) < 1.5)
    assert sum(found) >= 33


@pytest.mark.parametrize("turn", [-0.03, 0.03])
def test_a_cameras_turn_is_learned_and_taken_out(turn):
    camera = [scan for scan in camera_scans(SIX, 10, 0, turn) if scan.sensor == "a"]
    run = Run(camera + scans_of(SIX, 10, sensor="laser"), {"mode": "sequential"})
    found = run.findings.sensors["a"]
    assert found.bias[1] == pytest.approx(turn, rel=0.2)
    assert found.bearing_noise < 0.015  # If the turn stayed in, it would pass for noise.


def test_neighbours_in_a_crowd_do_not_widen_the_noise():
    crowd = [steady(0.5 * (n % 6), 0.5 * (n // 6), 1.2) for n in range(36)]
    scenes = (scans_of(crowd, 6, noise=0.1, clutter=0, seed=seed) for seed in range(4))
    runs = [Run(scans, starts(sensor_noise=0.1)) for scans in scenes]
    noises = [run.findings.sensors["sensor_1"].noise for run in runs]
    assert np.mean(noises) == pytest.approx(0.1, rel=0.07)


def test_a_noise_that_the_raw_scans_contradict_is_named():
    walker = steady(0, 5, 1.0)
    smooth = scans_of([steady(0, 5.3, 1.0)], 14, noise=0.002, clutter=0, sensor="a")
    rough = scans_of([walker], 14, noise=0.05, clutter=0, sensor="b")
    for scan in smooth:
        scan.positions[:, 1] += 0.3 * np.sin(scan.stamp / 2e9)
    fixed = {"mode": "sequential", "sensors.b.noise": 0.05, "motion.acceleration": 0.01}
    found = warnings_of(Run(smooth + rough, fixed))
    assert "a: its learned noise is" in found and "b:" not in found


@pytest.mark.parametrize("seconds", [1, 2, 4])
def test_a_precise_sensor_is_not_blamed_for_the_wide_start_of_its_noise(seconds):
    assert not warnings_of(Run(scans_of(SIX[:3], seconds, noise=0.003, clutter=0), {}))


def test_a_noise_that_is_set_is_not_questioned():
    assert not warnings_of(Run(scans_of(SIX, 5, noise=0.01), {"sensor.noise": 0.5}))


def test_range_rates_with_no_pose_are_left_out_and_named():
    car = steady(-30, 20, 8)
    scans = scans_of([car], 4)
    rated = [replace(scan, range_rates=np.full(len(scan.positions), 5.0)) for scan in scans]
    run = Run(rated)
    np.testing.assert_array_equal(run.at(4).positions, Run(scans).at(4).positions)
    assert "range rates are not used" in warnings_of(run)


@pytest.mark.parametrize("speed", [0.5, 0.8, 8.0])
def test_a_new_tracks_covariance_covers_its_true_velocity(speed):
    for seed in range(4):
        walker = steady(0, 0, speed, begin=1)
        for tracks in Run(scans_of([walker], 3, clutter=0, seed=seed)).reports:
            for velocity, cov in zip(tracks.velocities, tracks.covariances):
                assert abs(velocity[0] - speed) < 5 * np.sqrt(cov[2, 2])
