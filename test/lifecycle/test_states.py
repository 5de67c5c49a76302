"""The end of a round: which tracks are confirmed, kept, held dormant or ended."""

import math
from collections import Counter

import numpy as np
import pytest
from densities import MOTION, NOW, Track, context_of, density, labels_in, settings_of

from plmb_tracker.core.context import Context
from plmb_tracker.core.lineage import UNRANGED
from plmb_tracker.lifecycle.states import is_dormant, prune_merge_confirm
from plmb_tracker.models.motion import STILL
from plmb_tracker.settings import MAX_TRACKS

LOG_PRUNE, LOG_CONFIRM = math.log(0.001), math.log(20)


def closed(*tracks, changes=(), **options):
    settings = settings_of(changes)
    return prune_merge_confirm(density(*tracks), context_of(settings), **options)


def is_kept(track, changes=(), **options):
    return labels_in(closed(track, changes=changes, **options)) == [1]


@pytest.mark.parametrize(
    ("track", "wanted"),
    [
        ({"log_odds": LOG_CONFIRM + 0.01}, True),
        ({"log_odds": LOG_CONFIRM - 0.01}, False),
        ({"log_real": -0.1}, False),
        ({"tag": UNRANGED}, False),
        ({"others": [Track(9, tag=UNRANGED, log_odds=3.1)]}, False),
        ({"others": [Track(9, tag=UNRANGED, log_odds=2.9)]}, True),
    ],
)
def test_a_track_is_confirmed_by_its_odds_once_it_is_believed_and_has_a_range(track, wanted):
    lmb = closed(Track(confirmed=False, **track))
    assert lmb.records["confirmed"].tolist() == [wanted]
    assert not (wanted and (lmb.mixture.tag < 0).any())


def test_a_track_can_be_held_back_from_confirmation():
    tracks = Track(confirmed=False), Track(50, confirmed=False)
    lmb = closed(*tracks, may_confirm=np.array([False, True]))
    assert lmb.records["confirmed"].tolist() == [False, True]


@pytest.mark.parametrize(
    ("log_odds", "on_trial", "wanted"),
    [(LOG_PRUNE, False, True), (-7.5, False, False), (-7.5, True, True), (-8.5, True, False)],
)
def test_a_tentative_track_is_pruned_but_on_trial_only_below_its_birth(log_odds, on_trial, wanted):
    track = Track(confirmed=False, log_odds=log_odds, log_birth=-8)
    assert is_kept(track, on_trial=np.array([on_trial])) == wanted


@pytest.mark.parametrize("lost", [{"log_odds": -30}, {"variance": 1e4}])
def test_a_confirmed_track_that_is_lost_lies_dormant_for_as_long_as_labels_are_kept(lost):
    tracks = Track(seen=NOW - 10, **lost), Track(1e3, seen=NOW - 10.1, **lost), Track(-1e3)
    lmb = closed(*tracks)
    assert labels_in(lmb) == [1, 3]
    assert lmb.log_odds() == pytest.approx([LOG_PRUNE, 5])
    assert is_dormant(lmb, settings_of()).tolist() == [True, False]


def test_only_a_confirmed_track_is_dormant():
    lmb = density(Track(log_odds=LOG_PRUNE, confirmed=False), Track(log_odds=LOG_PRUNE + 0.01))
    assert not is_dormant(lmb, settings_of()).any()


@pytest.mark.parametrize(("unseen", "wanted"), [(60, True), (61, False)])
def test_an_unseen_track_lasts_twenty_times_as_long_as_it_was_watched(unseen, wanted):
    assert is_kept(Track(born=NOW - unseen - 2, seen=NOW - unseen)) == wanted


@pytest.mark.parametrize(
    ("track", "changes", "limit"),
    [
        ({"noise": 2.0}, {}, 40.0),
        ({"noise": 0.0}, {"sensor.noise": 0.5}, 10.0),
        ({"noise": 0.0}, {"birth.speed": 8.0, "period": 0.5}, 20.0),
        ({"noise": 2.0, "born": NOW, "confirmed": True}, {"filter.max_spread": 3.0}, 3.0),
    ],
)
def test_a_track_ends_when_its_position_is_too_vague(track, changes, limit):
    kept = [
        is_kept(Track(variance=(part * limit) ** 2, **{"confirmed": False} | track), changes)
        for part in (0.99, 1.01)
    ]
    assert kept == [True, False]


