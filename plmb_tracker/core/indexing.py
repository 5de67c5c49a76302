"""Index arithmetic that stands in for loops over groups."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Floats, Indices, Integers

# ufunc.at is slow before NumPy 1.25, so there plain assignments settle most groups first.
_PASSES = 3 if np.lib.NumpyVersion(np.__version__) < "1.25.0" else 0


def group_starts(groups: Integers) -> Indices:
    """Return where each run of equal values begins."""
    begins = np.empty(len(groups), bool)
    begins[:1] = True
    np.not_equal(groups[1:], groups[:-1], out=begins[1:])
    return begins.nonzero()[0]


def ranges(starts: Indices, counts: Integers) -> tuple[Indices, Indices]:
    """Return the concatenated ranges [start, start + count), and before them each item's range."""
    owner = np.arange(len(counts)).repeat(counts)
    return owner, np.arange(len(owner)) + (starts + counts - counts.cumsum())[owner]


def least(groups: Indices, values: Floats, count: int) -> Floats:
    """Return the least value in each group, and infinity in an empty one."""
    result = np.full(count, np.inf, values.dtype)
    for _ in range(_PASSES):
        result[groups] = values
        lower = np.flatnonzero(values < result[groups])[::-1]
        groups, values = groups[lower], values[lower]
    np.minimum.at(result, groups, values)
    return result


def rows_of(labels: Integers, among: Integers) -> Indices:
    """Return where each label stands in `among`, or -1."""
    if not len(among):
        return np.full(len(labels), -1)
    order = among.argsort(kind="stable")
    rows = order.take(among[order].searchsorted(labels), mode="clip")
    rows[among[rows] != labels] = -1
    return rows
