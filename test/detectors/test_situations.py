"""The tracks against ray-cast truth. `benchmarks/detector.py` runs all of them."""

from dataclasses import replace

import pytest
from situations import SITUATIONS, score

SHORT = {"seconds": 4.0}
CASES = {
    "legs": SHORT,
    "coarse, noisy laser": {"seconds": 5.0},
    "flickering things": SHORT,
    "open field": {"seconds": 2.0},
    "legs abreast": SHORT,
    "trunks abreast": SHORT,
    "car past a laser": {},
    "stepping out and stopping": {},
    "stepping aside and back": {},
    "looking away and back": {"rate": 2.0},
    "driving, pose jumps": {"seconds": 6.0},
    "scooter past a laser": {},
    "16 rings, scooter": {"seconds": 2.0},
    "16 rings": {"seconds": 2.5},
    "16 rings, tilted, indoors": {"seconds": 3.0},
    "16 rings, driving indoors": {"seconds": 4.0},
}


@pytest.mark.parametrize("name", CASES)
def test_every_target_is_found_and_little_else(name):
    result = score(replace(SITUATIONS[name], **CASES[name]).frames())
    assert result.found > 0.85 and result.false < 0.1 and result.error < 0.12


def test_far_walkers_are_found_from_two_or_three_returns():
    result = score(SITUATIONS["16 rings, walkers at 29 m"].frames(), returns=2)
    assert result.found > 0.75 and result.false == 0


def test_those_whom_a_turning_sensor_sees_again_have_their_labels():
    result = score(replace(SITUATIONS["turning on the spot"], seconds=8.0).frames())
    assert result.found > 0.9 and result.false == 0 and result.labels == 2


def test_walls_are_no_targets_when_the_robot_has_no_odometry():
    result = score(replace(SITUATIONS["following, no odometry"], seconds=6.0).frames())
    assert result.found > 0.9 and result.false < 0.05


def test_most_specks_of_a_dazzled_laser_are_left_out():
    situation = replace(SITUATIONS["glare and mixed edges"], seconds=6.0)
    result = score(situation.frames())
    assert result.found > 0.6 and result.false < situation.sensor.glare / 10
