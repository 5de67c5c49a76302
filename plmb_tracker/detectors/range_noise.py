"""How much a fixed thing's range changes from sweep to sweep, at each range."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Array, Floats

_BANDS = 2 ** np.arange(-1, 8, 0.5)  # m: their lower edges
_FEWEST = 10  # returns in a band, for one sweep to say anything of it
_OTHER_SURFACE = 0.15  # of the range: a greater change is no noise
_SWEEPS = 30  # that the medians are averaged over
_MOST_RETURNS = 600  # of one sweep that are looked at
_MEDIANS_A_MARGIN = 6.0  # four deviations of a Gaussian


class RangeNoise:
    """The median change in each band of range.

    A lidar's is the same everywhere. That of a stereo camera, or of a laser that triangulates,
    grows with the square of the range.
    """

    def __init__(self) -> None:
        self._medians, self._sweeps = np.zeros(len(_BANDS)), np.zeros(len(_BANDS))
        self._margins = np.zeros(len(_BANDS), np.float32)

    def margins(self, distances: Array) -> Array:
        """Return the change of range that noise hardly ever exceeds, at each distance."""
        nearest = float(_BANDS[0])
        bands = 2 * np.log2(np.maximum(distances, nearest) / nearest)
        return self._margins.take(bands.astype(np.intp), mode="clip")

    def learn(self, distances: Floats, changes: Floats) -> None:
        """Take how far returns are from those of an earlier sweep in the same directions."""
        is_same = changes < _OTHER_SURFACE * distances
        every = len(distances) // _MOST_RETURNS + 1
        changes = changes[is_same][::every]
        bands = np.maximum(_BANDS.searchsorted(distances[is_same][::every]) - 1, 0)
        counts = np.bincount(bands, minlength=len(_BANDS))
        told = counts >= _FEWEST
        medians = changes[np.lexsort((changes, bands))][(counts.cumsum() - counts // 2 - 1)[told]]
        self._sweeps[told] = np.minimum(self._sweeps[told] + 1, _SWEEPS)
        self._medians[told] += (medians - self._medians[told]) / self._sweeps[told]
        # Noise never falls with range, so a band that holds only a walker cannot raise its margin.
        known = np.where(self._sweeps > 0, self._medians, np.inf)
        bounded = np.minimum.accumulate(known[::-1])[::-1]
        margins = np.maximum.accumulate(np.where(self._sweeps > 0, bounded, 0.0))
        self._margins = (_MEDIANS_A_MARGIN * margins).astype(np.float32)
