"""The terms that a sensor's model gives the update, against sampling and closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from plmb_tracker import Scan
from plmb_tracker.core.association import Evidence
from plmb_tracker.core.lmb import RECORD, empty_lmb, extended
from plmb_tracker.models.constant_velocity import ConstantVelocity
from plmb_tracker.models.measurement import Position
from plmb_tracker.models.view import Look
from plmb_tracker.sensor.clutter import RESOLUTION, ClutterIntensity
from plmb_tracker.sensor.doppler import Doppler
from plmb_tracker.sensor.errors import PositionErrors
from plmb_tracker.sensor.scores import Scores, doubted_detections
from plmb_tracker.sensor.statistics import Outcome, TrackStatistics
from plmb_tracker.settings import Settings

DEFAULTS = Settings.from_dict({})
LOOK = Look(0, 0, np.zeros(2), 0.0, 0.9)


def round_noise(deviation, count=1):
    return np.tile(deviation**2 * np.eye(2)[:, :, None], count)


def standing_tracks(*points):
    count = len(points)
    records = np.zeros(count, RECORD)
    records["label"], records["confirmed"] = np.arange(count), True
    mean = np.vstack((np.reshape(points, (-1, 2)).T, np.zeros((2, count))))
    cov = np.tile(np.eye(4)[:, :, None], count)
    lmb = extended(empty_lmb(0, 4), records, np.full(count, 5.0), mean, cov)
    return TrackStatistics(ConstantVelocity(DEFAULTS)).of(lmb, 0)


def outcome(hit, tracks=(), detections=()):
    tracks, detections = np.array(tracks, np.intp), np.array(detections, np.intp)
    return Outcome(np.array(hit, bool), tracks, detections, detections)


def test_a_patch_of_clutter_is_spread_over_the_resolution():
    clutter, noise, even = ClutterIntensity(DEFAULTS, "sensor_1"), 0.3, 1e-4
    patch = np.random.default_rng(0).normal(20.0, 0.1, (50, 2, 2))
    for scan in patch:
        clutter.count(LOOK, scan, np.ones(2), standing_tracks(), outcome([]), False)
    clutter.refit()
    at_patch = np.full((2, 1), 20.0)
    log_excess, _ = clutter.log_excess(LOOK, at_patch, round_noise(noise), even, standing_tracks())
    disc = math.pi * (RESOLUTION * noise) ** 2
    assert even * math.exp(log_excess[0]) == pytest.approx(2 / disc, rel=0.02)


def test_second_returns_raise_the_clutter_at_their_distance_from_a_target():
    clutter, host, even = ClutterIntensity(DEFAULTS, "sensor_1"), standing_tracks((0, 0)), 1e-4
    # The second return is 3 deviations away, in the ring from 2 to 4. The last one is far off.
    scan, noise = np.array([[0.0, 0.3, 90.0], [0.0, 0.0, 0.0]]), round_noise(0.1, 3)
    for _ in range(800):
        _, log_near = clutter.log_excess(LOOK, scan, noise, even, host)
        clutter.count(LOOK, scan, np.zeros(3), host, outcome([True], [0], [0]), False)
        clutter.refit()
    assert even * math.exp(log_near[1]) == pytest.approx(1 / (math.pi * 0.12), rel=0.06)
    assert log_near[2] == 0


def test_each_newborn_is_judged_by_its_own_score():
    beliefs, margins = np.zeros(5), np.array([1.0, -1.0, 0.7])
    tracks, born = standing_tracks((0, 0), (5, 0)), np.arange(3)
    doubted = doubted_detections(beliefs, margins, tracks, outcome([False, False]), born)
    assert doubted.tolist() == [1]
    assert beliefs.tolist() == [0.0, 0.0, 1.0, 0.0, 0.7]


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
        features = np.vstack((np.ones(50), rng.uniform(0, 1, (3, 50))))
        variances = np.ones(4) @ features
        terms.add(features, rng.normal(0, 1, 50) ** 2 * variances, terms.values @ features)
    assert terms.values[index] == pytest.approx(0.05**2)


@pytest.mark.parametrize(
    ("given", "scale"),
    [
        ([0.1, 0.9], "probabilities"),
        ([0.5, 90.0], "percentages"),
        ([0.1, 8.0], "logits"),
        ([-0.5, 0.9], "logits"),
    ],
)
def test_the_scale_of_scores_is_told_by_both_ends_of_their_range(given, scale):
    scores, both = Scores(), np.arange(2)
    scores.count(np.array(given), np.zeros(2, int), standing_tracks(), outcome([]), both, both)
    scores.refit()
    assert scores.scale == scale
