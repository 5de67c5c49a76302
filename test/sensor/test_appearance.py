"""The factors that class and size put on a pairing, and targets that were cut in two."""

import math

import numpy as np
import pytest
from densities import NOW, Track, outcome_of, prior_tracks, records_of

from plmb_tracker import Scan
from plmb_tracker.sensor.appearance import LOG_NEVER, Appearance
from plmb_tracker.sensor.splits import regrouped

ONE = np.zeros(1, np.intp)


def detection(name=None, length=None, x=0.0):
    names = None if name is None else np.array([name], object)
    sizes = None if length is None else np.array([[length / 3, length, 99.0]])
    return Scan("a", 0, np.array([[x, 0.0]]), categories=names, sizes=sizes)


def log_ratio(track, scan, appearance=None):
    appearance = appearance or Appearance()
    classes = appearance.classes_of(scan)
    return float(np.sum(appearance.log_ratios(records_of(track), ONE, scan, classes, ONE)))


def knowing(*names):
    """Return the appearance of a detector that has used these names."""
    appearance = Appearance()
    for name in names:
        appearance.classes_of(detection(name))
    return appearance


@pytest.mark.parametrize(
    ("held", "votes", "given", "expected"),
    [
        ("car", 3, "car", 0),
        ("car", 3, "", 0),
        ("", 0, "car", 0),
        ("car", 3, "truck", -1),
        ("car", 3, "person", LOG_NEVER),
        ("car", 2, "person", -1),
        ("2", 3, "7", LOG_NEVER),
    ],
)
def test_a_settled_class_takes_no_detection_of_another_kind(held, votes, given, expected):
    assert log_ratio(Track(category=held, votes=votes), detection(given), knowing(held)) == expected


@pytest.mark.parametrize(
    ("held", "given", "expected"),
    [("vehicle", "car", 0), ("vehicle", "person", -3), ("2", "person", 0), ("vehicle", "2", 0)],
)
def test_another_detectors_name_counts_only_if_both_families_are_known(held, given, expected):
    assert log_ratio(Track(category=held, votes=9), detection(given)) == expected


@pytest.mark.parametrize(
    ("growth", "expected"), [(0, 0), (1, -1), (-1, -1), (4, -16), (-4, -2), (20, LOG_NEVER)]
)
def test_a_length_is_log_normal_but_a_part_of_a_target_costs_little(growth, expected):
    scan = detection(length=4 * math.exp(0.3 * growth))
    assert log_ratio(Track(size=(4, 2, 1)), scan) == pytest.approx(expected, abs=1e-5)


def test_a_whole_box_may_be_any_larger_than_a_lasers_slice():
    assert log_ratio(Track(size=(0.2, 0.1, 0)), detection(length=4)) == 0


@pytest.mark.parametrize(
    ("held", "given", "expected"),
    [(4, 4, -1), (4, 6, LOG_NEVER - 1.827), (0, 4, LOG_NEVER), (4, 0, LOG_NEVER)],
)
def test_a_like_size_excuses_another_class_and_an_unknown_one_does_not(held, given, expected):
    car = Track(category="car", votes=9, size=(held, 0, held / 3))
    found = log_ratio(car, detection("boat", given), knowing("car"))
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("flickers", "distance", "track", "expected"),
    [
        (2, 0.29, {}, -1),
        (1, 0.29, {}, LOG_NEVER),
        (2, 0.31, {}, LOG_NEVER),
        (2, 0.29, {"confirmed": False}, LOG_NEVER),
        (2, 0.29, {"seen": NOW - 5}, LOG_NEVER),
    ],
)
def test_classes_are_of_one_kind_once_a_track_has_twice_flickered_between_them(
    flickers, distance, track, expected
):
    appearance, van = knowing("2", "7"), Track(category="2", votes=9, **track)
    tracks = prior_tracks(van)
    own, other = (detection("2"), 0), (detection("7", x=distance), -1)
    for scan, taken in [other, own, own] * flickers:
        appearance.count(tracks, outcome_of(taken), scan, appearance.classes_of(scan), 0.1)
    assert log_ratio(van, detection("7"), appearance) == expected


def joined(points, *tracks, **statistics):
    """The track's deviation and the noise add up to 0.5."""
    prior = prior_tracks(*(tracks or [Track(variance=0.16)]), **statistics)
    scan = Scan("a", 0, np.array(points, float), scores=np.arange(len(points), dtype=float))
    return regrouped(scan, prior, 0.3)


def test_two_halves_become_their_middle_with_the_score_of_the_nearer():
    scan = joined([(2.2, 0.2), (50, 0), (-2, 0)])
    assert scan.positions == pytest.approx(np.array([(50, 0), (0.1, 0.1)]))
    assert scan.scores.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("points", "count"),
    [
        ([(-0.51, 0), (0.52, 0)], 1),
        ([(-0.49, 0), (0.5, 0)], 2),
        ([(-1, 0), (1.79, 0)], 1),
        ([(-1, 0), (1.81, 0)], 2),
        ([(-9, 1.49), (9, 1.49)], 1),
        ([(-9, 1.51), (9, 1.51)], 2),
    ],
)
def test_the_track_must_explain_the_middle_and_neither_half(points, count):
    assert len(joined(points).positions) == count


@pytest.mark.parametrize(
    ("tracks", "statistics", "count"),
    [
        ([Track(log_odds=-0.9)], {"misses": 2}, 1),
        ([Track(log_odds=-1.1)], {}, 2),
        ([Track()], {"misses": 3}, 2),
        ([Track(), Track(3)], {}, 2),
        ([Track(), Track(5)], {}, 1),
    ],
)
def test_halves_are_joined_only_for_a_live_track_that_is_the_nearest_to_both(
    tracks, statistics, count
):
    assert len(joined([(-2, 0), (2, 0)], *tracks, **statistics).positions) == count


def test_what_is_split_in_ten_scans_in_a_row_is_two_targets():
    tracks, scan = prior_tracks(Track()), Scan("a", 0, np.array([(-2.0, 0), (2.0, 0)]))
    counts = [len(regrouped(scan, tracks, 0.3).positions) for _ in range(12)]
    assert counts == [1] * 9 + [2] * 3


def test_a_name_counts_as_the_detectors_own_even_if_it_first_came_beside_a_known_one():
    appearance = knowing("2")
    appearance.classes_of(Scan("a", 0, np.zeros((2, 2)), categories=np.array(["2", "7"], object)))
    assert log_ratio(Track(category="7", votes=9), detection("2"), appearance) == LOG_NEVER


@pytest.mark.parametrize(("length", "count"), [(2.0, 1), (4.0, 2)], ids=["halves", "wholes"])
def test_two_boxes_that_are_each_as_large_as_the_track_are_no_halves(length, count):
    prior = prior_tracks(Track(variance=0.16))
    prior.lmb.records["box"][:, :2] = 4.0, 2.0
    sizes = np.array([(length, 2.0, 0.0)] * 2)
    scan = Scan("a", 0, np.array([(-1.0, 0.0), (1.1, 0.0)]), sizes=sizes)
    assert len(regrouped(scan, prior, 0.3).positions) == count
