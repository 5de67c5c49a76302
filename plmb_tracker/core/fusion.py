"""Fusion (Proposition 3): the product of shares, with their labels matched."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from plmb_tracker.arrays import Indices, Integers, Mask, Records
from plmb_tracker.core import lineage
from plmb_tracker.core.association import log_component_floor
from plmb_tracker.core.attributes import combined
from plmb_tracker.core.context import Context
from plmb_tracker.core.indexing import group_starts, ranges
from plmb_tracker.core.lmb import Lmb, assembled, joined_records, per_track_max
from plmb_tracker.core.matching import Matching, match
from plmb_tracker.core.mixture import MOST_IN_ALL, Mixture, affordable, joined, strongest
from plmb_tracker.core.share import Share, joined_looks
from plmb_tracker.models import gaussian
from plmb_tracker.models.motion import velocity_cov

# Stands for a uniform possibility: beside any real variance it is infinite to the last digit.
_UNIFORM = 1e40
_BATCH = 50_000  # products that are taken at a time, since that needs many times their room


def product(shares: Sequence[Share], context: Context) -> Share:
    """Return the product of shares of one stamp.

    For each label, γ f(x) / τ of the product is the product of the shares' own. A share that lacks
    a label stands in with its missed-detection Bernoulli.
    """
    total = sum(share.prior_power for share in shares)
    # Weights will be raised to at most 1 / total in the end, and pruning should see them so.
    log_floor = log_component_floor(context.settings) * min(total, 1.0)
    return reduce(lambda first, second: _pair(first, second, log_floor, context), shares)


def _pair(first: Share, second: Share, log_floor: float, context: Context) -> Share:
    options, matching = context.settings.filter, match(first, second, context)
    records, factors = _records_and_factors(first, second, matching, context)
    track, i, j = _component_pairs(first.lmb, second.lmb, matching)
    if len(track) > len(records):
        common_sensors = (first.sensor_powers * second.sensor_powers).nonzero()[0]
        level = lineage.contradiction(factors.tag[i], factors.tag[j], common_sensors)
        keep = _least_contradictory(track, level * (track < len(matching.first)))
        track, i, j = track[keep], i[keep], j[keep]
    if len(track) > MOST_IN_ALL:  # A product's weight is at most that of its factors.
        log_bound = factors.log_weight[i] + factors.log_weight[j]
        kept = affordable(track, log_bound, context.approximations)
        track, i, j = track[kept], i[kept], j[kept]
    mixture = _products(factors, track, i, j)
    if options.innovation_volume:
        _pay_for_lag(mixture, first.lmb, second.lmb, matching, context)
    if len(track) > len(records):
        log_best = per_track_max(mixture.log_weight, group_starts(track))
        cap = options.max_components
        kept = strongest(track, mixture.log_weight, log_best, log_floor, cap, mixture.tag)
        mixture = mixture.taken(kept)
    return Share(
        assembled(first.lmb.stamp, records, mixture),
        first.prior_power + second.prior_power,
        first.sensor_powers + second.sensor_powers,
        joined_looks(first.looks, second.looks),
    )


def _pay_for_lag(products: Mixture, one: Lmb, two: Lmb, pairs: Matching, context: Context) -> None:
    """Lower the weights of newborns that were matched though they were seen at different times.

    Some velocity joins any two such detections. As a wide track does for a hit, they pay the
    volume in which the second could have lain, over that of the noise.
    """
    since = one.stamp - context.settings.period_ns
    born = one.records["born"][pairs.first], two.records["born"][pairs.second]
    rows = ((np.minimum(*born) > since) & (born[0] != born[1])).nonzero()[0]
    if len(rows):
        i, j = pairs.first[rows], pairs.second[rows]
        cov = one.mixture.cov[:, :, one.first[i]] + two.mixture.cov[:, :, two.first[j]]
        of_velocity = velocity_cov(context.motion, cov)
        noise = np.hypot(one.records["noise"][i], two.records["noise"][j])
        log_ratio = np.zeros(products.track[-1] + 1)
        log_ratio[rows] = gaussian.log_root(cov) - gaussian.log_root(of_velocity)
        log_ratio[rows] -= len(of_velocity) * np.log(noise)
        products.log_weight[:] -= np.maximum(log_ratio, 0.0)[products.track]


def _records_and_factors(
    first: Share, second: Share, matching: Matching, context: Context
) -> tuple[Records, Mixture]:
    """Return the product's tracks and a pool of factors, ordered as in `_component_pairs`."""
    one, two = first.lmb, second.lmb
    since = one.stamp - context.settings.period_ns
    records = combined(one.records.take(matching.first), two.records.take(matching.second), since)
    if not len(matching.log_missed):
        return records, joined(one.mixture, two.mixture)
    lone = one.records.take(matching.first_alone), two.records.take(matching.second_alone)
    records = joined_records(records, *lone)
    missed = _missed(records[len(matching.first) :], matching, first, second, context)
    return records, joined(one.mixture, two.mixture, missed)


