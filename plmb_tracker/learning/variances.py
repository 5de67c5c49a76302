"""Learning the terms of a noise from innovations."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from plmb_tracker.arrays import Array, Floats

_MEMORY, _FIRST = 300.0, 10.0  # innovations; the start counts as the latter
_HASTE = 3.0  # early on, the mean covers only the last third, so that the start is soon forgotten
_LARGEST_ERROR = 9.0  # times the variance: one outlier must not widen it for all
# Real errors persist from scan to scan. The track follows that part, and the innovations lack it.
_PERSISTENT = 1.25
_LEAST_PART = 0.2  # a term that makes less of the variance than this is learned more slowly


class Variances:
    """An innovation's variance is the track's own part, plus a sum of terms with known factors.

    Each term grows if the innovations that it has a part in are larger than expected.
    """

    def __init__(self, values: Sequence[float], least: Sequence[float]) -> None:
        """A term is kept as it is if `least` is not below it."""
        self.values, self._least = np.array(values), np.array(least)
        self._learns = self._least < self.values
        self.samples = 0

    def count(self, squared: Floats, variance: Floats, factors: Array) -> None:
        """Add squared innovations, their expected variances, and (terms, n) factors."""
        self.samples += len(squared)
        parts = self.values[:, None] * factors / variance
        excess = np.minimum(_PERSISTENT * squared / variance, _LARGEST_ERROR) - 1.0
        change = (parts * excess).mean(axis=1) / np.maximum(parts.mean(axis=1), _LEAST_PART)
        gain = -math.expm1(-len(squared) / min((self.samples + _FIRST) / _HASTE, _MEMORY))
        self.values = np.maximum(self.values * (1.0 + gain * change * self._learns), self._least)
