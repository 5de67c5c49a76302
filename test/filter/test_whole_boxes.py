"""Boxes and scores through the library: parts, merged pairs, false ones that recur, smoothing."""

import numpy as np
import pytest

from plmb_tracker import Rays, Scan, Tracker

STEP = 10**8


def tracker(*sensors, mode="sequential"):
    return Tracker({"sensor_names": list(sensors or "a"), "period": 0.1, "mode": mode})


def labels_in(reports):
    return {label for tracks in reports for label in tracks.labels}


@pytest.mark.parametrize(
    ("mode", "returns", "lidar_from"),
    [("sequential", 1, 0), ("centralized", 2, 0), ("consensus", 1, 30)],
)
def test_a_radars_rear_and_a_lidars_box_make_one_track_at_the_centre(mode, returns, lidar_from):
    rng, ahead, scans = np.random.default_rng(0), np.array([0.96, 0.28]), []
    for step in range(1, 70):
        centre, pose = (10 + step / 2) * ahead, (np.array([0.0, -3.0]), 0.0)
        if step > lidar_from:
            box = {"sizes": rng.normal(1, 0.03, (1, 3)) * (4.5, 1.8, 1.5), "yaws": [0.28]}
            scans.append(Scan("lidar", step * STEP, rng.normal([centre], 0.08), *pose, **box))
        points = centre - np.array([[2.2], [0.5]])[:returns] * ahead
        scans.append(Scan("radar", step * STEP, rng.normal(points, 0.2), *pose))
    reports = list(tracker("lidar", "radar", mode=mode).run(scans))
    assert len(labels_in(reports)) == 1
    assert reports[-1].positions[0] == pytest.approx(centre, abs=0.35)
    assert reports[-1].sizes[0] == pytest.approx([4.5, 1.8, 1.5], rel=0.06)


@pytest.mark.parametrize(("name", "tracks"), [("car", 1), ("person", 2)])
def test_a_small_box_within_a_solid_one_is_a_part_of_it_unless_it_is_of_another_kind(name, tracks):
    rng, sizes = np.random.default_rng(0), np.array([(8.0, 2.5, 3.0), (0.8, 0.8, 1.5)])
    scans = []
    for step in range(1, 40):
        points = rng.normal([(step / 2, 5), (step / 2 + 3, 5)], 0.05)
        seen = slice(2 if step > 10 else 1)
        fields = {"sizes": sizes[seen], "categories": ["truck", name][seen]}
        scans.append(Scan("a", step * STEP, points[seen], **fields))
    assert len(labels_in(tracker().run(scans))) == tracks


@pytest.mark.parametrize("has_sizes", [False, True])
@pytest.mark.parametrize("other_speed", [-1.2, 0.0])
def test_two_people_who_pass_as_one_detection_keep_their_labels(has_sizes, other_speed):
    rng, scans = np.random.default_rng(0), []
    for step in range(1, 70):
        people = np.array([(1.2, 0), (other_speed, 0)]) * (step - 45) / 10 + [(0, 5), (0, 5.4)]
        points, sizes = people, np.array([(0.5, 0.5, 1.7)] * 2)
        if np.linalg.norm(apart := abs(people[0] - people[1])) < 0.8:
            points, sizes = [people.mean(axis=0)], sizes[:1] + np.append(apart, 0)
        sizes = rng.normal(sizes, 0.02) if has_sizes else None
        scans.append(Scan("a", step * STEP, rng.normal(points, 0.04), sizes=sizes))
    reports = list(tracker().run(scans))
    first, last = (tracks.ids[tracks.positions[:, 1].argsort()] for tracks in reports[20::48])
    assert len(labels_in(reports)) == 2 and first.tolist() == last.tolist()


