"""Label matching: which tracks of two shares are the same target."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Floats, Indices
from plmb_tracker.core.assignment import best_matching
from plmb_tracker.core.context import Context
from plmb_tracker.core.gating import near_pairs
from plmb_tracker.core.indexing import rows_of
from plmb_tracker.core.lineage import is_unranged
from plmb_tracker.core.mixture import Mixture
from plmb_tracker.core.share import Share
from plmb_tracker.models.gaussian import log_peak, trace
from plmb_tracker.models.motion import position_cov


class Matching(NamedTuple):
    """Rows of the same targets in the first and the second share, and those left over in each."""

    first: Indices
    second: Indices
    first_alone: Indices
    second_alone: Indices
    log_missed: Floats  # for those in turn: log γ of the other share's missed-detection Bernoulli


def match(first: Share, second: Share, context: Context) -> Matching:
    """Pair equal labels, then the other tracks by optimal assignment.

    A pairing gains γ₁ γ₂ η_f over the better of the two tracks with a missed detection, and needs
    η_f ≥ `network.match` (T_n).
    """
    partner = rows_of(first.lmb.records["label"], second.lmb.records["label"])
    unclaimed = np.ones(len(second.lmb.records) + 1, bool)
    unclaimed[partner] = False
    one, two = (partner < 0).nonzero()[0], unclaimed[:-1].nonzero()[0]
    one_missed = _log_missed(first, one, second, context)
    two_missed = _log_missed(second, two, first, context)
    if len(one) and len(two):
        one_leads, two_leads = first.lmb.leads(one), second.lmb.leads(two)
        threshold = context.settings.network.match
        i, j, log_similarity = similar_pairs(one_leads, two_leads, threshold, context)
        gains = log_similarity + np.minimum(
            two_leads.log_weight[j] - one_missed[i], one_leads.log_weight[i] - two_missed[j]
        )
        # Any two rays cross. The next round tells whether a target is there.
        edges = ((gains > 0) & ~is_unranged(one_leads.tag[i] | two_leads.tag[j])).nonzero()[0]
        edges = edges[best_matching(i[edges], j[edges], gains[edges], context.approximations)]
        partner[one[i[edges]]] = two[j[edges]]
        unclaimed[partner] = False
    paired, one_left, two_left = (partner >= 0).nonzero()[0], partner[one] < 0, unclaimed[two]
    log_missed = np.concatenate((one_missed[one_left], two_missed[two_left]))
    return Matching(paired, partner[paired], one[one_left], two[two_left], log_missed)


def similar_pairs(
    first: Mixture, second: Mixture, threshold: float, context: Context
) -> tuple[Indices, Indices, Floats]:
    """Return the pairs of components whose similarity η_f reaches `threshold`, and log η_f.

    Among one set of components, each pair comes once, the earlier first.
    """
    motion, log_floor = context.motion, math.log(threshold)
    own = trace(position_cov(motion, first.cov))
    others = own if first is second else trace(position_cov(motion, second.cov))
    reach = -2.0 * log_floor * (own + others.max())
    i, j = near_pairs(
        motion.position(first.mean), reach, motion.position(second.mean), context.approximations
    )
    if first is second:
        i, j = i[i < j], j[i < j]
    if not len(i):
        return i, j, np.empty(0)
    log_similarity, _ = log_peak(
        first.mean.take(i, 1) - second.mean.take(j, 1), first.cov.take(i, 2) + second.cov.take(j, 2)
    )
    similar = log_similarity >= log_floor
    return i[similar], j[similar], log_similarity[similar]


def _log_missed(own: Share, rows: Indices, other: Share, context: Context) -> Floats:
    if not len(rows):
        return np.empty(0)
    lmb = own.lmb
    records, leads = lmb.records.take(rows), lmb.first[rows]
    # The other may have pruned a fading track.
    records["confirmed"] &= lmb.mixture.log_weight[leads] > 0
    positions = context.motion.position(lmb.mixture.mean).take(leads, 1)
    return other.log_missed(records, positions, context.settings.of_sensors)