def _missed(
    lone: Records, matching: Matching, first: Share, second: Share, context: Context
) -> Mixture:
    """Return the missed-detection Bernoulli that each lone track meets.

    It is uniform in position. For a newborn it holds the other's share of the prior at birth.
    """
    axes, rows = context.settings.dimensions, np.arange(len(lone))
    of_first = rows < len(matching.first_alone)
    share = np.where(of_first, second.prior_power, first.prior_power)
    newborn = lone["born"] > first.lmb.stamp - context.settings.period_ns
    mean, cov = context.motion.newborn(
        np.zeros((axes, len(lone))),
        _UNIFORM * np.eye(axes)[:, :, None],
        np.where(newborn, share, 1.0 / _UNIFORM),
    )
    neutral = np.full(len(lone), lineage.UNRANGED)
    return Mixture(rows, matching.log_missed, mean, cov, neutral)


def _products(factors: Mixture, track: Indices, i: Indices, j: Indices) -> Mixture:
    """Return w₁ N̄(x; m₁, P₁) × w₂ N̄(x; m₂, P₂), for the factors `i` and `j` of each."""
    if len(track) > _BATCH:
        halves = zip(*(np.array_split(rows, 2) for rows in (track, i, j)))
        return joined(*(_products(factors, *half) for half in halves))
    left, right = factors.taken(i), factors.taken(j)
    mean, cov, log_peak = gaussian.product(left.mean, left.cov, right.mean, right.cov)
    log_weight = left.log_weight + right.log_weight + log_peak
    return Mixture(track, log_weight, mean, cov, lineage.united(left.tag, right.tag))


def _component_pairs(one: Lmb, two: Lmb, matching: Matching) -> tuple[Indices, Indices, Indices]:
    """Return every product's track and its two factors.

    The factors are rows of a pool: one's components, two's, and a missed-detection Bernoulli for
    each lone track. The tracks are the matched ones, one's lone ones, and two's.
    """
    offset, tracks = len(one.mixture.track), len(one.first)
    lone = np.concatenate((matching.first_alone, matching.second_alone + tracks))
    missed = np.arange(len(lone))
    ends = offset + len(two.mixture.track) + np.arange(len(lone) + 1)
    starts = np.concatenate((one.first, two.first + offset, ends))
    counts = starts[1:] - starts[:-1]
    left = np.concatenate((matching.first, lone))
    right = np.concatenate((matching.second, missed + len(two.first))) + tracks
    track, i = ranges(starts[left], counts[left])
    pair, j = ranges(starts[right][track], counts[right][track])
    return track[pair], i[pair], j


def _least_contradictory(track: Indices, level: Integers) -> Mask:
    """Mark the products to keep: consistent ones, or failing those the nearest to it.

    The product of the two leading components stays if only their pasts differ, since nodes
    that were apart may know one hypothesis by two tags.
    """
    first = group_starts(track)
    keep: Mask = level == np.minimum.reduceat(level, first)[track]
    keep[first] |= level[first] < 2
    return keep
