"""Which findings are worth a warning, and which other sensors a sensor counts on."""

import numpy as np
import pytest
from densities import SECOND, settings_of

from plmb_tracker.models.view import Look
from plmb_tracker.sensor.findings import Findings, SensorFindings, described, warnings
from plmb_tracker.sensor.network import SensorNetwork
from plmb_tracker.settings.tuning import Current


def findings(**values):
    sensor = SensorFindings(2.5, (0.8, 0.9), (0.3, 0.4), "", 0)._replace(**values)
    return Findings({"left": sensor}, 1.234, 56.78, 100, 0.25)


@pytest.mark.parametrize(
    ("harmless", "wrong", "words"),
    [
        ({"unranged": 0.69}, {"unranged": 0.71}, "has no range"),
        ({"noise_over_raw": 14}, {"noise_over_raw": 16}, "16 times the scatter"),
        ({"noise_over_raw": 40, "noise_samples": 99}, {"noise_over_raw": 40}, "40 times"),
        ({"bias": (5.0, -0.09, 1.0)}, {"bias": (0.0, -0.11, 0.0)}, "turned by -0.11 rad"),
        ({}, {"speeds_lack_pose": True}, "need the sensor's pose"),
        ({"doppler_factor": -1.4}, {"doppler_factor": 1.6}, "speeds do not fit"),
        ({"doppler_factor": 0.7}, {"doppler_factor": -0.6}, "speeds do not fit"),
    ],
)
def test_a_warning_names_the_sensor_and_the_one_thing_that_is_wrong(harmless, wrong, words):
    assert warnings(findings(**{"noise_samples": 101} | harmless)) == []
    (warning,) = warnings(findings(**{"noise_samples": 101} | wrong))
    assert warning.startswith("left: ") and words in warning


def test_diagnostics_give_what_was_learned_and_leave_out_what_a_sensor_lacks():
    plain = {"noise": 0.1, "range_noise": 0.2, "bearing_noise": 0.03, "matched": 0.456}
    always = {
        "births a second": 0.25,
        "usual acceleration": 1.23,
        "usual speed": 56.8,
        "left noise": "0.1 m, range 0.2 m, bearing 0.03 rad",
        "left detections matched to a track, %": 46,
        "left clock offset": 0.0,
        "left clutter a scan": 2.5,
        "left detection after a hit": "0.80 to 0.90",
        "left detection after a miss": "0.30 to 0.40",
    }
    assert described(findings(**plain)) == always
    further = {"bias": (0.1, 0.02, 1.0), "unranged": 0.0, "score_scale": "logits", "withheld": 2}
    assert described(findings(**plain, **further, doppler_noise=0.4, doppler_factor=-1.0)) == {
        **always,
        "left bias": "range 0.100 m, yaw 0.0200 rad, depth 1.00",
        "left part of its targets with no range": 0.0,
        "left doppler noise": 0.4,
        "left true speed over reported": -1.0,
        "left scores": "logits",
        "left tracks withheld for their scores": 2,
    }


def network():
    """Return two lasers, a camera and a laser that has fallen silent, and the first one's look."""
    view = {"sensor.view": "sector", "sensor.view_range": [0.0, 10.0]}
    made = SensorNetwork(Current(settings_of({"sensor_names": list("abcd")} | view)))
    for sensor, (time, x, has_range) in enumerate(
        [(100, 0, True), (70, 50, True), (99, -30, False), (69, 90, True)]
    ):
        place = np.array([x, 0.0])
        made.looks[sensor] = Look(sensor, time * SECOND, place, 0.0, 0.5, has_range=has_range)
    return made, made.looks[0]


def test_a_sensor_counts_until_it_has_been_silent_for_thirty_rounds():
    sensors, own = network()
    assert [look.sensor for look in sensors.others(own)] == [1, 2]
    assert sorted(look.sensor for look in sensors.ranging(own)) == [0, 1]
    assert (sensors.baseline(own), sensors.baseline(own, cameras_only=True)) == (50, 30)


def test_a_place_is_covered_if_another_sensor_of_positions_sees_it_well():
    sensors, own = network()
    points = np.array([[1.0, 59.4, 59.6, -31.0, 91.0], np.zeros(5)])
    assert sensors.covers(own, points).tolist() == [False, True, False, False, False]
