"""The intensity of clutter, against the densities that false detections were drawn from."""

import math

import numpy as np
import pytest
from densities import NOW, Track, outcome_of, prior_tracks, settings_of

from plmb_tracker.models.view import Look
from plmb_tracker.sensor.clutter import RESOLUTION, ClutterIntensity, ClutterMap, ClutterRate

LOOK, EVEN = Look(0, 0, np.zeros(2), 0.0, 0.9), 1e-4


def intensity(changes=()):
    return ClutterIntensity(settings_of(changes), "sensor_1")


def round_noise(deviation, count=1):
    return np.tile(deviation**2 * np.eye(2)[:, :, None], count)


def density_at(clutter, point, noise=0.3, look=LOOK):
    at = np.reshape(point, (2, 1))
    return EVEN * math.exp(
        clutter.log_excess(look, at, round_noise(noise), EVEN, prior_tracks())[0][0]
    )


@pytest.mark.parametrize(("bounds", "expected"), [("auto", 7.0), ([1, 4], 4.0), ([9, 20], 9.0)])
def test_the_rate_is_the_first_scans_size_and_then_the_mean_within_its_bounds(bounds, expected):
    rate = ClutterRate(settings_of({"sensor.clutter": bounds}), "sensor_1")
    assert rate.expected(7) == expected
    for count in [5, 9] * 50:
        rate.count(count)
    assert rate.expected(100) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(("scans", "expected"), [(20, 1 / 20), (1000, 1 / 300)])
def test_after_scans_with_no_clutter_one_false_detection_is_expected_in_as_many(scans, expected):
    rate = ClutterRate(settings_of(), "sensor_1")
    for _ in range(scans):
        rate.count(0.0)
    assert rate.value == pytest.approx(expected)


@pytest.mark.parametrize(("before", "after", "scans"), [(20.0, 40.0, 30), (0.02, 0.01, 300)])
def test_the_rate_follows_a_change_the_sooner_the_more_clutter_there_is(before, after, scans):
    rate = ClutterRate(settings_of(), "sensor_1")
    for count in [before] * 1000 + [after] * scans:
        rate.count(count)
    assert rate.value == pytest.approx(after + (before - after) / math.e, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, math.pi * 100 * 10),
        ({"area": [0, 500, 0, 400]}, 200_000),
        ({"sensor.view": "sector", "sensor.view_range": [0, 400]}, math.pi * 100 * 10),
        ({"sensor.view": "sector", "sensor.view_range": [0, 20]}, math.pi * 400),
        ({"sensor.view": "sector", "sensor.view_range": [0, 90], "sensor.clutter": 3}, 25_447),
    ],
    ids=["nothing stated", "an area", "a long view", "a short view", "a view and its rate"],
)
def test_clutter_fills_what_is_stated_or_the_ellipse_of_the_detections(changes, expected):
    rng = np.random.default_rng(0)
    disc = np.sqrt(rng.random(1500)) * np.exp(2j * np.pi * rng.random(1500))
    road = (100 * disc.real + 10j * disc.imag) * np.exp(0.7j) + 300
    volume = intensity(changes).volume(np.column_stack((road.real, road.imag)), 0.1)
    assert volume == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize(("height", "expected"), [(0.0, 2.0), (7.0, 7.0)])
def test_in_space_clutter_fills_its_height_and_at_least_ten_deviations_each_way(height, expected):
    points = np.array([[1.0, 1.0, 1.0], [1.0, 1.0, 1.0 + height]])
    assert intensity({"dimensions": 3}).volume(points, 0.1) == pytest.approx(math.pi * expected)


@pytest.mark.parametrize("rate", [3, 60])
def test_the_map_of_even_clutter_is_unbiased_however_much_of_it_is_remembered(rate):
    rng, clutter = np.random.default_rng(0), ClutterMap()
    clutter.scans.extend(rng.uniform(0, 100, (200, rate, 2)))
    clutter.refit()
    found = clutter.density(rng.uniform(10, 90, (2000, 2)), np.full(2000, 0.01))
    assert found.mean() == pytest.approx(rate / 100**2, rel=0.08)


