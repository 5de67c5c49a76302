"""How exactly a detector gives sizes and headings, and how fast those change."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices
from plmb_tracker.core.boxes import YAW, DetectedBoxes, difference, variance_at
from plmb_tracker.sensor.estimators import MEMORY, PRIOR_SAMPLES, Batch
from plmb_tracker.sensor.statistics import Outcome, PriorTracks

_FIRST_SPREAD = 0.3  # of an innovation at the start: in the log of a side, or in rad
_FINEST = 0.01  # so that a detector which repeats one size does not make the filter certain
_GAINS = (0.05, 0.9)  # the least and the most, so that neither noise nor drift vanishes
_TAIL = 5.0  # degrees of freedom, since a box that is partly hidden is far out
# For a perfect fit, so that a usual one counts for nothing; and for the worst, which may be a part.
_LOG_BEST, _LOG_WORST = 1.2, -8.0


class BoxErrors:
    """The innovations' spread S and the gain K, of each side and of the heading.

    With the right gain, successive innovations of a random walk are uncorrelated. So the gain rises
    while their signs agree. Then the noise is S (1 − K), and the walk's step has the variance S K².
    """

    def __init__(self, period: float) -> None:
        self._period, self._batch, self._samples = period, Batch(), np.zeros(4)
        self._spread, self._gain = np.full(4, _FIRST_SPREAD), np.array([0.3, 0.3, 0.3, 0.6])
        self.refit()

    def detected(self, values: Array | None) -> DetectedBoxes | None:
        """Return a scan's boxes with these errors."""
        return None if values is None else DetectedBoxes(values, self._noise, self._drift)

    def log_ratios(
        self, boxes: DetectedBoxes, stamp: int, tracks: PriorTracks, rows: Indices, taken: Indices
    ) -> Floats:
        """Return how well the sizes fit, for pairs of a track and a detection, by Student's t.

        Another sensor may measure a target otherwise, so only this one's own tracks are compared.
        """
        records = tracks.lmb.records
        spreads = _TAIL * (variance_at(records, stamp) + boxes.noise).T[:YAW]
        is_known = (spreads < np.inf) & (tracks.statistics["hits"] > 0)
        held = np.where(is_known, records["box"].T[:YAW], np.nan)
        growth = np.log(boxes.values.T[:YAW].take(taken, 1) / held.take(rows, 1))
        costs = np.log1p(growth * growth / spreads.take(rows, 1))
        total = _LOG_BEST - (_TAIL + 1) / 2 * np.add.reduce(np.fmax(costs, 0.0))
        return np.maximum(total, _LOG_WORST) * (np.fmax.reduce(costs) >= 0)

    def count(self, boxes: DetectedBoxes, tracks: PriorTracks, hits: Outcome) -> None:
        """Collect the innovations of some hits, each beside its track's last."""
        given, held = boxes.values[hits.detections], tracks.lmb.records["box"][hits.tracks]
        innovations, last = difference(given, held), tracks.statistics["box_innovation"]
        innovations[:, :YAW] /= (given + held)[:, :YAW] / 2
        innovations[tracks.lmb.records["box_variance"][hits.tracks] == 0] = np.nan
        self._batch.add(innovations.T, last[hits.tracks].T)
        last[hits.tracks] = innovations

    def refit(self) -> None:
        """Move the spread and the gain towards what was collected."""
        if columns := self._batch.take():
            innovations, last = np.nan_to_num(columns)
            counts = np.count_nonzero(~np.isnan(columns[0]), axis=1)
            self._samples = np.minimum(self._samples + counts, np.maximum(counts, MEMORY))
            weight = 1.0 / (self._samples + PRIOR_SAMPLES)
            # A Gaussian's deviation is √(π/2) times its mean size, which outliers disturb less.
            found = math.sqrt(math.pi / 2) * np.abs(innovations).sum(axis=1)
            self._spread += weight * (found - counts * self._spread)
            self._spread = np.maximum(self._spread, _FINEST)
            agreement = np.sign(innovations * last).sum(axis=1)
            self._gain = np.clip(self._gain + weight * agreement, *_GAINS)
        self._noise = self._spread**2 * (1.0 - self._gain)
        self._drift = (self._spread * self._gain) ** 2 / self._period
