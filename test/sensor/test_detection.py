"""The learned probability of detection, against the chains that the misses were drawn from."""

import numpy as np
import pytest
from densities import NOW, SECOND, Track, prior_tracks, settings_of

from plmb_tracker.sensor.detection import Detection

TARGETS = 40


def detection_with(changes=()):
    return Detection(settings_of(changes), "sensor_1")


def after_scans(after_hit, after_miss, changes=(), visible=1.0, others_see=False, gone=0):
    """Return what is learned from targets that are detected by a Markov chain, or are `gone`."""
    detection, rng = detection_with(changes), np.random.default_rng(0)
    tracks, hit = prior_tracks(*[Track()] * TARGETS), np.ones(TARGETS, bool)
    for scan in range(NOW, NOW + 300):
        hit = rng.random(TARGETS) < visible * np.where(hit, after_hit, after_miss)
        hit[:gone] = False
        tracks = tracks._replace(last_scan=(scan - 1) * SECOND)
        detection.count(tracks, hit, np.full(TARGETS, visible))
        tracks.lmb.records["seen"][hit] = scan * SECOND
        if others_see:
            tracks.lmb.records["seen"] = scan * SECOND + 1
        if scan % 20 == 19:
            detection.refit()
    return detection


@pytest.mark.parametrize("others_see", [False, True])
@pytest.mark.parametrize(("after_hit", "after_miss"), [(0.9, 0.3), (0.5, 0.5)])
def test_the_chance_of_a_hit_is_learned_apart_after_a_hit_and_after_a_miss(
    after_hit, after_miss, others_see
):
    detection = after_scans(after_hit, after_miss, others_see=others_see)
    assert detection.low[:3] == pytest.approx([after_hit, after_miss, after_miss], abs=0.06)
    # The upper bound is a standard error higher, and some hundreds of scans are remembered.
    error = np.sqrt(after_hit * (1 - after_hit) / np.array([1000, 300]))
    assert error[0] < detection.high[0] - detection.low[0] < error[1]


def test_a_target_that_never_comes_back_teaches_nothing():
    assert after_scans(0.9, 0.9, gone=20).low[0] == pytest.approx(0.9, abs=0.04)


@pytest.mark.parametrize("visible", [0.2, 0.5, 0.6, 0.9])
def test_the_chance_is_that_in_full_view_however_dimly_the_targets_are_seen(visible):
    assert after_scans(0.6, 0.6, visible=visible).low[:2] == pytest.approx([0.6, 0.6], abs=0.06)


@pytest.mark.parametrize(("true", "expected"), [(0.2, 0.5), (0.6, 0.6), (0.95, 0.7)])
def test_it_stays_within_bounds_that_are_given(true, expected):
    detection = after_scans(true, true, {"sensor.detection": [0.5, 0.7]})
    found = detection.low[0], detection.high[0], detection.of_strangers
    assert found == pytest.approx([expected] * 3, abs=0.05)


def test_a_target_that_only_others_have_seen_is_expected_as_often_as_such_are_detected():
    detection = after_scans(0.9, 0.9, others_see=True, gone=30)
    assert detection.of_strangers == pytest.approx(0.9 / 4, abs=0.02)
    low, _ = detection.terms(prior_tracks(Track(), Track(), hits=[0, 1]))
    assert low.tolist() == [detection.of_strangers, detection.low[0]]


def test_a_confirmed_track_is_excused_for_a_run_of_misses_and_pays_for_coming_back_unseen():
    lost = {"seen": NOW - 5}
    tracks = Track(), Track(), Track(**lost), Track(confirmed=False, **lost)
    detection = after_scans(0.9, 0.3)
    low, log_return = detection.terms(prior_tracks(*tracks, hits=1, misses=[0, 1, 1, 1]))
    assert low.tolist() == detection.low[[0, 1, 1, 0]].tolist()
    assert np.exp(log_return) == pytest.approx([1, 1, detection.high[1] / detection.high[0], 1])


@pytest.mark.parametrize(
    ("changes", "low", "high"),
    [
        ({}, [0.7, 0.42], 1.0),
        ({"sensor.detection": [0.4, 0.8]}, [0.6, 0.6], 0.8),
        ({"sensor.detection": [0.4, 0.8], "sensor.learn": False}, [0.4, 0.4], 0.8),
    ],
)
def test_before_any_count_the_bounds_are_the_start(changes, low, high):
    detection = detection_with(changes)
    assert detection.low[:2] == pytest.approx(low) and detection.high[0] == high
