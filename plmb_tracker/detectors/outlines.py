"""Whether a cluster in a laser scan stands out from what is around it, as a body does."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Indices, Integers, Mask, PointRows

_TOUCHING = 0.1  # m between returns on one surface, beyond the spacing of the beams
_ADJACENT = 3.5  # beams: neighbours may have a missing return or two between them


def free_ends(
    offsets: PointRows, chosen: Indices, groups: Indices, beam_step: float, at_edge: Mask
) -> Integers:
    """Return for each group at how many of its two ends the next beam goes past it.

    A body stands in front of its surroundings. A piece of wall that has just come into view does
    not, nor does the floor in a tilted scan: they run into something fixed, and then have 0.
    `offsets` are all returns in order of angle, and `groups` are those of the `chosen` ones.
    """
    points = offsets[:, 0] + 1j * offsets[:, 1]
    is_fixed = np.ones(len(points), bool)
    is_fixed[chosen] = False
    own, counts = points[chosen], np.bincount(groups)
    middles = np.bincount(groups, own.real) + 1j * np.bincount(groups, own.imag)
    by_angle = chosen[np.lexsort((np.angle(own * middles[groups].conj()), groups))]
    ends = by_angle[np.array([counts.cumsum() - counts, counts.cumsum() - 1])]
    neighbours = (ends + np.array([[-1], [1]])) % len(points)
    end, beside = points[ends], points[neighbours]
    is_adjacent = np.abs(np.angle(beside * end.conj())) < _ADJACENT * beam_step
    is_near = np.abs(beside - end) < _TOUCHING + 2 * beam_step * np.abs(end)
    is_behind = (np.abs(beside) > np.abs(end)) & ~is_near
    is_free = (is_behind | ~is_adjacent) & ~at_edge[ends]
    return np.where((is_near & is_fixed[neighbours]).any(axis=0), 0, is_free.sum(axis=0))


def have_neighbours(offsets: PointRows, beam_step: float) -> Mask:
    """Mark the returns, in order of angle, that have the one before or after them close by."""
    points = offsets[:, 0] + 1j * offsets[:, 1]
    gaps = np.abs(points - np.roll(points, 1))
    return np.minimum(gaps, np.roll(gaps, -1)) < 2 * _TOUCHING + 3 * beam_step * np.abs(points)
