"""What scores say, for detectors whose true and false scores are known."""

import numpy as np
import pytest
from densities import NOW, Track, outcome_of, prior_tracks
from scipy.special import expit, logit
from scipy.stats import norm

from plmb_tracker.sensor.scores import Scores, tracks_log_real
from plmb_tracker.sensor.statistics import STATISTICS

# False scores that thin out from a floor of -1.5 in log odds. Their median is 0.3 above it.
FALSE = expit(-1.5 - 0.3 * np.log2(1 - np.arange(21) / 20.001).clip(-4))
FALSE = FALSE[np.arange(21) * 8 % 21]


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


def of_class(scores, values, code=0):
    return scores.read(np.array(values, float), np.full(len(values), code))


@pytest.mark.parametrize(
    ("scale", "name"),
    [(expit, "probabilities"), (lambda x: 100 * expit(x), "percentages"), (np.array, "logits")],
)
def test_a_score_weighs_by_how_far_its_log_odds_fall_short_of_the_usual(scale, name):
    scores = learned(scale(1.5), scale(logit(FALSE)))
    found = of_class(scores, scale(np.array([3.0, 1.5, 0.5, -1.0, -9.0, np.nan]))).log_ratio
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


def test_the_odds_of_a_real_object_are_even_where_false_detections_end_and_rise_with_the_score():
    scores = learned(0.9)
    found = of_class(scores, expit(np.linspace(-1.5, 3.9, 100))).log_real
    assert (np.diff(found) > 0).all() and found[-1] > 4
    assert (of_class(scores, np.sort(FALSE)[:-1]).log_real < 0).all()
    assert (of_class(scores, [0.55, np.nan]).log_real > 0).all()


def test_each_class_has_its_own_usual_score_and_threshold():
    scores = learned(0.8, classes=(1, 2))
    assert [of_class(scores, [0.5], code).log_ratio[0] < 0 for code in range(5)] == [0, 1, 0, 0, 0]


@pytest.mark.parametrize(
    ("detector", "separates"),
    [
        ({"true": 0.8, "lone_every": 3}, True),
        ({"true": 0.3}, True),
        ({"true": 0.8, "lone_every": 30}, False),
        ({"true": 0.19}, False),
        ({"true": 0.8, "false": np.full(1, 0.2)}, False),
        ({"true": 0.5, "false": expit(norm.ppf(np.linspace(0.001, 0.999, 21)) / 3)}, False),
        ({"true": 0.8, "seen_elsewhere": True}, False),
    ],
    ids=[
        "many lone",
        "all that recur may be false too",
        "few lone",
        "true ones score no higher",
        "one false score",
        "false ones do not crowd at a floor",
        "another sensor saw them",
    ],
)
def test_scores_withhold_only_if_the_detector_scores_its_many_false_ones_low(detector, separates):
    lowest = detector.get("false", FALSE).min()
    assert (of_class(learned(**detector), [lowest]).log_real[0] < 0) == separates


def test_a_detector_that_is_sure_is_believed_whatever_its_false_scores():
    scores = learned(3.5, 2 * (logit(FALSE) + 1.5))
    assert np.sign(of_class(scores, [1.7, 1.8]).log_real).tolist() == [-1, 1]


def judged(track, hits, mean, evidence):
    """Return the log odds for a track's detection, which starts a newborn too."""
    tracks = prior_tracks(Track(**{"log_real": mean} | track))
    kept = np.zeros(3, STATISTICS)
    kept["hits"][0], kept["log_real"][0] = hits, mean
    found = tracks_log_real(kept, np.array([2.5, evidence]), tracks, outcome_of(1), np.arange(2))
    assert found[0] == kept["log_real"][1] == 2.5, "a newborn is judged by its own score"
    return found[1]


@pytest.mark.parametrize(
    ("track", "hits", "mean", "evidence", "wanted"),
    [
        ({}, 4, 2.0, -2.0, 1.0),
        ({}, 500, 2.0, -2.0, 1.6),
        ({"confirmed": False}, 4, 2.0, -2.0, -0.5),
        ({"vx": 3.1, "vy": 3.0}, 20, -2.0, -2.0, 0.0),
        ({"vx": 3.1, "vy": 3.0}, 19, -2.0, -2.0, -2.0),
        ({"vx": 2.9, "vy": 3.0}, 20, -2.0, -2.0, -2.0),
        ({"log_real": 30.0}, 5, -2.0, -2.0, 3.0),
        ({"log_real": 0.5}, 5, -2.0, -2.0, -0.5),
    ],
)
def test_a_track_has_the_mean_of_its_scores_unless_something_else_vouches_for_it(
    track, hits, mean, evidence, wanted
):
    assert judged(track, hits, mean, evidence) == pytest.approx(wanted)


def test_a_score_above_the_ceiling_of_the_false_ones_is_believed():
    # These end at 0.3. Had they thinned out from the same median, they would reach far higher.
    scores = learned(0.4, false=np.linspace(0.1, 0.3, 21)[np.arange(21) * 8 % 21])
    assert np.sign(of_class(scores, [0.25, 0.35]).log_real).tolist() == [-1, 1]


@pytest.mark.parametrize(
    ("way", "mean", "wanted"), [(7.1, 0.5, 2.0), (6.9, 0.5, 0.5), (7.1, -0.5, -0.5)]
)
def test_travel_makes_sure_of_a_track_unless_its_scores_speak_against_it(way, mean, wanted):
    kept = np.zeros(1, STATISTICS)
    kept["hits"], kept["log_real"] = 5, mean
    for x in (3.0, 3.0 + way):
        tracks = prior_tracks(Track(x, log_real=mean, noise=1.0))
        found = tracks_log_real(kept, np.array([mean]), tracks, outcome_of(0), np.arange(0))
    assert found[0] == pytest.approx(wanted)
