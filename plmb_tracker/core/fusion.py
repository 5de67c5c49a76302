"""Fusion (Proposition 3): the product of shares, with their labels matched."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import reduce

import numpy as np

from plmb_tracker.core.attributes import combined
from plmb_tracker.core.gaussian import conditioned
from plmb_tracker.core.lineage import contradiction, united
from plmb_tracker.core.lmb import Lmb, assembled, joined_records, per_track_max
from plmb_tracker.core.matching import Matching, match
from plmb_tracker.core.mixture import Mixture, group_starts, joined, ranges, strongest
from plmb_tracker.core.share import Share, joined_looks
from plmb_tracker.core.update import log_component_floor
from plmb_tracker.models.scan import Array
from plmb_tracker.settings import Settings

# Stands for a uniform possibility: beside any real variance it is infinite to the last digit.
_UNIFORM = 1e40


class Fusion:
    """Multiplies the shares of one network."""

    def __init__(self, settings: Settings, approximations: Counter[str]) -> None:
        self._settings = settings
        self._views = [settings.of_sensor(name) for name in settings.sensor_names]
        self._approximations = approximations

    def product(self, shares: Sequence[Share]) -> Share:
        """Return the product of shares of one stamp."""
        total = sum(share.prior for share in shares)
        # Weights will be raised to at most 1 / total in the end, and pruning should see them so.
        log_floor = log_component_floor(self._settings) * min(total, 1.0)
        return reduce(lambda first, second: self._pair(first, second, log_floor), shares)

    def _pair(self, first: Share, second: Share, log_floor: float) -> Share:
        threshold = self._settings.network.match
        matching = match(first, second, self._views, threshold, self._approximations)
        one, two, matched = first.lmb, second.lmb, len(matching.first)
        records = combined(one.records.take(matching.first), two.records.take(matching.second))
        factors = [one.mixture, two.mixture]
        if len(matching.first_alone.rows) or len(matching.second_alone.rows):
            records = joined_records(
                records,
                one.records.take(matching.first_alone.rows),
                two.records.take(matching.second_alone.rows),
            )
            factors.append(self._missed(records[matched:], matching, first, second))
        pool = joined(*factors)
        track, i, j = _component_pairs(one, two, matching)
        if len(track) > len(records):
            level = contradiction(
                pool.tag[i], pool.tag[j], (first.sensors * second.sensors).nonzero()[0]
            )
            keep = _least_contradictory(track, level * (track < matched))
            track, i, j = track[keep], i[keep], j[keep]
        _, weight, mean, cov, tag = pool
        mean, cov, peak = conditioned(
            mean.take(i, 1), cov.take(i, 2), mean.take(j, 1), cov.take(j, 2)
        )
        mixture = Mixture(track, weight[i] + weight[j] + peak, mean, cov, united(tag[i], tag[j]))
        if len(track) > len(records):
            best = per_track_max(mixture.weight, group_starts(track))
            cap = self._settings.filter.max_components
            mixture = mixture.taken(strongest(track, mixture.weight, best, log_floor, cap))
        return Share(
            assembled(one.stamp, records, mixture),
            first.prior + second.prior,
            first.sensors + second.sensors,
            joined_looks(first.looks, second.looks),
        )

    def _missed(self, lone: Array, matching: Matching, first: Share, second: Share) -> Mixture:
        """Return the missed-detection Bernoulli that each lone track meets.

        It is uniform in position. For a newborn it holds the other's share of the velocity prior.
        """
        settings, count = self._settings, len(lone)
        size, variance = settings.dimensions, settings.birth.speed**2
        rows = np.arange(count)
        share = np.where(rows < len(matching.first_alone.rows), second.prior, first.prior)
        newborn = lone["born"] > first.lmb.stamp - settings.period_ns
        cov = np.zeros((2 * size, 2 * size, count))
        diagonal = cov.reshape(4 * size * size, count)[:: 2 * size + 1]
        diagonal[:size], diagonal[size:] = _UNIFORM, np.where(newborn, variance / share, _UNIFORM)
        weight = np.concatenate((matching.first_alone.log_missed, matching.second_alone.log_missed))
        return Mixture(rows, weight, np.zeros((2 * size, count)), cov, np.zeros(count, np.int64))


def _component_pairs(one: Lmb, two: Lmb, matching: Matching) -> tuple[Array, Array, Array]:
    """Return every product's track and its two factors.

    The factors are rows of a pool: one's components, two's, and a missed-detection Bernoulli for
    each lone track. The tracks are the matched ones, one's lone ones, and two's.
    """
    offset, tracks = len(one.mixture.track), len(one.first)
    lone = np.concatenate((matching.first_alone.rows, matching.second_alone.rows + tracks))
    missed = np.arange(len(lone))
    ends = offset + len(two.mixture.track) + np.arange(len(lone) + 1)
    starts = np.concatenate((one.first, two.first + offset, ends))
    counts = starts[1:] - starts[:-1]
    left = np.concatenate((matching.first, lone))
    right = np.concatenate((matching.second, missed + len(two.first))) + tracks
    track, i = ranges(starts[left], counts[left])
    pair, j = ranges(starts[right][track], counts[right][track])
    return track[pair], i[pair], j


def _least_contradictory(track: Array, level: Array) -> Array:
    """Mark the products to keep: consistent ones, or failing those the nearest to it.

    The product of the two leading components stays if only their pasts differ, since nodes
    that were apart may know one hypothesis by two tags.
    """
    first = group_starts(track)
    keep: Array = level == np.minimum.reduceat(level, first)[track]
    keep[first] |= level[first] < 2
    return keep
