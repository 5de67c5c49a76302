"""A track's class, and the record of a track that two nodes both hold."""

import numpy as np
import pytest
from densities import SECOND, Track, records_of

from plmb_tracker.core.attributes import combined, may_be_one, vote_on_classes


def voted(names):
    """Return a track's record after it took a detection with each of these classes in turn."""
    records = records_of(Track(), Track())
    for name in names:
        vote_on_classes(records, np.array([-1, 1]), np.array([names[0], name]))
    assert records[0] == records_of(Track())[0], "a track that was missed stays as it was"
    return records[1]


def both_ways(one, other):
    pair = records_of(one), records_of(other)
    return combined(*pair)[0], combined(*pair[::-1])[0]


@pytest.mark.parametrize(
    ("names", "category", "votes"),
    [
        (["car"], b"car", 1),
        (["car", "car", "", "bus"], b"car", 1),
        (["car", "bus"], b"car", 0),
        (["car", "bus", "bus"], b"bus", 1),
        (["car"] * 50 + ["bus"] * 11, b"bus", 1),
    ],
)
def test_the_class_is_the_one_that_leads_and_its_lead_is_limited(names, category, votes):
    record = voted(names)
    assert (record["category"], record["votes"]) == (category, votes)


@pytest.mark.parametrize(
    ("one", "other", "wanted"),
    [
        (("car", 0), ("truck", 0), True),
        (("car", 0), ("person", 0), False),
        (("", 0), ("person", 9), True),
        (("car", 4), ("bus", 11), True),
        (("car", 4), ("bus", 13), False),
        (("car", 4), ("boat", 5), True),
        (("car", 4), ("boat", 7), False),
    ],
)
def test_two_tracks_may_be_one_by_their_classes_and_lengths(one, other, wanted):
    # The length may lie along either side, and the height does not count.
    first = records_of(Track(category=one[0], size=(one[1], 0, 50)))
    second = records_of(Track(category=other[0], size=(0, other[1], 0)))
    assert may_be_one(first, second)[0] == may_be_one(second, first)[0] == wanted


@pytest.mark.parametrize(
    ("one", "other", "wanted"),
    [
        (("car", 5, 1), ("bus", 1, 2), (b"car", 5)),
        (("car", 2, 1), ("bus", 2, 2), (b"bus", 2)),
        (("", 0, 2), ("bus", 1, 1), (b"bus", 1)),
    ],
    ids=["more votes", "a tie goes to the later", "any class beats none"],
)
def test_both_nodes_settle_on_the_better_founded_class(one, other, wanted):
    tracks = (Track(category=name, votes=votes, seen=seen) for name, votes, seen in (one, other))
    for record in both_ways(*tracks):
        assert (record["category"], record["votes"]) == wanted


@pytest.mark.parametrize(
    ("confirmed", "label"), [((0, 0), 1), ((1, 1), 1), ((1, 0), 1), ((0, 1), 2)]
)
def test_the_label_is_the_confirmed_ones_or_else_the_older_and_brings_its_birth(confirmed, label):
    tracks = (Track(label=n, born=n, log_birth=-n, confirmed=confirmed[n - 1]) for n in (1, 2))
    for record in both_ways(*tracks):
        assert record[["label", "born", "log_birth"]].tolist() == (label, label * SECOND, -label)
        assert record["confirmed"] == any(confirmed)


def test_flat_boxes_whose_sizes_are_well_known_must_be_alike_and_solid_ones_need_not():
    for height, wanted in ((0, [True, False]), (1, [True, True])):
        records = records_of(*(Track(size=(40, side, height)) for side in (100, 110, 150)))
        records["box_variance"][:, :2] = 0.02**2
        assert may_be_one(records[[0, 0]], records[1:]).tolist() == wanted


@pytest.mark.parametrize(("since", "wanted"), [(0, 3), (1, -1)])
def test_any_sensor_of_the_round_can_vouch_for_a_track_and_an_earlier_one_cannot(since, wanted):
    pair = records_of(Track(seen=1, log_real=3)), records_of(Track(seen=2, log_real=-1))
    for one, other in (pair, pair[::-1]):
        assert combined(one, other, since * SECOND)["log_real"] == wanted


@pytest.mark.parametrize(("later_size", "wanted"), [((2, 2, 2), 2), ((0, 0, 0), 1)])
def test_the_noise_is_that_of_the_later_detection_and_any_size_beats_none(later_size, wanted):
    earlier, later = Track(seen=1, noise=1, size=(1, 1, 1)), Track(seen=2, noise=3, size=later_size)
    for record in both_ways(earlier, later):
        assert (record["seen"], record["noise"], record["box"][0]) == (2 * SECOND, 3, wanted)
