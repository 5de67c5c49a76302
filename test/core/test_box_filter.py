"""The filter of a track's sides and heading, against a Kalman filter that is written out."""

import math

import numpy as np
import pytest
from densities import SECOND, Track, records_of

from plmb_tracker import Scan
from plmb_tracker.core.attributes import combined
from plmb_tracker.core.boxes import DetectedBoxes, boxes_in, sizes_of, update_boxes, yaws_of

NOISE, DRIFT = 0.04, 0.01


def filtered(name, values, noise=NOISE):
    """Return the record of a track that took each of these values, a second apart."""
    records = records_of(Track(), Track())
    for second, value in enumerate(values):
        given = boxes_in(Scan("a", 0, np.zeros((2, 2)), **{name: np.array([values[0], value])}))
        boxes = DetectedBoxes(given, np.full(4, noise), np.full(4, DRIFT))
        update_boxes(records, np.array([-1, 1]), boxes, second * SECOND)
    assert records[0] == records_of(Track())[0], "a track that was missed stays as it was"
    return records[1:]


def kalman(values):
    mean, variance = values[0], NOISE
    for value in values[1:]:
        variance += DRIFT
        if value:
            gain = variance / (variance + NOISE)
            mean, variance = mean + gain * (value - mean), (1 - gain) * variance
    return mean


def test_each_side_is_a_kalman_filter_that_passes_over_what_is_unknown():
    sizes = np.array([(4.0, 2.0, 0.0), (0.0, 0.0, 0.0), (5.0, 0.0, 0.0), (4.4, 1.6, 1.5)])
    wanted = [kalman(sizes[:, 0]), kalman(sizes[:, 1]), 1.5]
    assert sizes_of(filtered("sizes", sizes))[0] == pytest.approx(wanted)


@pytest.mark.parametrize("turn", [0.0, 3.0, -1.5])
def test_a_flipped_heading_counts_for_the_axis_and_the_front_is_that_of_most(turn):
    yaws = np.array([0.1, 0.3, 0.2, 0.25, 0.15])
    for flips, front in (([0, 1, 0, 1, 0], 0), ([1, 0, 0, 0, 1], 0), ([0, 1, 1, 0, 1], math.pi)):
        found = yaws_of(filtered("yaws", yaws + turn + math.pi * np.array(flips)))[0]
        assert math.remainder(found - kalman(yaws) - turn - front, math.tau) == pytest.approx(
            0, abs=1e-5
        )


def test_a_heading_that_is_no_number_is_none():
    assert np.isnan(yaws_of(filtered("yaws", [np.nan, np.inf])))
    assert yaws_of(filtered("yaws", [-2.0, np.nan, 1e300])) == pytest.approx(-2)


@pytest.mark.parametrize(
    ("other", "noise", "wanted"),
    [([0.5], NOISE / 2, 0.5), ([0.5], 2 * NOISE, 1.0), ([np.nan] * 9 + [0.5], 2 * NOISE, 0.5)],
    ids=["the sharper", "not the vaguer", "unless the sharper is old"],
)
def test_both_nodes_settle_on_the_better_known_box(other, noise, wanted):
    pair = filtered("yaws", [1.0]), filtered("yaws", other, noise)
    assert yaws_of(combined(*pair)) == yaws_of(combined(*pair[::-1])) == wanted
