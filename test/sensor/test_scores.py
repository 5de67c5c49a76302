"""What scores say, for detectors whose true and false scores are known."""

import numpy as np
import pytest
from densities import NOW, Track, outcome_of, prior_tracks
from scipy.special import expit, logit

from plmb_tracker.core.lineage import DOUBTED
from plmb_tracker.sensor.scores import Scores, doubted_detections

FALSE = np.linspace(0.2, 0.4, 21)  # Their median is 0.3, and 95 % are at most 0.39.


def learned(true, false=FALSE, lone_every=1, classes=(0, 0), seen_elsewhere=False):
    """Return the scores of a detector with one target, and a lone detection in some scans."""
    scores, newborn = Scores(), []
    for scan in range(210):
        tracks = prior_tracks(Track(label=0), *newborn)
        lone = [] if scan % lone_every else [false[scan // lone_every % len(false)]]
        born, label = np.arange(1, 1 + len(lone)), np.full(len(lone), 100 + scan)
        outcome = outcome_of(0, *[-1] * len(newborn))
        kinds = np.array(classes[: 1 + len(lone)])
        scores.count(np.array([true, *lone]), kinds, tracks, outcome, born, label)
        seen = NOW - 1 + seen_elsewhere / 2
        newborn = [Track(label=100 + scan, log_odds=-3, seen=seen)] * len(lone)
    scores.refit()
    return scores


def of_class(method, values, code=0):
    return method(np.array(values, float), np.full(len(values), code))


@pytest.mark.parametrize(
    ("scale", "name"),
    [(expit, "probabilities"), (lambda x: 100 * expit(x), "percentages"), (np.array, "logits")],
)
def test_a_score_weighs_by_how_far_its_log_odds_fall_short_of_the_usual(scale, name):
    scores = learned(scale(1.5), scale(logit(FALSE)))
    found = of_class(scores.log_ratios, scale(np.array([3.0, 1.5, 0.5, -1.0, -9.0, np.nan])))
    assert scores.scale == name and found == pytest.approx([0, 0, -1, -2.5, -4, 0])


@pytest.mark.parametrize(
    ("given", "scale"),
    [
        ([0.0, 1.0], "probabilities"),
        ([0.5, 90.0], "percentages"),
        ([0.1, 8.0], "logits"),
        ([0.1, 300.0], "logits"),
        ([-0.5, 0.9], "logits"),
        ([np.nan, np.nan], ""),
    ],
)
def test_the_scale_of_scores_is_told_by_both_ends_of_their_range(given, scale):
    scores, both = Scores(), np.arange(2)
    scores.count(np.array(given), np.zeros(2, int), prior_tracks(), outcome_of(), both, both)
    scores.refit()
    assert scores.scale == scale


def test_the_margin_is_measured_from_just_above_the_lone_detections_in_their_spread():
    threshold, spread = 0.39 + 0.4 * 0.09, 0.09
    values = threshold + spread * np.array([-3, -0.5, 0, 0.5, 3, np.nan])
    assert of_class(learned(0.8).margins, values) == pytest.approx([-1, -0.5, 0, 0.5, 1, 1])


def test_each_class_has_its_own_usual_score_and_threshold():
    scores = learned(0.8, classes=(1, 2))
    assert [of_class(scores.log_ratios, [0.5], code)[0] < 0 for code in range(5)] == [0, 1, 0, 0, 0]


@pytest.mark.parametrize(
    ("detector", "separates"),
    [
        ({"true": 0.8, "lone_every": 3}, True),
        ({"true": 0.8, "lone_every": 4}, False),
        ({"true": 0.41}, False),
        ({"true": 0.8, "seen_elsewhere": True}, False),
    ],
    ids=["many lone", "few lone", "true ones score no higher", "another sensor saw them"],
)
def test_scores_withhold_only_if_they_separate_true_detections_from_many_false(detector, separates):
    assert of_class(learned(**detector).margins, [0.1])[0] == (-1 if separates else 1)


def test_a_detector_that_is_sure_is_believed_whatever_its_false_scores():
    scores = learned(30.0, np.linspace(-2, 12, 21))
    assert of_class(scores.margins, [3.9, 4.1]).tolist() == [-1, 1]


def test_each_newborn_is_judged_by_its_own_score():
    beliefs, margins = np.zeros(5), np.array([1.0, -1.0, 0.7])
    tracks, born = prior_tracks(Track(), Track(5)), np.arange(3)
    assert doubted_detections(beliefs, margins, tracks, outcome_of(-1, -1), born).tolist() == [1]
    assert beliefs.tolist() == [0.0, 0.0, 1.0, 0.0, 0.7]


@pytest.mark.parametrize(
    ("track", "hits", "belief", "is_doubted"),
    [
        ({"confirmed": False}, 5, 1.6, False),
        ({"confirmed": False}, 5, 1.4, True),
        ({}, 5, 1.1, False),
        ({}, 5, 0.9, True),
        ({"vx": 3.1, "vy": 3.0}, 20, 0.0, False),
        ({"vx": 3.1, "vy": 3.0}, 19, 0.0, True),
        ({"vx": 2.9, "vy": 3.0}, 20, 0.0, True),
        ({"seen": NOW}, 5, 0.0, False),
        ({"seen": NOW, "tag": DOUBTED}, 5, 0.0, True),
    ],
)
def test_a_weak_score_puts_a_track_in_doubt_unless_something_else_vouches_for_it(
    track, hits, belief, is_doubted
):
    tracks = prior_tracks(Track(), Track(**{"seen": NOW - 1} | track), hits=hits)
    # The detection starts a newborn too, which has no say.
    beliefs, margins, born = np.array([0, belief, 0]), np.array([1.0, -1.0]), np.array([1])
    doubted = doubted_detections(beliefs, margins, tracks, outcome_of(-1, 1), born)
    assert doubted.tolist() == [1] * is_doubted


def test_belief_is_limited_so_that_it_can_be_lost_again():
    beliefs, none = np.array([9.5]), np.empty(0, int)
    doubted_detections(beliefs, np.ones(1), prior_tracks(Track()), outcome_of(0), none)
    assert beliefs.tolist() == [10]
