"""The class of a track that two nodes both hold."""

import numpy as np
import pytest

from plmb_tracker.core.attributes import combined
from plmb_tracker.core.lmb import RECORD


def record(category, votes, seen):
    made = np.zeros(1, RECORD)
    made["category"], made["votes"], made["seen"] = category, votes, seen
    return made


@pytest.mark.parametrize(
    ("one", "other", "wanted"),
    [
        ((b"car", 5, 1), (b"bus", 1, 2), b"car"),
        ((b"car", 2, 1), (b"bus", 2, 2), b"bus"),
        ((b"", 0, 2), (b"bus", 1, 1), b"bus"),
    ],
    ids=["more votes", "a tie goes to the later", "any class beats none"],
)
def test_both_nodes_settle_on_the_better_founded_class(one, other, wanted):
    for first, second in ((one, other), (other, one)):
        assert combined(record(*first), record(*second))["category"][0] == wanted
