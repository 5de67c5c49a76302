"""The integers that name a track and a component's hypothesis, by what can be read from them."""

import itertools

import numpy as np
import pytest

from plmb_tracker.core import lineage
from plmb_tracker.core.labels import (
    first_label,
    label_text,
    precedence,
    sensor_of,
    short_name,
)
from plmb_tracker.core.lineage import UNRANGED


def took(sensor, detection):
    return lineage.choice(sensor, np.array([detection]))


@pytest.mark.parametrize("parts", [(0, 1, 0), (12, 3, 7), (17_000_000_000, 255, 65_535)])
def test_a_label_gives_back_its_round_sensor_and_serial(parts):
    round_number, sensor, serial = parts
    label = first_label(round_number, sensor) + serial
    assert label_text(label) == f"r{round_number}s{sensor}n{serial}"
    assert sensor_of(np.array([label])).tolist() == [sensor]


@pytest.mark.parametrize(("round_number", "name"), [(999, "r999s2n0"), (41_000, "000s2n0")])
def test_a_short_name_has_at_most_three_digits_of_the_round(round_number, name):
    assert short_name(first_label(round_number, 2)) == name


def test_precedence_goes_by_era_then_sensor_then_round_then_serial():
    parts = list(itertools.product([0, 1, 15, 16, 17, 40], [1, 2, 255], [0, 1, 65_535]))
    labels = np.array([first_label(r, sensor) + serial for r, sensor, serial in parts])
    ranks = precedence(labels)
    expected = sorted(parts, key=lambda part: (part[0] // 16, part[1], part[0], part[2]))
    assert [parts[row] for row in ranks.argsort()] == expected
    assert len(set(ranks.tolist())) == len(parts)


@pytest.mark.parametrize("flags", [0, 5, 2, UNRANGED | 1])
def test_the_next_round_keeps_regime_and_doubts_and_turns_hits_into_distinct_pasts(flags):
    tags = np.concatenate([np.zeros(1, np.int64), took(0, 0), took(0, 1), took(3, 0)]) | flags
    assert lineage.has_hit(tags).tolist() == [False, True, True, True]
    later = lineage.next_round(tags)
    assert not lineage.has_hit(later).any() and len(set(later.tolist())) == 4
    assert (later & (UNRANGED | 7) == flags).all()


def test_nodes_that_differ_only_in_a_doubt_keep_the_same_past():
    tags = lineage.next_round(took(0, 2) | np.array([0, 0, UNRANGED]))
    assert lineage.contradiction(tags, tags[::-1], np.arange(3)).tolist() == [0, 0, 0]


def test_hits_are_counted_for_the_sensors_that_are_asked_for():
    for detection in (0, 14, 15, 100):
        tags = took(0, detection) | took(2, detection) | took(9, detection)
        counts = [lineage.hits_by(tags, asked)[0] for asked in ([], [1], [0, 1], [0, 2, 9])]
        assert counts == [0, 0, 1, 3]


@pytest.mark.parametrize("sensor", [0, 4, 9])
def test_two_components_were_seen_apart_if_one_sensor_gave_each_its_own_detection(sensor):
    others = np.concatenate([took(sensor, 0), took(sensor, 1), took(1, 1), [0]])
    for pair in itertools.permutations([took(sensor, 0).repeat(4), others]):
        assert lineage.seen_apart(*pair).tolist() == [False, True, False, False]


@pytest.mark.parametrize(("past", "hit", "regime"), list(itertools.product([0, 1], repeat=3)))
def test_a_contradiction_adds_up_what_differs(past, hit, regime):
    pasts = lineage.next_round(np.concatenate([took(0, 0), took(0, 1)]))
    first = pasts[:1] | took(1, 0) | took(2, 0)
    second = lineage.in_regime(pasts[[past]] | took(1, hit) | took(2, 5), np.array([2 * regime]))
    assert lineage.contradiction(first, second, np.array([0, 1]))[0] == past + 2 * hit + 4 * regime
    assert lineage.contradiction(first, second, np.empty(0, int))[0] == past + 4 * regime


@pytest.mark.parametrize("doubt", [UNRANGED])
def test_a_product_has_the_hits_of_both_and_only_the_doubts_that_both_have(doubt):
    first, second = took(0, 1) | np.array([0, doubt, doubt]), took(1, 2) | np.array([0, 0, doubt])
    for tags in (lineage.united(first, second), lineage.united(second, first)):
        assert tags.tolist() == (took(0, 1) | took(1, 2) | np.array([0, 0, doubt])).tolist()


def test_nodes_settle_on_one_of_their_two_pasts():
    pasts = lineage.next_round(np.concatenate([took(0, 0), took(0, 1)]))
    assert lineage.united(pasts, pasts[::-1]).tolist() == [pasts.max()] * 2


def test_the_alternatives_along_a_ray_differ_in_their_past_alone():
    tags = lineage.along_ray(np.arange(6))
    assert lineage.is_unranged(tags).all() and not lineage.regime(tags).any()
    assert lineage.contradiction(tags[1:], tags[:-1], np.arange(2)).tolist() == [1] * 5
