"""Label matching: which tracks of two shares are the same target."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Floats, Indices
from plmb_tracker.core.assignment import best_matching
from plmb_tracker.core.gating import near_pairs
from plmb_tracker.core.indexing import rows_of
from plmb_tracker.core.lineage import is_unranged
from plmb_tracker.core.mixture import Mixture
from plmb_tracker.core.share import Share
from plmb_tracker.models.gaussian import log_peak
from plmb_tracker.models.motion import MotionModel, position_cov
from plmb_tracker.settings import SensorSettings


class Alone(NamedTuple):
    """Tracks that the other share lacks, and log γ of their missed-detection Bernoulli in it."""

    rows: Indices
    log_missed: Floats


class Matching(NamedTuple):
    """Rows of the same targets in the first and the second share, and those left over in each."""

    first: Indices
    second: Indices
    first_alone: Alone
    second_alone: Alone


def match(
    first: Share,
    second: Share,
    motion: MotionModel,
    views: Sequence[SensorSettings],
    threshold: float,
    approximations: Counter[str],
) -> Matching:
    """Pair equal labels, then the other tracks by optimal assignment.

    A pairing gains γ₁ γ₂ η_f over the better of the two tracks with a missed detection, and needs
    η_f ≥ `threshold` (T_n).
    """
    partner = rows_of(first.lmb.records["label"], second.lmb.records["label"])
    unclaimed = np.ones(len(second.lmb.records) + 1, bool)
    unclaimed[partner] = False
    one = _alone(first, (partner < 0).nonzero()[0], second, motion, views)
    two = _alone(second, unclaimed[:-1].nonzero()[0], first, motion, views)
    if len(one.rows) and len(two.rows):
        one_leads = first.lmb.mixture.taken(first.lmb.first[one.rows])
        two_leads = second.lmb.mixture.taken(second.lmb.first[two.rows])
        i, j, log_similarity = similar_pairs(
            one_leads, two_leads, motion, threshold, approximations
        )
        gains = log_similarity + np.minimum(
            two_leads.log_weight[j] - one.log_missed[i], one_leads.log_weight[i] - two.log_missed[j]
        )
        # Any two rays cross. The next round tells whether a target is there.
        edges = ((gains > 0) & ~is_unranged(one_leads.tag[i] | two_leads.tag[j])).nonzero()[0]
        if len(edges):
            edges = edges[best_matching(i[edges], j[edges], gains[edges], approximations)]
            partner[one.rows[i[edges]]] = two.rows[j[edges]]
            one, two = _without(one, i[edges]), _without(two, j[edges])
    paired = (partner >= 0).nonzero()[0]
    return Matching(paired, partner[paired], one, two)


def similar_pairs(
    first: Mixture,
    second: Mixture,
    motion: MotionModel,
    threshold: float,
    approximations: Counter[str],
) -> tuple[Indices, Indices, Floats]:
    """Return the pairs of components whose similarity η_f reaches `threshold`, and log η_f."""
    log_floor = math.log(threshold)
    own, others = (position_cov(motion, each.cov).trace() for each in (first, second))
    reach = -2.0 * log_floor * (own + others.max())
    i, j = near_pairs(
        motion.position(first.mean), reach, motion.position(second.mean), approximations
    )
    if not len(i):
        return i, j, np.empty(0)
    log_similarity, _ = log_peak(
        first.mean.take(i, 1) - second.mean.take(j, 1), first.cov.take(i, 2) + second.cov.take(j, 2)
    )
    similar = log_similarity >= log_floor
    return i[similar], j[similar], log_similarity[similar]


def _alone(
    own: Share, rows: Indices, other: Share, motion: MotionModel, views: Sequence[SensorSettings]
) -> Alone:
    if not len(rows):
        return Alone(rows, np.empty(0))
    lmb = own.lmb
    records, leads = lmb.records.take(rows), lmb.first[rows]
    # The other may have pruned a fading track.
    records["confirmed"] &= lmb.mixture.log_weight[leads] > 0
    positions = motion.position(lmb.mixture.mean).take(leads, 1)
    return Alone(rows, other.log_missed(records, positions, views))


def _without(alone: Alone, paired: Indices) -> Alone:
    left = np.ones(len(alone.rows), bool)
    left[paired] = False
    return Alone(alone.rows[left], alone.log_missed[left])
