"""How fixed things differ from sweep to sweep, at each range: their noise, and false alarms."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices
from plmb_tracker.models.foreground import RESOLUTION
from plmb_tracker.sensor.estimators import CORRELATED, MEMORY, OUTLYING, PRIOR_SAMPLES

RARE = 0.01  # a rate of false alarms that halves the evidence
_BANDS = 2 ** np.arange(-1, 8, 0.5)  # m: their lower edges
_OTHER_SURFACE = 0.15  # of the range: a greater change is no noise


class SweepErrors:
    """A lidar's errors are small everywhere. Those of a stereo camera or a cheap laser grow."""

    def __init__(self) -> None:
        self._medians, self._sweeps = np.zeros((2, len(_BANDS)))
        self._margins = np.zeros(len(_BANDS), np.float32)
        self._counts = np.outer((RARE / 2, 1), np.full(len(_BANDS), 1 / RARE))  # gone, and in all
        self._rates, self._surge = np.full(len(_BANDS), RARE / 2), 0.0

    def noise(self, distances: Array) -> Array:
        """Return the change of range that noise hardly ever exceeds, at each distance."""
        return self._margins.take(_bands(distances), mode="clip")

    def margins(self, distances: Array) -> Array:
        """Return the same for a fixed surface, which a slightly wrong heading moves too."""
        return np.maximum(self.noise(distances), RESOLUTION + distances / 200)

    def false_alarms(self, distances: Array) -> Array:
        """Return how often a fixed thing seems to have gone, at each distance."""
        return self._rates.take(_bands(distances), mode="clip") + self._surge

    def learn_noise(self, distances: Floats, changes: Floats) -> None:
        """Take how far an earlier sweep's returns are from those in the same directions now."""
        is_same = changes < _OTHER_SURFACE * distances
        changes, bands = changes[is_same], _bands(distances[is_same]).clip(0, len(_BANDS) - 1)
        counts = np.bincount(bands, minlength=len(_BANDS))
        told, span = counts >= PRIOR_SAMPLES, float(changes.max(initial=0)) + 1
        medians = np.sort(bands * span + changes)[(counts.cumsum() - counts // 2 - 1)[told]] % span
        self._sweeps[told] = np.minimum(self._sweeps[told] + 1, CORRELATED)
        self._medians[told] += (medians - self._medians[told]) / self._sweeps[told]
        # Noise never falls with range, so a band that holds only a walker cannot raise its margin.
        known = _least_beyond(np.where(self._sweeps > 0, self._medians, np.inf))
        medians = np.maximum.accumulate(np.where(self._sweeps > 0, known, 0.0))
        self._margins = (2 * OUTLYING * medians).astype(np.float32)

    def learn_false_alarms(self, distances: Floats, gone: Floats) -> None:
        """Take whether each fixed return of an earlier sweep has gone. No target adds to that."""
        bands, counts = _bands(distances).clip(0, len(_BANDS) - 1), self._counts
        sums = (np.bincount(bands, each, len(_BANDS)) for each in (gone, None))
        new = np.array([np.correlate(each, (1 / 2, 1, 1 / 2), "same") for each in sums])
        # A pose that slips moves everything at once, long before the mean shows it.
        excess = gone.sum() / (len(gone) + CORRELATED) - counts[0].sum() / counts[1].sum()
        self._surge += (max(excess, 0.0) / 2 - self._surge) / OUTLYING
        counts += new - counts * np.minimum(new[1] / (2 * MEMORY), 1 / MEMORY * OUTLYING)
        # Tilt and faint echoes matter less by the square of the range, the nearer a thing is.
        rates, is_known = counts[0] / counts[1], counts[1] > 1.5 / RARE
        bounds = _least_beyond(np.where(is_known, rates, np.inf) / _BANDS**2) * _BANDS**2
        self._rates = np.where(bounds < np.inf, bounds, rates)


def _bands(distances: Array) -> Indices:
    """Return each one's band, or one beyond either end: the binary exponent of its square."""
    return (np.square(distances / float(_BANDS[0]), dtype=np.float32).view(np.int32) >> 23) - 127


def _least_beyond(values: Floats) -> Floats:
    return np.minimum.accumulate(values[::-1])[::-1]
