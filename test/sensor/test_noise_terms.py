"""The noise that a sensor's model gives the update, against sampling."""

from dataclasses import replace

import numpy as np
import pytest

from plmb_tracker import Scan
from plmb_tracker.models.constant_velocity import ConstantVelocity
from plmb_tracker.models.measurement import Evidence, Position
from plmb_tracker.models.view import Look
from plmb_tracker.sensor.doppler import Doppler
from plmb_tracker.sensor.errors import PositionErrors
from plmb_tracker.sensor.noise import LearnedNoise
from plmb_tracker.settings import Settings

LOOK = Look(0, 0, np.zeros(2), 0.0, 0.9)


def round_noise(deviation, count=1):
    return np.tile(deviation**2 * np.eye(2)[:, :, None], count)


@pytest.mark.parametrize("noise", [0.2, 2.0])
def test_a_driving_radars_speeds_allow_for_the_error_of_the_line_of_sight(noise):
    known = {"sensor.doppler_noise": 0.01, "sensor.doppler_sign": 1}
    settings, own, post = Settings.from_dict(known), np.array([20.0, 0.0]), np.array([30.0, 40.0])
    motion, count = ConstantVelocity(settings), 2000
    seen = np.random.default_rng(0).normal(post, noise, (count, 2))
    scan = Scan("sensor_1", 0, seen, np.zeros(2), 0.0, sensor_velocity=own)
    scan = replace(scan, range_rates=np.full(count, -own @ post / 50.0))
    zeros = np.zeros(count)
    evidence = Evidence(
        Position(motion, 0.0), seen.T, round_noise(noise, count), zeros, zeros, zeros[:0], 1
    )
    evidence = Doppler(settings, "sensor_1", motion).added_to(evidence, scan, LOOK, 0.0)
    # The model takes the position's whole variance for that across the ray, and so doubles it.
    assert evidence.noise[2, 2].mean() == pytest.approx(2 * evidence.measured[2].var(), rel=0.15)


@pytest.mark.parametrize("key", ["noise", "range_noise", "bearing_noise"])
def test_a_term_of_the_noise_that_is_set_stays(key):
    terms = PositionErrors(Settings.from_dict({f"sensor.{key}": 0.05}), "sensor_1").noise.terms
    rng, index = np.random.default_rng(0), ["noise", "range_noise", "bearing_noise"].index(key)
    for _ in range(20):
        features = np.vstack((np.ones(50), rng.uniform(0, 1, (4, 50))))
        variances = np.ones(5) @ features
        terms.add(features, rng.normal(0, 1, 50) ** 2 * variances, terms.values @ features)
    assert terms.values[index] == pytest.approx(0.05**2)


@pytest.mark.parametrize(
    ("scatter", "has_company", "wanted"), [(1.0, False, 1.25), (0.3, False, 1.7), (0.3, True, 1.25)]
)
def test_a_lone_sensors_noise_is_wider_if_its_errors_persist(scatter, has_company, wanted):
    noise, rng = LearnedNoise([1.0], [True], has_company), np.random.default_rng(0)
    noise.raw.noise = scatter
    for _ in range(40):
        noise.refit()
        noise.add(np.ones((1, 500)), rng.normal(0, 1, 500) ** 2, np.full(500, noise.deviation**2))
    assert noise.deviation**2 == pytest.approx(wanted, rel=0.1)
