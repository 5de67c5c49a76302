"""The Gaussian max-mixtures of all tracks, in one set of flat arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from plmb_tracker.core.gaussian import hellinger_squared
from plmb_tracker.models.scan import Array


class Mixture(NamedTuple):
    """Components grouped by track, the leading one first.

    A weight is log(γ w / τ): the component's possibility relative to its track's absence. Since
    max(γ, τ) = max w = 1 this holds all three, and no operation has to normalize.
    """

    track: Array  # (c,) row of the track
    weight: Array  # (c,)
    mean: Array  # (2d, c)
    cov: Array  # (2d, 2d, c)
    tag: Array  # (c,) int64: its hypothesis and motion model; see lineage

    def taken(self, rows: Array) -> Mixture:
        """Return these components."""
        track, weight, mean, cov, tag = self
        return Mixture(track[rows], weight[rows], mean.take(rows, 1), cov.take(rows, 2), tag[rows])

    def power(self, exponent: float) -> Mixture:
        """Return f^ω, exactly: weights w^ω and covariances P / ω."""
        track, weight, mean, cov, tag = self
        return Mixture(track, weight * exponent, mean, cov / exponent, tag)


def joined(*mixtures: Mixture) -> Mixture:
    """Return the components of all."""
    return Mixture(*[np.concatenate(arrays, axis=-1) for arrays in zip(*mixtures)])


def group_starts(groups: Array) -> Array:
    """Return where each run of equal values begins."""
    begins = np.empty(len(groups), bool)
    begins[:1] = True
    np.not_equal(groups[1:], groups[:-1], out=begins[1:])
    return begins.nonzero()[0]


def ranges(starts: Array, counts: Array) -> tuple[Array, Array]:
    """Return the concatenated ranges [start, start + count), and before them each item's range."""
    owner = np.arange(len(counts)).repeat(counts)
    return owner, np.arange(len(owner)) + (starts + counts - counts.cumsum())[owner]


def strongest(track: Array, weight: Array, best: Array, log_floor: float, cap: int) -> Array:
    """Prune and cap. Return the rows to keep, by track and then by falling weight.

    `best` is each track's greatest weight; infinity drops the whole track.
    """
    deficit = best[track] - weight
    rows = (deficit <= -log_floor).nonzero()[0]
    rows = rows[(track[rows] * (1.0 - log_floor) + deficit[rows]).argsort(kind="stable")]
    if len(rows) <= cap:
        return rows
    ordered = track[rows]
    within_cap = np.ones(len(rows), bool)
    np.not_equal(ordered[cap:], ordered[:-cap], out=within_cap[cap:])
    kept: Array = rows[within_cap]
    return kept


def distinct(mixture: Mixture, first: Array, distance: float) -> Array:
    """Merge: mark the components that lie within `distance` of no heavier one of their track.

    The maximum of two near components is near the heavier, so the lighter simply goes.
    """
    keep = np.ones(len(mixture.track), bool)
    if len(first) < len(keep):
        leader = first[mixture.track]
        light, heavy = ranges(leader, np.arange(len(keep)) - leader)
        mean, cov = mixture.mean, mixture.cov
        squared = hellinger_squared(
            mean.take(light, 1) - mean.take(heavy, 1), cov.take(light, 2), cov.take(heavy, 2)
        )
        keep[light[squared < distance**2]] = False
    return keep
