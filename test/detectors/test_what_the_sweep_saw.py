"""What the filter makes of a sweep's evidence: when a track begins, lasts and ends."""

from dataclasses import replace

import numpy as np
import pytest
from raycast import Box, Sensor
from situations import HALL, LEGS, TRUNKS, Situation, labels_of, path, tracked

from plmb_tracker.detectors.raw import RawDetector
from plmb_tracker.inputs.raw_scans import scan_of
from plmb_tracker.models.poses import IDENTITY
from plmb_tracker.network.runner import Runner
from plmb_tracker.settings import Settings

ROOM = HALL[:4]


def delay(situation, index):
    """Return how long after a walker shows three returns a track has half of their velocity."""
    first = None
    for tracks, truth in tracked(situation.frames()):
        time = tracks.stamp / 1e9
        now, soon = (np.array(situation.people[index](t)[:2]) for t in (time, time + 0.01))
        velocity = (soon - now) / 0.01
        first = time if first is None and truth[index, 3] >= 3 else first
        is_near = np.hypot(*(tracks.positions - now).T) < 0.6
        if (tracks.velocities[is_near] @ velocity > velocity @ velocity / 2).any():
            return time - first
    return np.inf


def test_one_who_steps_out_of_a_door_is_followed_within_half_a_second_and_the_first_as_soon():
    walls = (
        Box(-1, 1.25, 8, 0.1),
        Box(8, 1.25, 8, 0.1),
        Box(3, -1.25, 16, 0.1),
        Box(3, 5, 16, 0.1),
    )
    first = path((0, 3.5, 4), (3.9, 3.5, -0.7), (6, 6, -0.7))
    second = path((0, 3.5, 4.5), (2.8, 3.5, 4.5), (7.1, 3.5, -0.7))
    sensor = Sensor(step=1 / 3)
    scene = Situation(sensor, walls, (first, second), robot=lambda t: (0.2 * t, 0, 0), seconds=6.5)
    assert delay(replace(scene, people=(second,)), 0) <= delay(scene, 1) < 0.55


@pytest.mark.parametrize("turns", [False, True], ids=["walks on", "turns back"])
def test_one_who_is_hidden_for_two_seconds_keeps_their_label(turns):
    end = -2.5 if turns else 3.0
    walker = path((0, 4, -3), (3, 4, 0), (3 + abs(end), 4, end))
    labels = labels_of(Situation(TRUNKS, (*ROOM, Box(2, 0, 0.2, 1.1)), (walker,), seconds=5.5))
    assert len(labels[15]) == 1 and labels[-1] == labels[15]
    assert {label for each in labels for label in each} == set(labels[15])


@pytest.mark.parametrize(("speed", "sensor"), [(0.7, LEGS), (1.3, TRUNKS)])
def test_one_who_slides_behind_a_pillar_for_three_seconds_keeps_their_label(speed, sensor):
    half = (3 * speed + 0.5) / 2
    walker = path((0, 4, -half - 2 * speed), (7, 4, -half + 5 * speed))
    fixed = (Box(9, 0, 0.2, 30), Box(2.5, 0, 0.5, 1.125 * half))
    scene = Situation(sensor, fixed, (walker,), seconds=6.5)
    labels = labels_of(scene)
    assert len({label for each in labels for label in each}) == 1 and labels[15] == labels[-1] != []


def test_one_who_stands_keeps_their_label_for_as_long_as_another_hides_them():
    waits, hides = path((0, 5, 2), (2, 4, 0)), path((0, 1, -3), (3, 1, 0), (16, 1, 0), (18, 1, 2))
    labels = labels_of(Situation(TRUNKS, ROOM, (waits, hides), seconds=18, rate=4))
    assert len(labels[8]) == 2 and labels[8] == labels[24] == labels[-1]
    assert {label for each in labels for label in each} == set(labels[8])


def vanishing(walker, seconds=2.0):
    """Return the frames of a room from which a walker is suddenly gone."""
    before = Situation(TRUNKS, ROOM, (walker,), seconds=seconds)
    after = list(replace(before, people=(), seconds=seconds + 1.5).frames())
    return [*before.frames(), *after[round(10 * seconds) :]]


@pytest.mark.parametrize(
    "walker",
    [path((0, 4, -2), (4, 4, 2)), path((0, 4, -1.5), (1.5, 4, 0)), path((0, 1, 1.5), (2, 1, 3.7))],
    ids=["walking", "standing", "into a wall"],
)
def test_a_track_whose_place_is_seen_without_it_ends_at_once(walker):
    counts = [len(tracks.ids) for tracks, _ in tracked(vanishing(walker, 2.0))]
    assert counts[15] == 1 and not any(counts[26:])


def test_a_track_does_not_pass_to_something_that_was_put_there_earlier():
    cart = path((0, 6, 2.5), (2, 4, 0.8))
    walker = path((0, 3.6, -3.9), (3, 3.6, -3.9), (6.4, 3.6, 0))
    frames = list(Situation(TRUNKS, ROOM, (cart, walker), seconds=6.4).frames())
    frames += list(Situation(TRUNKS, ROOM, (cart,), seconds=8).frames())[64:]
    labels = [tracks.ids.tolist() for tracks, _ in tracked(frames)]
    assert len(labels[60]) == 2 and labels[-1] == labels[25]


def test_two_legs_and_the_sides_of_a_car_are_one_track_each():
    walker, car = path((0, 3, -3), (3, 6, -1)), path((0, 14, 2.5), (3, -1, 2.5))
    scene = Situation(replace(LEGS, height=0.5), (), (walker,), (car,), seconds=3)
    results = [tracks for tracks, _ in tracked(scene.frames())]
    assert len({label for tracks in results for label in tracks.ids.tolist()}) == 2
    short, long = np.sort(results[-1].sizes[:, 0])
    assert short < 0.9 and long == pytest.approx(4.4, abs=0.4)


@pytest.mark.parametrize("mode", ["sequential", "centralized"])
def test_a_laser_says_nothing_against_one_who_is_hidden_from_it_and_seen_by_another(mode):
    walker = path((0, 4, -3), (3, 4, 0))
    scene = Situation(TRUNKS, (*ROOM, Box(2, 0, 0.2, 1.5)), (walker,), seconds=6)
    views = {"a": scene, "b": replace(scene, robot=lambda t: (8.0, 0.0, 0.0))}
    settings = Settings.from_dict({"mode": mode, "sensor_names": list(views)})
    runner, detectors, labels = Runner(settings), {}, []
    for pair in zip(*(view.frames() for view in views.values()), strict=True):
        scans = []
        for name, (sweep, _) in zip(views, pair, strict=True):
            detector = detectors.get(name) or RawDetector(settings.detector, sweep)
            detectors[name] = detector
            scans.append(scan_of(name, sweep.stamp, detector.detect(sweep), IDENTITY))
        labels.append(runner.step(sweep.stamp, scans)[""].ids.tolist())
    assert len(labels[10]) == 1 and all(each == labels[10] for each in labels[10:])


def test_the_course_of_one_who_walks_a_steady_curve_lags_by_less_than_half_a_second():
    radius, rate = 4.0, 0.25

    def walker(time):
        return radius * np.cos(rate * time), radius * np.sin(rate * time), rate * time + np.pi / 2

    scene = Situation(TRUNKS, (), (walker,), seconds=15)
    late = [tracks for tracks, _ in tracked(scene.frames())][-50:]
    lags = [walker(t.stamp / 1e9)[2] - np.arctan2(*t.velocities[0, ::-1]) for t in late]
    assert 0 < np.angle(np.exp(1j * np.array(lags))).mean() / rate < 0.5
