"""The Gaussian max-mixtures f(x) = max w N̄(x; m, P) of all tracks, in one set of flat arrays."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Covariances, Floats, Indices, Integers, Mask, States
from plmb_tracker.core.indexing import group_starts, ranges
from plmb_tracker.core.lineage import is_unranged, regime
from plmb_tracker.models.gaussian import hellinger_squared
from plmb_tracker.settings import MAX_COMPONENTS, MAX_TRACKS

MOST_IN_ALL = MAX_TRACKS  # components in a density: as many as the fullest one must have
_BATCH = 2_000  # components that are merged at a time, since their pairs take many times their room


class Mixture(NamedTuple):
    """Components grouped by track, the leading one first.

    `log_weight` is log(γ w / τ): the component's possibility relative to its track's absence. Since
    max(γ, τ) = max w = 1 this holds all three, and no operation has to normalize.
    """

    track: Indices  # the row of its track
    log_weight: Floats
    mean: States
    cov: Covariances
    tag: Integers  # its hypothesis and its regime of motion; see lineage

    def taken(self, rows: Indices) -> Mixture:
        """Return these components."""
        return Mixture(
            self.track[rows],
            self.log_weight[rows],
            self.mean.take(rows, 1),
            self.cov.take(rows, 2),
            self.tag[rows],
        )

    def power(self, exponent: float) -> Mixture:
        """Return f^ω, exactly: weights w^ω and covariances P / ω."""
        return self._replace(log_weight=self.log_weight * exponent, cov=self.cov / exponent)


def joined(*mixtures: Mixture) -> Mixture:
    """Return the components of all."""
    return Mixture(*[np.concatenate(arrays, axis=-1) for arrays in zip(*mixtures)])


def strongest(
    track: Indices, log_weight: Floats, log_best: Floats, log_floor: float, cap: int, tag: Integers
) -> Indices:
    """Prune and cap. Return the rows to keep, by track and then by falling weight.

    `log_best` is each track's greatest log weight; infinity drops the whole track. A track along a
    ray is not held to `cap`, since each of its components stands for another range.
    """
    deficit = log_best[track] - log_weight
    rows = (deficit <= -log_floor).nonzero()[0]
    rows = rows[(track[rows] * (1.0 - log_floor) + deficit[rows]).argsort(kind="stable")]
    if len(rows) <= cap:
        return rows
    ordered = track[rows]
    if not np.count_nonzero(is_unranged(tag)):
        return np.concatenate((rows[:cap], rows[cap:][ordered[cap:] != ordered[:-cap]]))
    caps = np.full(len(log_best), cap)
    caps[track[is_unranged(tag)]] = MAX_COMPONENTS
    return rows[np.arange(len(rows)) - ordered.searchsorted(ordered) < caps[ordered]]


def affordable(track: Indices, log_weight: Floats, approximations: Counter[str]) -> Indices:
    """Of components grouped by track, return the rows of each track's first and of the heaviest.

    They are MOST_IN_ALL, which bounds the memory of every step. Weights are odds against absence,
    so it is the doubtful tracks that lose their alternatives.
    """
    approximations["components over the limit"] += 1
    starts, rank = group_starts(track), -log_weight
    rank[starts] = -np.inf
    return np.sort(rank.argsort(kind="stable")[: max(MOST_IN_ALL, len(starts))])


def distinct(mixture: Mixture, first: Indices, distance: float, alive: Mask) -> Mask:
    """Merge: mark the `alive` tracks' components that are within `distance` of no heavier one.

    The maximum of two near components is near the heavier, so the lighter simply goes. Those of
    different regimes stay, since they will part.
    """
    keep = alive[mixture.track]
    if len(first) == len(keep):
        return keep
    mean, cov = mixture.mean, mixture.cov
    for start in range(0, len(keep), _BATCH):
        leader = first[mixture.track[start : start + _BATCH]]
        light, heavy = ranges(leader, np.arange(start, start + len(leader)) - leader)
        light += start
        alike = regime(mixture.tag[light] ^ mixture.tag[heavy]) == 0
        if len(pairs := (alike & alive[mixture.track[light]]).nonzero()[0]):
            squared = hellinger_squared(mean, cov, light[pairs], heavy[pairs])
            keep[light[pairs[squared < distance**2]]] = False
    return keep
