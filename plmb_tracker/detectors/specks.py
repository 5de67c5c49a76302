"""How large the clusters are that come from nothing: sun, dust, rain and stray returns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

_LARGEST = 12  # points; whatever has more is believed at once
_SWEEPS = 100  # that the rates are averaged over
_RARE = 0.05  # specks a sweep: the filter takes these for the clutter that they are


class Specks:
    """The rate of clusters that were seen only once, by their number of points."""

    def __init__(self) -> None:
        self._rates = np.zeros(_LARGEST + 1)
        self._sweeps = 10  # as if these had been clean

    def count(self, sizes: Sequence[int]) -> None:
        """Take the numbers of points of one sweep's specks."""
        self._sweeps = min(self._sweeps + 1, _SWEEPS)
        counts = np.bincount(np.array(sizes, np.intp), minlength=_LARGEST + 1)[: _LARGEST + 1]
        self._rates += (counts - self._rates) / self._sweeps

    def usual_size(self) -> int:
        """Return the number of points that a speck rarely exceeds."""
        return int((np.cumsum(self._rates[::-1])[:-1] > _RARE).sum())
