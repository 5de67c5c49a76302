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
from plmb_tracker.core.matching import Alone, match
from plmb_tracker.core.mixture import Mixture, group_starts, ranges, strongest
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
        one, two = first.lmb, second.lmb
        records = combined(one.records.take(matching.first), two.records.take(matching.second))
        left, right = [_runs(one, matching.first)], [_runs(two, matching.second)]
        pool = [one.mixture, two.mixture]
        right[0][0] += len(one.mixture.track)
        offset = 0
        for own, alone, other in (
            (one, matching.first_alone, second),
            (two, matching.second_alone, first),
        ):
            if len(alone.rows):
                lone = own.records.take(alone.rows)
                records = joined_records(records, lone)
                left.append(_runs(own, alone.rows))
                left[-1][0] += offset
                start = sum(len(mixture.track) for mixture in pool)
                right.append([np.arange(start, start + len(lone)), np.ones(len(lone), np.intp)])
                pool.append(self._missed_bernoullis(alone, lone, own.stamp, other.prior))
            offset = len(one.mixture.track)
        mixture = _products(pool, left, right, (first.sensors * second.sensors).nonzero()[0])
        best = per_track_max(mixture.weight, group_starts(mixture.track))
        cap = self._settings.filter.max_components
        mixture = mixture.taken(strongest(mixture.track, mixture.weight, best, log_floor, cap))
        return Share(
            assembled(one.stamp, records, mixture),
            first.prior + second.prior,
            first.sensors + second.sensors,
            joined_looks(first.looks, second.looks),
        )

    def _missed_bernoullis(self, alone: Alone, records: Array, stamp: int, share: float) -> Mixture:
        """Uniform in position. For a newborn, the other node's share of the velocity prior too."""
        size, count = self._settings.dimensions, len(records)
        newborn = records["born"] > stamp - self._settings.period_ns
        speed = np.where(newborn, self._settings.birth.speed**2 / share, _UNIFORM)
        cov = np.zeros((2 * size, 2 * size, count))
        for axis in range(size):
            cov[axis, axis], cov[size + axis, size + axis] = _UNIFORM, speed
        return Mixture(
            alone.rows,
            alone.log_missed,
            np.zeros((2 * size, count)),
            cov,
            np.zeros(count, np.int64),
        )


def _runs(lmb: Lmb, rows: Array) -> list[Array]:
    """Return the first component of each of these tracks, and how many it has."""
    return [lmb.first[rows], np.bincount(lmb.mixture.track)[rows]]


def _products(
    pool: list[Mixture], left: list[list[Array]], right: list[list[Array]], common: Array
) -> Mixture:
    """Multiply every component in each left run of the pool by every one in its right run."""
    _, weight, mean, cov, tag = (np.concatenate(arrays, axis=-1) for arrays in zip(*pool))
    left_start, left_count = (np.concatenate(arrays) for arrays in zip(*left))
    right_start, right_count = (np.concatenate(arrays) for arrays in zip(*right))
    track, i = ranges(left_start, left_count)
    pair, j = ranges(right_start[track], right_count[track])
    track, i = track[pair], i[pair]
    if len(track) > len(left_start):
        level = contradiction(tag[i], tag[j], common)
        level[track >= len(left[0][0])] = 0
        first = group_starts(track)
        keep = level == np.minimum.reduceat(level, first)[track]
        keep[first] |= level[first] < 2
        track, i, j = track[keep], i[keep], j[keep]
    mean, cov, peak = conditioned(mean.take(i, 1), cov.take(i, 2), mean.take(j, 1), cov.take(j, 2))
    return Mixture(track, weight[i] + weight[j] + peak, mean, cov, united(tag[i], tag[j]))
