"""A configuration from a recording."""

import re

import numpy as np
import pytest

from plmb_tracker import Scan
from plmb_tracker.autoconfig.survey import survey
from plmb_tracker.autoconfig.survey_geometry import scales_of
from plmb_tracker.settings import Settings
from plmb_tracker.sim.scenes import simulate


def walking(count, noise, scale=1.0):
    rng = np.random.default_rng(0)
    circle = [5 * np.array([[np.cos(n / 20), np.sin(n / 20)]]) for n in range(count)]
    return [
        Scan("sensor_1", n * 10**8, scale * rng.normal(at, noise)) for n, at in enumerate(circle)
    ]


def test_the_survey_finds_the_scenes_model():
    found = survey([scan for _, scans in simulate("case_b", 100) for scan in scans]).values
    assert (found["period"], found["sensor.view"]) == (1.0, "gaussian")
    assert found["sensor.view_sigma"] == pytest.approx(500, rel=0.05)
    assert found["sensors.sensor_1.noise"] == pytest.approx(5, rel=0.5)
    assert 0.1 < found["motion.acceleration"] < 1.0


def test_what_it_finds_is_only_a_start():
    found = survey(walking(200, 0.1))
    settings = Settings.from_dict(found.values)
    assert found.warnings == []
    assert settings.of_sensor("sensor_1").noise == pytest.approx(0.1, rel=0.5)
    assert settings.sensor_learns("sensor_1", "noise") and settings.learns("motion.acceleration")


@pytest.mark.parametrize(
    ("scans", "words"),
    [
        (walking(1, 0.1), "too few scans"),
        (walking(12, 0.1), "sensor_1: too few data"),
        (
            [Scan("sensor_1", n * 10**8, np.ones((1, 2))) for n in range(200)],
            "noise of .* implausible",
        ),
        (walking(300, 0.02, scale=100), "acceleration of .* implausible"),
    ],
    ids=["one scan", "a second", "exact positions", "centimetres"],
)
def test_it_says_when_the_data_are_too_few_or_the_result_is_implausible(scans, words):
    assert re.search(words, "\n".join(survey(scans).warnings))


@pytest.mark.parametrize("points", [np.empty((0, 2)), np.zeros((1, 2)), np.zeros((40, 3))])
@pytest.mark.parametrize("count", [1, 2, 40])
def test_the_survey_of_a_barren_recording_is_a_valid_configuration(points, count):
    scans = [Scan("sensor_1", t * 10**9, points, np.zeros(points.shape[1])) for t in range(count)]
    assert Settings.from_dict(survey(scans).values).period == (
        1.0 if count > 1 else Settings.period
    )


@pytest.mark.parametrize("seconds", [[-1.7e9], [-35], [-900, -900.1, -50], [25], [1e9]])
def test_stray_scans_change_nothing_and_are_named(seconds):
    scans = walking(200, 0.1)
    found = survey([Scan("sensor_1", round(s * 1e9), np.ones((1, 2))) for s in seconds] + scans)
    assert found.values == survey(scans).values
    assert f"not learned from: {len(seconds)}, the first of sensor_1" in found.warnings[0]


def test_a_lone_detection_long_before_the_first_target_is_passed_over():
    quiet = [Scan("sensor_1", n * 10**8, np.ones((int(n == -600), 2))) for n in range(-600, 0)]
    found = survey(quiet + walking(200, 0.1))
    assert found.values["sensors.sensor_1.noise"] == pytest.approx(0.1, rel=0.5)


def test_two_rows_of_a_misspelt_sensor_do_not_set_the_period():
    strays = [Scan("sensor1", stamp, np.ones((1, 2))) for stamp in (0, 10**6)]
    assert survey(strays + walking(30, 0.1)).values["period"] == 0.1


def test_dense_clutter_that_recurs_by_chance_gives_no_start():
    for seed in range(12):
        rng = np.random.default_rng(seed)
        clutter = [Scan("radar", n * 10**8, rng.uniform(-50, 50, (40, 2))) for n in range(100)]
        assert scales_of(clutter, 0.1) == {}


@pytest.mark.parametrize(("apart", "has_views"), [(0.3, False), (8.0, True)])
def test_only_sensors_that_travel_apart_get_an_estimated_view(apart, has_views):
    rng, scans = np.random.default_rng(0), []
    for step in range(40):
        for name, place in (("a", np.array([0.2 * step, 0])), ("b", np.array([0.2 * step, apart]))):
            scans.append(Scan(name, step * 10**8, place + rng.uniform(2, 9, (2, 2)), place, 0.0))
    assert ("sensor.view" in survey(scans).values) == has_views