@pytest.mark.parametrize(
    ("track", "wanted"),
    [
        ({"born": NOW - 0.9}, True),
        ({"born": NOW - 1}, False),
        ({"tag": UNRANGED, "seen": NOW - 9}, True),
        ({"tag": UNRANGED, "seen": NOW - 11}, False),
    ],
)
def test_a_newborn_and_a_track_that_awaits_its_range_may_be_vague(track, wanted):
    assert is_kept(Track(variance=1e6, confirmed=False, **track)) == wanted


@pytest.mark.parametrize(
    ("x", "log_odds", "wanted"),
    [(103.9, 1, True), (104.1, 1, False), (99.9, -1, True), (100.1, -1, False)],
)
def test_only_a_present_track_may_lie_two_deviations_outside_the_area(x, log_odds, wanted):
    assert (
        is_kept(Track(x, 50, variance=4, log_odds=log_odds), {"area": [0, 100, 0, 100]}) == wanted
    )


def test_over_the_limit_the_weakest_tracks_end_and_are_counted():
    count, approximations = MAX_TRACKS // 2 + 3, Counter()
    lmb = density(Track(confirmed=False, log_odds=-50), *[Track(confirmed=False)] * count)
    lmb.mixture.log_weight[1:] = np.linspace(-2, -1, count)
    lmb = prune_merge_confirm(lmb, Context(MOTION, settings_of(), approximations))
    assert labels_in(lmb) == list(range(5, count + 2))
    assert approximations == {"tracks over the limit": 3}


@pytest.mark.parametrize(
    ("similarity", "one", "other", "count"),
    [
        (0.45, {}, {}, 1),
        (0.35, {}, {}, 2),
        (0.85, {"tag": STILL}, {}, 1),
        (0.85, {"tag": STILL}, {"tag": STILL}, 2),
        (0.95, {"tag": STILL}, {"tag": STILL}, 1),
        (0.95, {"category": "car"}, {"category": "person"}, 2),
        (0.95, {"log_odds": -1}, {}, 2),
        (0.95, {"tag": UNRANGED, "confirmed": False}, {}, 2),
    ],
)
def test_two_present_tracks_that_are_similar_enough_become_one(similarity, one, other, count):
    apart = math.sqrt(-4 * math.log(similarity))
    assert len(closed(Track(**one), Track(apart, **other)).records) == count


@pytest.mark.parametrize(
    ("apart", "one", "other", "count"),
    [
        (5.6, {}, {}, 1),  # Four deviations of both sensors' noise are 5.66.
        (5.7, {}, {}, 2),
        (5.6, {"sensors": 3}, {}, 2),
        (
            5.6,
            {"vx": 3.4},
            {},
            1,
        ),  # This fits with a possibility of 0.056, and the next with 0.047.
        (5.6, {"vx": 3.5}, {}, 2),
        (5.6, {"tag": STILL}, {"tag": STILL}, 2),
        (5.6, {"category": "car"}, {"category": "person"}, 2),
    ],
)
def test_tracks_of_different_sensors_that_move_alike_become_one(apart, one, other, count):
    assert len(closed(Track(**one), Track(apart, sensors=2, **other)).records) == count


@pytest.mark.parametrize(("weak_watched", "label"), [(21, 1), (19, 2)])
def test_the_stronger_duplicate_stays_under_the_older_label_if_that_was_long_in_use(
    weak_watched, label
):
    weak = Track(0.5, log_odds=4, born=NOW - weak_watched)
    lmb = closed(weak, Track(log_odds=6, born=NOW - 40))
    assert (labels_in(lmb), lmb.log_odds()[0], lmb.mixture.mean[0, 0]) == ([label], 6, 0)


def test_a_chain_of_duplicates_is_undone_one_link_at_a_time():
    lmb = closed(Track(0, log_odds=7), Track(1.5, log_odds=6), Track(3, log_odds=5))
    assert labels_in(lmb) == [1, 3]


@pytest.mark.parametrize(("unseen", "left"), [(0, 1), (5, 2)])
def test_two_tracks_that_only_coast_are_not_taken_for_duplicates(unseen, left):
    tracks = (Track(x, log_odds=6, born=NOW - 40, seen=NOW - unseen) for x in (0.0, 0.5))
    assert len(closed(*tracks).records) == left
