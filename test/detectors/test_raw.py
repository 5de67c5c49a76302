"""What is tracked in raw sweeps, its settings, and sweeps that make no sense."""

from dataclasses import replace

import numpy as np
import pytest
from raycast import Box, Cylinder, Sensor
from situations import HALL, LEGS, RINGS_16, RINGS_32, Situation, hills, labels_of, path, tracked

from plmb_tracker.detectors.ground import heights
from plmb_tracker.models.foreground import CLEARANCE

WALKER = Situation(LEGS, HALL[:4], (path((0, 4, 2), (3, 2, 0), (99, 2, 0)),), seconds=3, rate=5)


def counts(situation, **settings):
    return [len(labels) for labels in labels_of(situation, **settings)]


def test_a_target_that_stops_is_kept_for_the_hold_and_no_longer():
    found = counts(replace(WALKER, seconds=20, rate=3), hold=8.0)
    assert set(found[6:30]) == {1} and set(found[-6:]) == {0}


def test_one_who_stands_from_the_start_is_found_on_moving_or_with_keep_fixed():
    waiting = replace(WALKER, people=(path((0, 2, 0), (2, 2, 0), (4, 2, 2)),), seconds=4)
    found = counts(waiting)
    assert set(found[:10]) == {0} and set(found[14:]) == {1}
    assert set(counts(waiting, keep_fixed=True, size=(0.1, 1.2))[2:10]) == {1}


@pytest.mark.parametrize("size", [(1.5, 20.0), (0.0, 0.05)])
def test_a_target_of_another_size_is_left_out(size):
    assert any(counts(WALKER)) and not any(counts(WALKER, size=size))


def test_a_cloud_gives_the_box_of_a_person_and_of_a_car():
    people, cars = (path((0, 6, -2), (2, 6, -4)),), (path((0, 14, 4), (2, 6, 4)),)
    *_, (found, _) = tracked(Situation(RINGS_32, (), people, cars, seconds=2).frames())
    person, car = np.argsort(found.sizes[:, 0])
    np.testing.assert_allclose(found.positions[person], (6, -3.9), atol=0.2)
    np.testing.assert_allclose(found.positions[car], (6.4, 4), atol=0.3)
    np.testing.assert_allclose(found.sizes[car], (4.4, 1.8, 1.5), atol=0.4)
    assert found.sizes[person, 2] == pytest.approx(1.75, abs=0.15)
    assert abs(np.sin(found.yaws[car])) < 0.1 and np.isnan(found.yaws[person])


def test_hills_are_ground_and_a_post_on_them_is_not():
    scene = Situation(replace(RINGS_32, reach=30.0), (Cylinder(8, 3, 0.3),), ground=hills)
    sweep, _ = next(scene.frames())
    x, y, _ = (sweep.points - sweep.origin).T
    turns = np.arctan2(y, x) / (2 * np.pi) % 1 % 1
    is_ground = heights(sweep.points - sweep.origin, np.hypot(x, y), turns) < CLEARANCE
    true = sweep.points[:, 2] - hills(x, y)
    assert is_ground[true < 0.05].mean() > 0.99 and not is_ground[true > 0.5].any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sensor", [LEGS, RINGS_16], ids=["laser", "cloud"])
def test_bad_sweeps_do_no_lasting_harm(sensor):
    frames = list(replace(WALKER, sensor=sensor, seconds=4).frames())
    points = frames[0][0].points
    spoiled = points[:0], points[:1], points * np.nan, points * 1e300, np.tile(points[0], (500, 1))
    for number, bad in enumerate(spoiled, 3):
        frames[number] = replace(frames[number][0], points=bad), frames[number][1]
    *_, (tracks, truth) = tracked(frames)
    np.testing.assert_allclose(tracks.positions, truth[:, :2], atol=0.2)


def test_a_car_at_the_edge_of_the_view_is_no_sign_that_the_walls_move():
    furniture = tuple(Box(x, y, 0.6, 0.6) for x in (2, 4, 6, 8) for y in (-x / 2 - 1, -x))
    entering = (path((0, -3, 5), (0.5, -3, 5), (2.5, 1, 5)),)
    scene = Situation(Sensor(0.5, view=180), furniture, cars=entering, seconds=2.5)
    assert max(found := counts(scene)) == 1 and all(found[-5:])
