"""Estimates that could confirm themselves, and sensors that could split or drown a target."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from stage import Run, Target, scans_of, steady

from plmb_tracker import Scan
from plmb_tracker.core.context import Context
from plmb_tracker.core.lmb import RECORD, empty_lmb, extended
from plmb_tracker.inputs.timeline.timeline import rounds
from plmb_tracker.lifecycle.duplicates import without_duplicates
from plmb_tracker.models.constant_velocity import ConstantVelocity
from plmb_tracker.network.runner import Runner
from plmb_tracker.settings import Settings


def test_one_stray_detection_hardly_moves_a_lone_track():
    walker = steady(0, 0, 1)
    walker.returns = lambda time: [(0.0, 0.28 * (round(time * 10) % 20 == 0))]
    run = Run(scans_of([walker], 30, noise=0.05, clutter=0))
    # Taken at its word, the detection would pull the track most of the way.
    assert np.mean([run.at(time).positions[0, 1] for time in range(10, 31, 2)]) < 0.09
    run.label_of(walker)


def test_false_detections_that_many_sensors_miss_are_not_carried_along():
    names = [f"s{n}" for n in range(12)]
    scans = [
        scan
        for seed, name in enumerate(names)
        for scan in scans_of([steady(0, 0, 1)], 1.5, clutter=10, sensor=name, seed=seed)
    ]
    settings = Settings.from_dict({"sensor_names": names, "sensor.detection": [0.9, 1]})
    runner = Runner(settings)
    for batch in rounds(sorted(scans, key=lambda scan: scan.stamp), settings):
        (tracks,) = runner.step(*batch).values()
    (centre,) = (node for node in runner.nodes.values() if not node.sensors)
    assert len(tracks) == 1
    assert len(centre._posterior.records) < 10  # of 120 false detections a round


@pytest.mark.parametrize("seed", range(3))
def test_cameras_on_opposite_sides_do_not_split_a_person_in_sequential_mode(seed):
    walker, scans = steady(-2, 0, 0.7), []
    for number, place in enumerate(np.array([[-5.0, -1], [5, 1], [5, -1], [-5, 1]])):
        for scan in scans_of([walker], 5, 0.05, 0, sensor=f"c{number}", seed=4 * seed + number):
            rays = scan.positions - place
            short = scan.positions - 0.2 * rays / np.linalg.norm(rays, axis=1, keepdims=True)
            scans.append(Scan(scan.sensor, scan.stamp, short, place))
    sensor = {"noise": 0.08, "range_noise": 0.0, "learn_bias": True}
    assert len(Run(scans, {"mode": "sequential", "sensor": sensor}).labels) == 1


def test_agility_cannot_run_away_from_the_speed():
    slow = [steady(3 * n, 0, 0.3) for n in range(3)]
    scans = [replace(scan, stamp=5 * scan.stamp) for scan in scans_of(slow, 10, 0.02, 0)]
    start = {"period": 0.5, "motion.acceleration": 50.0, "learned": ["motion.acceleration"]}
    found = Run(scans, start).findings
    assert found.acceleration <= 0.2 and found.motion_samples > 50


def test_a_start_that_is_far_too_narrow_costs_no_label():
    walker = steady(0, 0, 1.5)
    narrow = {"sensor.noise": 0.015, "motion.acceleration": 0.05, "birth.speed": 0.05}
    run = Run(scans_of([walker], 6, noise=0.2), narrow | {"learned": list(narrow)})
    assert run.labels == {run.label_of(walker, most_missed=8)}


def test_the_lag_of_a_turn_is_not_learned_as_the_bias_of_one_robots_sensors():
    walkers = [
        Target(lambda t, r=radius: r * np.array([np.cos(1.2 * t / r), np.sin(1.2 * t / r)]))
        for radius in (3, 5)
    ]
    scans = [
        replace(scan, sensor_position=np.array([x, 0.0]))
        for seed, (name, x, noise) in enumerate([("laser", 0.0, 0.02), ("radar", 0.2, 0.2)])
        for scan in scans_of(walkers, 25, noise, 0, sensor=name, seed=seed)
    ]
    run = Run(scans, {"mode": "sequential"})
    radii = np.sort([np.linalg.norm(tracks.positions, axis=1) for tracks in run.reports[-50:]])
    assert radii.mean(axis=0) == pytest.approx([3, 5], abs=0.02)


def two_views(radar_sees, lidar_sees, mode, seed, every=1):
    """Both sensors also follow one further walker, on whom they agree."""
    common = steady(0, 20, 1)
    scans = scans_of([*radar_sees, common], 14, 0.3, 0, sensor="radar", seed=seed)[::every]
    scans += scans_of([*lidar_sees, common], 14, 0.05, 0, sensor="lidar", seed=seed + 10)
    return Run(scans, {"mode": mode})


@pytest.mark.parametrize("mode", ["sequential", "centralized"])
@pytest.mark.parametrize("every", [2, 3, 5])
def test_a_faster_sensor_does_not_outvote_a_slow_one_on_what_only_that_sees(mode, every):
    run = two_views([far := steady(0, 0, 2)], [], mode, 1, every)
    run.label_of(far, most_missed=30)


@pytest.mark.parametrize("mode", ["sequential", "centralized"])
@pytest.mark.parametrize("seed", range(4))
def test_a_sensor_that_joins_in_and_sees_another_side_does_not_double_the_target(mode, seed):
    run = two_views([steady(0, 0, 2)], [steady(16, 1.0, 2, begin=8)], mode, seed, 2)
    assert [len(run.at(time)) for time in (7, 11, 12, 13, 14)] == [2] * 5
    assert run.at(14).labels == run.at(7).labels


@pytest.mark.parametrize("seen, left", [(0, 1), (-(10**9), 2)], ids=["detected", "coasting"])
def test_tracks_of_different_sensors_are_merged_only_in_a_round_that_detects_one(seen, left):
    settings, records = Settings.from_dict({"sensor_names": ["a", "b"]}), np.zeros(2, RECORD)
    records["label"], records["sensors"], records["seen"] = (1, 2), (1, 2), (seen, -(10**9))
    records["confirmed"], records["noise"] = True, 0.3
    mean, cov = np.array([[0.0, 0], [0, 1], [2, 2], [0, 0]]), np.dstack([0.01 * np.eye(4)] * 2)
    lmb = extended(empty_lmb(0, 4), records, np.full(2, 5.0), mean, cov)
    context = Context(ConstantVelocity(settings), settings, Counter())
    assert len(without_duplicates(lmb, context).records) == left


@pytest.mark.parametrize("mode", ["sequential", "centralized"])
def test_two_abreast_stay_two_if_one_sensor_has_seen_both(mode):
    left, right = steady(0, 1.0, 2), steady(0, 0, 2)
    run = two_views([right], [left, replace(right, end=5)], mode, 0)
    assert run.label_of(left, 0.5, 20) != run.label_of(right, 0.5, 20)
