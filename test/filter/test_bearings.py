"""Tracking by directions alone, and beside a sensor of positions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.stats import chi2

from plmb_tracker import Rays, Scan, Tracker

CORNERS = {"a": (-10.0, -10.0), "b": (10.0, -10.0), "c": (10.0, 10.0), "d": (-10.0, 10.0)}
NOISE, STAMPS = 0.01, range(10**8, 61 * 10**8, 10**8)
MODES = ["sequential", "centralized", "consensus"]


def camera_scan(name, stamp, place, targets, rng, false=0.0, error=0.0):
    offsets = np.reshape(targets, (-1, len(place))) - place
    bearings = np.arctan2(offsets[:, 1], offsets[:, 0]) + rng.normal(error, NOISE, len(offsets))
    elevations = None
    if len(place) == 3:
        elevations = np.arctan2(offsets[:, 2], np.hypot(*offsets[:, :2].T))
        elevations += rng.normal(0, NOISE, len(offsets))
    inward = np.arctan2(-place[1], -place[0])
    bearings = np.append(bearings, inward + rng.uniform(-0.8, 0.8, rng.poisson(false)))
    nothing = np.empty((0, len(place)))
    return Scan(name, stamp, nothing, np.array(place), 0.0, rays=Rays(bearings, elevations))


def watched(cameras, path, rng, stamps=STAMPS, false=0.0):
    return [
        camera_scan(name, stamp, place, path(stamp / 1e9), rng, false)
        for stamp in stamps
        for name, place in cameras.items()
    ]


def tracked(scans, **changes):
    names = list(dict.fromkeys(scan.sensor for scan in scans))
    return list(Tracker({"period": 0.1, "sensor_names": names} | changes).run(scans))


def labels_of(rounds):
    return {label for tracks in rounds for label in tracks.labels}


def errors(tracks, targets):
    apart = np.linalg.norm(tracks.positions[:, None] - np.atleast_2d(targets), axis=2)
    return apart.min(axis=0, initial=np.inf)


def straight(time):
    return np.array([-3.0 + time, 2.0 - 0.5 * time])


KNOWN_MODEL = {
    "sensor.bearing_noise": NOISE,
    "sensor.noise": 0.001,
    "sensor.learn_bias": False,
    "motion.acceleration": 0.001,
    "sensor.clutter": 0.001,
    "sensor.detection": 0.999,
    "birth.speed": 2.0,
    "area": [-9.0, 9.0, -9.0, 9.0],
}


def batch_fit(scans):
    """Return the end of the straight path that fits all bearings best, and its covariance."""
    ages = np.array([(scan.stamp - scans[-1].stamp) / 1e9 for scan in scans])
    places = np.array([scan.sensor_position for scan in scans])
    bearings = np.array([scan.rays.bearings[0] for scan in scans])

    def residuals(state):
        x, y = (state[:2] + ages[:, None] * state[2:] - places).T
        return np.angle((x + 1j * y) * np.exp(-1j * bearings)) / NOISE

    fit = least_squares(residuals, np.zeros(4))
    return fit.x, np.linalg.inv(fit.jac.T @ fit.jac)


@pytest.mark.parametrize("mode", ["sequential", "centralized"])
def test_one_target_agrees_with_batch_least_squares_and_its_ellipse_is_honest(mode):
    cameras, apart, squared_errors = {name: CORNERS[name] for name in "ab"}, [], []
    for seed in range(12):
        scans = watched(cameras, straight, np.random.default_rng(seed), STAMPS[:30])
        tracks = tracked(scans, mode=mode, **KNOWN_MODEL)[-1]
        (state,), (cov,) = np.hstack((tracks.positions, tracks.velocities)), tracks.covariances
        fitted, fitted_cov = batch_fit(scans)
        apart.append(np.sqrt((state - fitted) @ np.linalg.solve(fitted_cov, state - fitted)))
        assert np.sqrt(cov.diagonal()) == pytest.approx(np.sqrt(fitted_cov.diagonal()), rel=0.1)
        error = state[:2] - straight(3.0)
        squared_errors.append(error @ np.linalg.solve(cov[:2, :2], error))
    assert np.mean(apart) < 0.5  # deviations; the fit is about 2 from the truth
    assert chi2.ppf(0.01, 24) < sum(squared_errors) < chi2.ppf(0.99, 24)


def three_walkers(time):
    return np.array([[-5.0 + time, -3.0], [4.0, -5.0 + time], [2.0 - 0.7 * time, 5.0 - 0.3 * time]])


@pytest.mark.parametrize("mode", MODES)
def test_ghosts_where_rays_cross_die_out(mode):
    scans = watched(CORNERS, three_walkers, np.random.default_rng(1), STAMPS[:35], false=1.0)
    rounds = tracked(scans, mode=mode)
    for tracks in rounds[25:]:
        assert len(tracks) == 3
        assert errors(tracks, three_walkers(tracks.stamp / 1e9)).max() < 0.5
    assert len(labels_of(rounds[25:])) == 3


@pytest.mark.parametrize("mode", MODES)
def test_two_cameras_are_enough(mode):
    cameras = {name: CORNERS[name] for name in "ab"}
    rounds = tracked(watched(cameras, straight, np.random.default_rng(0), STAMPS[:20]), mode=mode)
    assert {len(tracks) for tracks in rounds[10:]} == {len(labels_of(rounds))} == {1}


def test_elevations_give_the_height():
    def climbing(time):
        return np.append(straight(time), 1.0 + 0.5 * time)

    cameras = {name: (*CORNERS[name], 2.0) for name in "abc"}
    rounds = tracked(watched(cameras, climbing, np.random.default_rng(2)), dimensions=3)
    assert len(labels_of(rounds)) == 1
    assert errors(rounds[-1], climbing(6.0)) < 0.3


def test_one_camera_that_weaves_finds_the_range():
    rng, target = np.random.default_rng(3), np.array([2.0, 8.0])
    scans = [
        camera_scan("a", stamp, (2 * np.sin(stamp / 1e9), np.cos(stamp / 1e9)), target, rng)
        for stamp in range(10**8, 121 * 10**8, 10**8)
    ]
    rounds = tracked(scans)
    assert len(labels_of(rounds)) == 1
    assert errors(rounds[-1], target) < 1.0


def test_one_fixed_camera_invents_no_range():
    scans = watched({"a": CORNERS["a"]}, three_walkers, np.random.default_rng(4))
    assert not labels_of(tracked(scans))


def laser_scan(stamp, targets, rng):
    positions = np.atleast_2d(targets)
    return Scan("laser", stamp, positions + rng.normal(0, 0.1, positions.shape), np.zeros(2), 0.0)


@pytest.mark.parametrize("mode", MODES)
def test_a_camera_that_is_blind_to_a_target_does_not_end_its_track(mode):
    rng, scans = np.random.default_rng(5), []
    for stamp in STAMPS:
        targets = three_walkers(stamp / 1e9)
        scans += [laser_scan(stamp, targets, rng)]
        scans += [camera_scan("a", stamp, (0.0, 0.0), targets[:2], rng)]
    rounds = tracked(scans, mode=mode)
    assert {len(tracks) for tracks in rounds[10:]} == {len(labels_of(rounds))} == {3}


@pytest.mark.parametrize("mode", MODES)
def test_cameras_track_a_target_that_the_laser_beside_them_never_sees(mode):
    rng, scans = np.random.default_rng(6), []
    for stamp in STAMPS:
        targets = three_walkers(stamp / 1e9)
        scans += [laser_scan(stamp, targets[:2], rng)]
        scans += [camera_scan(name, stamp, CORNERS[name], targets, rng) for name in "abc"]
    last = tracked(scans, mode=mode)[-1]
    assert len(last) == 3
    assert errors(last, three_walkers(6.0)).max() < 0.4


def test_a_camera_whose_error_drifts_does_not_drag_the_track():
    rng, scans = np.random.default_rng(7), []
    for stamp in range(10**8, 301 * 10**8, 10**8):
        target, drift = np.array([0.3 * stamp / 1e9, 20.0]), 0.03 * np.sin(stamp / 2e9)
        scans += [laser_scan(stamp, target, rng)] * (stamp % (5 * 10**8) == 0)
        scans += [camera_scan("a", stamp, (0.0, 0.0), target, rng, error=drift)]
    rounds = tracked(scans, **{"sensors.laser.noise": 0.1, "motion.acceleration": 0.1})
    missed_by = [errors(tracks, [0.3 * tracks.stamp / 1e9, 20.0]) for tracks in rounds[100:]]
    assert len(labels_of(rounds)) == 1
    assert np.mean(missed_by) < 0.2  # the camera's error is 0.4 m on average


def test_an_area_lets_rays_reach_targets_that_are_kilometres_away():
    cameras = {name: (200 * x, 200 * y) for name, (x, y) in CORNERS.items()}
    scans = watched(cameras, lambda t: [[100.0 + 5 * t, 300.0]], np.random.default_rng(0))
    last = tracked(scans, mode="sequential", area=[-2500, 2500, -2500, 2500])[-1]
    assert len(last) == 1 and np.hypot(*(last.positions[0] - [130.0, 300.0])) < 40


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("category", "left"), [(None, 0), ("boat", 1)])
def test_only_a_ray_with_a_class_keeps_a_track_that_the_laser_has_lost(mode, category, left):
    rng, scans, target = np.random.default_rng(8), [], np.array([[8.0, 1.0]])
    for stamp in STAMPS[:40]:
        seen = camera_scan("a", stamp, (0.0, 0.0), target, rng)
        rays = Rays(seen.rays.bearings, categories=category and [category])
        scans += [laser_scan(stamp, target[: stamp < 10**9], rng), replace(seen, rays=rays)]
    rounds = tracked(scans, mode=mode)
    assert (len(rounds[8]), len(rounds[-1])) == (1, left)
