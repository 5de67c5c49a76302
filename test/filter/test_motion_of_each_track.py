"""Speed, agility and standing still are each track's own, on defaults."""

import numpy as np
import pytest
from stage import Run, Target, scans_of, steady

from plmb_tracker.settings import MODES


@pytest.mark.parametrize("mode", MODES)
def test_parked_cars_walkers_and_a_fast_car_share_a_scene(mode):
    parked, car = steady(0, 20), steady(-40, 0, 20, begin=10, end=14)
    walkers = [steady(-10, -5 - 3 * n, 1.2) for n in range(4)]
    run = Run(scans_of([parked, car, *walkers], 14), {"mode": mode})
    labels = [run.label_of(target) for target in (parked, car, *walkers)]
    speeds = dict(zip(run.at(13).labels, run.at(13).velocities[:, 0]))
    assert [speeds[label] for label in labels] == pytest.approx(
        [0, 20, 1.2, 1.2, 1.2, 1.2], abs=0.4
    )
    assert abs(speeds[labels[0]]) < 0.01


def braking(t):
    slowing = np.clip(t - 8, 0, 2.5)
    return np.array([20 * min(t, 8) + 20 * slowing - 4 * slowing**2 - 150, 0.0])


def turning(t):
    angle = np.clip(t - 8, 0, np.pi / 2)
    return 8 * np.array(
        [min(t - 8, 0) + np.sin(angle), 1 - np.cos(angle) + max(t - 8 - np.pi / 2, 0)]
    )


def jumping(t):
    return np.array([t, 0.8 * (t > 8)])


@pytest.mark.parametrize("path", [braking, turning, jumping])
def test_a_hard_stop_a_turn_or_a_jump_costs_no_label(path):
    target = Target(path)
    Run(scans_of([target], 13)).label_of(target, radius=1.5)


def test_outliers_cost_no_label_and_start_no_track():
    walker = steady(0, 0, 1.2, returns=lambda t: [(0, 1.5 * (round(10 * t) % 17 == 0))])
    run = Run(scans_of([walker], 15))
    assert run.labels == {run.label_of(walker)}


def test_the_usual_speed_is_learned_and_a_set_one_is_kept():
    scans = scans_of([steady(-30, 5 * n, 6 * np.sqrt(2)) for n in range(3)], 8)
    assert Run(scans).findings.speed == pytest.approx(6, rel=0.1)
    fixed = Run(scans, {"birth.speed": 4, "motion.acceleration": 0.7}).findings
    assert (fixed.speed, fixed.acceleration) == (4, 0.7)


@pytest.mark.parametrize("start", [0.01, 30.0])
def test_the_usual_agility_is_found_from_either_side(start):
    rng = np.random.default_rng(0)
    paths = (rng.normal(0, 2 * np.sqrt(0.1), (4, 301, 2)).cumsum(axis=1) / 10).cumsum(axis=1)
    targets = [Target(lambda t, p=p + 300 * n: p[round(10 * t)]) for n, p in enumerate(paths)]
    changes = {"motion.acceleration": start, "learned": ["motion.acceleration"]}
    assert 1 < Run(scans_of(targets, 30), changes).findings.acceleration < 4


def wandering_post(x, seed):
    """Return a post whose errors last for about two seconds, as those of a robot's pose do."""
    rng, errors = np.random.default_rng(seed), np.zeros((301, 2))
    for step in range(1, len(errors)):
        errors[step] = rng.normal(0.95 * errors[step - 1], 0.05 * np.sqrt(1 - 0.95**2))
    return Target(lambda t: np.array([x, 10.0]) + errors[round(10 * t)])


def test_posts_whose_errors_persist_are_reported_as_standing():
    posts = [wandering_post(4.0 * n, seed=n) for n in range(8)]
    run = Run(scans_of(posts, 30, noise=0.02), {"mode": "sequential"})
    speeds = np.concatenate([np.hypot(*tracks.velocities.T) for tracks in run.reports[150:]])
    assert len(run.labels) == len(posts)
    assert np.mean(speeds > 1e-3) < 0.3


@pytest.mark.parametrize("speed", [0.1, 0.8])
def test_a_slow_walker_among_posts_keeps_its_speed_and_its_label(speed):
    walker = steady(-8, 0, speed, begin=5, hidden=(15, 17))
    posts = [steady(4 * n - 16, 10) for n in range(9)]
    run = Run(scans_of([*posts, walker], 20), {"mode": "sequential"})
    label = run.label_of(walker)
    found = [tracks.velocities[tracks.labels.index(label), 0] for tracks in run.reports[100:145]]
    assert np.mean(found) == pytest.approx(speed, abs=0.04)