@pytest.mark.parametrize("scale", [np.array, lambda log_odds: 100 / (1 + np.exp(-log_odds))])
def test_one_target_is_reported_among_many_false_detections_that_recur(scale):
    rng, scans = np.random.default_rng(0), []
    posts = rng.uniform(-30, 30, (12, 2))
    for step in range(1, 120):
        false = np.vstack([posts[rng.random(12) < 0.8], rng.uniform(-30, 30, (2, 2))])
        log_odds = np.append(3.0, rng.exponential(np.r_[[0.8] * (len(false) - 2), 0.4, 0.4]) - 1)
        points = rng.normal(np.vstack([(0.0, 40.0), false]), 0.1)
        scans.append(Scan("a", step * STEP, points, scores=scale(log_odds)))
    for tracks in list(tracker().run(scans))[60:]:
        assert len(tracks) <= 2 and tracks.scores.max() > 0.95
        assert tracks.positions[tracks.scores.argmax()] == pytest.approx([0, 40], abs=0.4)


def test_a_higher_score_gives_a_higher_track_score():
    points, scores = np.array([(0.0, 0.0), (9.0, 0.0), (18.0, 0.0)]), np.array([0.4, 0.6, 0.9])
    scans = [Scan("a", step * STEP, points, scores=scores) for step in range(1, 30)]
    *_, last = tracker().run(scans)
    assert (np.diff([0.5, *last.scores[last.positions[:, 0].argsort()], 1.0]) > 0).all()


def test_a_box_that_grows_and_turns_is_smoothed_to_less_error_than_filtered():
    rng, steps = np.random.default_rng(0), np.arange(1, 120)
    sizes, yaws = np.outer(1 + steps / 100, (2.0, 1.0, 1.5)), 2.5 + steps / 80
    flips = np.pi * (rng.random(len(steps)) < 0.2)
    scans = [
        Scan("a", step * STEP, rng.normal([(step / 10, 0)], 0.05), sizes=[size], yaws=[yaw])
        for step, size, yaw in zip(
            steps, sizes * rng.normal(1, 0.05, sizes.shape), rng.normal(yaws + flips, 0.1)
        )
    ]

    def errors(reports):
        late = list(reports)[10:]
        turns = np.angle(np.exp(1j * (np.array([t.yaws[0] for t in late]) - yaws[10:])))
        growth = np.log(np.array([tracks.sizes[0] for tracks in late]) / sizes[10:])
        return np.sqrt([np.mean(growth**2), np.mean(turns**2)])

    causal, smoothed = errors(tracker().run(scans)), errors(tracker().smooth(scans))
    assert (causal < 0.8 * np.array([0.05, 0.1])).all() and (smoothed < 0.8 * causal).all()


@pytest.mark.parametrize("method", ["run", "smooth"])
@pytest.mark.parametrize("mode", ["sequential", "centralized"])
def test_each_track_tells_which_row_of_each_scan_it_took(mode, method):
    rng, scans, owners = np.random.default_rng(0), [], {}
    for step in range(1, 25):
        targets = np.array([(5 + step / 10, y) for y in (-4.0, 0.0, 4.0)] + [(np.nan, 0)])
        for sensor in "ab":
            order = owners[sensor, step * STEP] = rng.permutation(4)[: 4 - (step % 5 == 0)]
            scans.append(Scan(sensor, step * STEP, rng.normal(targets[order], 0.05)))
    for tracks in list(getattr(tracker("a", "b", mode=mode), method)(scans))[8:]:
        assert len(tracks) == 3
        for y, taken in zip(tracks.positions[:, 1], tracks.detections):
            assert sorted(taken) == [
                (sensor, tracks.stamp, row)
                for sensor in "ab"
                for row, owner in enumerate(owners[sensor, tracks.stamp])
                if owner == round(y / 4) + 1
            ]


def test_rays_are_numbered_after_the_positions():
    scans = []
    for step in range(1, 30):
        rays = Rays(np.array([2.0, np.arctan2(step / 10, 5)]), categories=["", "person"])
        scans.append(Scan("a", step * STEP, [(5, step / 10)]))
        scans.append(Scan("b", step * STEP, [(-9, -9)], np.zeros(2), 0.0, rays=rays))
    *_, last = tracker("a", "b").run(scans)
    assert ("b", last.stamp, 2) in last.detections[last.positions[:, 0].argmax()]
