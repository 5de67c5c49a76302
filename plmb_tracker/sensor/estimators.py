"""The three running estimators that everything is learned with."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from plmb_tracker.arrays import Array, Floats

MEMORY = 300.0  # samples, which give a variance or a rate to within a tenth
PRIOR_SAMPLES = 10.0  # that a start counts as
CORRELATED = 30.0  # successive errors of a calibration that count as one, since they persist
OUTLYING = 3.0  # deviations, beyond which a Gaussian error is rare
WIDE_START = 2.0  # times a start, since too wide a one mends itself sooner than too narrow a one
# Real errors persist from scan to scan. A track follows that part, so its innovations lack it.
# So the variance is widened: by the first factor, and by the second if most of the error persists.
PERSISTENT_ERROR = (1.25, 1.7)
_RIDGE = 0.02  # It keeps a term at 0 if the first one explains the innovations as well.


def forgetting(count: float, total: float, memory: float = MEMORY) -> float:
    """Return the weight that older samples keep when `count` arrive, making `total` in all.

    Early on only the last third is remembered, so that a poor start is soon forgotten.
    """
    return math.exp(-count / min((total + PRIOR_SAMPLES) / 3, memory))


class Batch:
    """Columns of samples, collected scan by scan until the next refit."""

    def __init__(self) -> None:
        self._parts: list[tuple[Array, ...]] = []

    def add(self, *columns: Array) -> None:
        """Collect arrays whose last axis counts the samples."""
        self._parts.append(columns)

    def take(self) -> list[Array]:
        """Return each column joined, or nothing if there were none, and begin anew."""
        parts, self._parts = self._parts, []
        return [np.concatenate(column, axis=-1) for column in zip(*parts)]


class Regression:
    """Recursive ridge regression of y = φᵀθ + e, with θ ~ N(start, deviations²) a priori.

    θ = start + D (I + Σ D φ φᵀ D / σ²)⁻¹ Σ D φ (y − φᵀ start) / σ², where D is diag(deviations). A
    term whose deviation is 0 keeps its start. See Ljung, "System Identification", chapter 11.
    """

    def __init__(self, start: Sequence[float], deviations: Sequence[float]) -> None:
        self.start, self.deviations = np.array(start, float), np.array(deviations, float)
        self.values, self.covariance = self.start.copy(), np.diag(self.deviations**2)
        self._sums, self._samples = np.zeros((len(start), len(start) + 1)), 0

    def add(self, features: Array, values: Floats, variances: Floats) -> None:
        """Refit with further samples: φ as (terms, n), y, and the variance σ² of each e."""
        self._samples += len(values)
        self._sums *= forgetting(len(values), self._samples, 3 * MEMORY)
        self._sums += (features / variances) @ np.vstack(
            (features, values - self.start @ features)
        ).T
        scales = np.outer(self.deviations, self.deviations)
        information = np.eye(len(scales)) + scales * self._sums[:, :-1]
        self.covariance = scales * np.linalg.inv(information)
        self.values = self.start + self.covariance @ self._sums[:, -1]


def not_negative(normal: Array, moments: Floats) -> Floats:
    """Return the least-squares terms that are 0 or more, by trying each set of the few there are.

    Importing SciPy's solver takes as long as tracking fifty scans.
    """
    count = len(moments)
    used = np.arange(2**count)[:, None, None] >> np.arange(count)[:, None] & 1
    systems = np.where(used & used.swapaxes(1, 2), normal, np.eye(count))
    fits = np.linalg.solve(systems, used * moments[:, None])[:, :, 0]
    return np.asarray(fits[np.where((fits >= 0).all(axis=1), fits @ moments, -1.0).argmax()])


class VarianceModel:
    """A noise variance R = φᵀθ with terms θ ≥ 0, fitted to innovations ν of variance S.

    If the filter is right, the mean of ν² R / S is R. Regressing that on φ is covariance matching:
    Mehra, "Approaches to adaptive filtering".
    """

    def __init__(self, start: Floats, is_learned: Sequence[bool]) -> None:
        """The first term is the plainest. The others must earn their place against a ridge."""
        self.values, self.samples = np.array(start, float), 0
        self.widening = PERSISTENT_ERROR[0]
        self._free = np.flatnonzero(is_learned)
        self._gram, self._fit = np.zeros((len(self._free),) * 2), self.values[self._free]

    def add(self, features: Array, squared: Floats, spread: Floats, rows: int = 1) -> None:
        """Refit with further samples: φ as (terms, n), ν² and S. A detection gives `rows`."""
        count, free = len(squared) // rows, self._free
        self.samples += count
        if not count or not len(free):
            return
        noise, used = self.values @ features, features[free]
        observed = noise * np.minimum(self.widening * squared / spread, OUTLYING**2)
        weighted = used / (noise**2 * (noise**-2.0).sum())
        kept, gram = forgetting(count, self.samples), weighted @ used.T
        before = kept * (self._gram if self._gram.any() else gram)
        self._gram = before + (1.0 - kept) * gram
        moments = before @ self._fit
        moments += (1.0 - kept) * weighted @ (observed - noise + self.values[free] @ used)
        # A term that no sample has a part in comes out as 0.
        scales = np.where(self._gram.diagonal() > 0, np.sqrt(self._gram.diagonal()), np.inf)
        normal = self._gram / scales / scales[:, None]
        self._fit = np.linalg.solve(normal + 1e-6 * np.eye(len(free)), moments / scales) / scales
        normal += np.diag(np.where(free, _RIDGE, 1e-6))
        self.values[free], live = 0.0, self._gram.diagonal() > 0
        found = not_negative(normal[live][:, live], (moments / scales)[live])
        self.values[free[live]] = found / scales[live]

    def rescale(self, factor: float) -> None:
        """Multiply the learned terms, as if all samples so far had been that much larger."""
        self.values[self._free] *= factor
        self._fit = self._fit * factor


class LifeTable:
    """The chance, in each scan, that a run of misses ends, by how long the run has lasted.

    It is the piecewise constant hazard of survival analysis: returns over exposure in each band of
    lengths. A band with little exposure follows the one before it, at a `fading` rate.
    """

    starts = np.append(0.0, 2.0 ** np.arange(9))  # scans
    widths = np.diff(starts, append=2 * starts[-1])

    def __init__(self, first_rate: float, fading: float, prior_runs: float) -> None:
        self._first_rate, self._fading, self._prior_runs = first_rate, fading, prior_runs
        self._returns, self._exposure = np.zeros((2, len(self.starts)))
        self.add(np.empty(0), np.empty(0), np.empty(0))

    @classmethod
    def band(cls, lengths: Floats) -> Array:
        """Return the band in which the next scan falls, for runs of these lengths."""
        return cls.starts[1:].searchsorted(lengths + 0.5)

    def add(self, begins: Floats, ends: Floats, last_scans: Floats) -> None:
        """Refit with runs that grew from `begins` to `ends`.

        `last_scans` is the exposure of the scan that ended each, or 0 if it goes on. A scan at the
        edge of the view counts less than 1, and may lie in two bands, which share its return.
        """
        marks = np.array((ends, begins, ends - last_scans))
        within = np.clip(marks[:, :, None] - self.starts, 0.0, self.widths)
        exposure = (within[0] - within[1]).sum(axis=0)
        kept = np.exp(-exposure / (MEMORY * self.widths))
        found = (1.0 / np.maximum(last_scans, 1e-9)) @ (within[0] - within[2])
        self._returns = kept * self._returns + found
        self._exposure = kept * self._exposure + exposure
        self.trials = self._exposure + self._prior_runs * self.widths
        rates, expected = [], self._first_rate
        for returns, seen, trials in zip(self._returns, self._exposure, self.trials):
            rates.append(min((returns + expected * (trials - seen)) / trials, 1.0))
            expected = rates[-1] * self._fading
        self.rates = np.array(rates)