@pytest.mark.parametrize(("scans", "each", "is_mapped"), [(10, 2, 1), (9, 2, 0), (10, 1, 0)])
def test_a_map_needs_ten_scans_and_more_than_ten_detections(scans, each, is_mapped):
    clutter = ClutterMap()
    clutter.scans.extend(np.zeros((scans, each, 2)))
    clutter.refit()
    assert np.all(clutter.density(np.zeros((1, 2)), np.ones(1)) > 0) == is_mapped


@pytest.mark.parametrize(("falseness", "misses", "mapped"), [(0.6, 0, 2), (0.4, 1, 1), (0.4, 0, 0)])
def test_a_patch_of_clutter_is_spread_over_the_resolution(falseness, misses, mapped):
    # One of each two went to a track. That counts as clutter too, if it ended a gap.
    clutter, tracks = intensity(), prior_tracks(Track(), misses=misses)
    for scan in np.random.default_rng(0).normal(20.0, 0.1, (50, 2, 2)):
        clutter.count(LOOK, scan, np.full(2, falseness), tracks, outcome_of(1), False)
    clutter.refit()
    expected = max(mapped / (math.pi * (RESOLUTION * 0.3) ** 2), EVEN)
    assert density_at(clutter, (20.0, 20.0)) == pytest.approx(expected, rel=0.03)


def test_a_patch_that_rides_with_the_sensor_is_expected_where_the_sensor_has_not_yet_been():
    clutter, rng = intensity(), np.random.default_rng(0)
    for step in range(51):
        look = LOOK._replace(position=np.array([30.0 * step, 0.0]), yaw=0.1 * step)
        ahead = look.position + 20 * np.array([math.cos(look.yaw), math.sin(look.yaw)])
        if step < 50:
            spray = rng.normal(ahead, 0.1, (2, 2)).T
            clutter.count(look, spray, np.ones(2), prior_tracks(), outcome_of(), True)
    clutter.refit()
    assert density_at(clutter, ahead, look=look) == pytest.approx(2 / (math.pi * 9), rel=0.03)


def test_second_returns_raise_the_clutter_at_their_distance_from_a_target():
    clutter, host = intensity(), prior_tracks(Track(), Track(-50))
    # The second return is 3 deviations away, in the ring from 2 to 4. The last one is far off.
    scan, noise = np.array([[0.0, 0.3, 90.0], [0.0, 0.0, 0.0]]), round_noise(0.1, 3)
    for _ in range(500):
        _, log_near = clutter.log_excess(LOOK, scan, noise, EVEN, host)
        clutter.count(LOOK, scan, np.zeros(3), host, outcome_of(0, -1), False)
        clutter.refit()
    assert EVEN * math.exp(log_near[1]) == pytest.approx(0.5 / (math.pi * 0.12), rel=0.06)
    assert log_near[0] < log_near[1] - 3 and log_near[2] == 0


@pytest.mark.parametrize(
    ("track", "misses", "distance", "expected"),
    [
        ({}, 9, 1.0, 0.02 / (math.pi * 4)),
        ({}, 0, 15.0, 0.02 / (math.pi * 192) * 100),
        ({}, 0, 17.0, EVEN),
        ({"seen": NOW - 5}, 2, 1.0, 0.02 / (math.pi * 4)),
        ({"seen": NOW - 5}, 3, 1.0, EVEN),
        ({"confirmed": False}, 0, 1.0, EVEN),
    ],
)
def test_from_the_start_a_few_second_returns_are_expected_near_a_target_that_is_in_sight(
    track, misses, distance, expected
):
    noise = 1.0 if distance == 1 else 0.1
    at, tracks = np.array([[distance * noise], [0.0]]), prior_tracks(Track(**track), misses=misses)
    _, log_near = intensity().log_excess(LOOK, at, round_noise(noise), EVEN, tracks)
    assert EVEN * math.exp(log_near[0]) == pytest.approx(expected)
