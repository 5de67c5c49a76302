"""A sensor's noise, from the innovations of tracks and from the raw scans."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from plmb_tracker.arrays import Array, Floats
from plmb_tracker.sensor.estimators import (
    MEMORY,
    OUTLYING,
    PERSISTENT_ERROR,
    PRIOR_SAMPLES,
    VarianceModel,
)
from plmb_tracker.sensor.recurrence import Recurrence

_FINEST = 0.01  # of the start, so that exact or rounded positions do not make the filter certain
_ROUND_PART = 0.1  # of the variance, which is the same in every direction and at every range
_RAW_PART = 0.8  # of the raw scans' noise, so that its own error seldom raises a right value
_PERSISTING = 6.0  # times the raw scans' noise, which errors that persist can explain
_CLOSE = 1.5  # times the raw scans' noise, which its own error can explain
_FAR = 2.5  # times the raw scans' noise, from which most of the error is one that persists
_SPACING = 12.0  # deviations between detections, from which none is taken for its neighbour
# False detections a scan within the noise's volume 2πσ². A gate is about ten such volumes, so with
# more, chance would feed a track in every other scan.
_CHANCE_HITS = 1 / 20


class LearnedNoise:
    """A variance that is a sum of terms, with a way back from a value that is far off.

    Only tracks give innovations. Too small a noise starts none, and with too large a one false
    detections hold tracks, which widen it further. So it is kept near the noise of the raw scans,
    and below the spacing of the clutter.
    """

    def __init__(
        self, deviations: Sequence[float], is_learned: Sequence[bool], has_company: bool = True
    ) -> None:
        """Among several sensors the noise may be wider, since it must cover how they disagree."""
        self.learns, self.raw = is_learned[0], Recurrence()
        self.terms = VarianceModel(np.square(deviations), is_learned)
        self.least = (_FINEST * deviations[0]) ** 2
        self._has_company = has_company
        self._usual_features = np.eye(len(deviations))[0]
        self._refits_without_samples = 0
        self.deviation = deviations[0]  # on an axis, for a detection at the usual range
        self.clutter = 0.0  # false detections a scan and square metre, once they have been counted

    @property
    def over_raw(self) -> float:
        """A learned noise over that of the raw scans, or 0 if they show none."""
        return self.learns * self.deviation / (self.raw.noise or math.inf)

    def add(self, features: Array, squared: Floats, spread: Floats, rows: int = 1) -> None:
        """Take innovations, as `VarianceModel.add` does."""
        if len(squared):
            self.terms.add(features, squared, spread, rows)
            gain = min(len(squared) / min(self.terms.samples, MEMORY / 3), 1.0)
            self._usual_features += gain * (features.mean(axis=1) - self._usual_features)
            self._refits_without_samples = 0
            self._raise_to_floor()

    def refit(self, stays_close: bool = False) -> None:
        """Look at the raw scans. If they show a target that no track explains, follow them."""
        self._refits_without_samples += self.raw.has_news
        is_lost = self.raw.refit() and self._refits_without_samples > PRIOR_SAMPLES
        over_raw = _CLOSE if stays_close else _PERSISTING * OUTLYING**self._has_company
        most = max(over_raw * self.raw.noise, self.raw.spacing / _SPACING)
        most = OUTLYING * self.raw.noise if is_lost else most
        most = most if self.raw.noise else math.inf
        if self.clutter:
            most = min(most, math.sqrt(_CHANCE_HITS / (math.tau * self.clutter)))
        if not self._has_company:  # Among several, the excess may be a wrong pose.
            self.terms.widening = float(np.interp(self.over_raw, (_CLOSE, _FAR), PERSISTENT_ERROR))
        if most < self.deviation:
            self.terms.rescale((most / self.deviation) ** 2)
        self._raise_to_floor()

    def _raise_to_floor(self) -> None:
        """The raw noise is rough, so this lasts only until the next innovations are fitted."""
        values = self.terms.values
        if self.learns:
            variance = values @ self._usual_features
            shortfall = max((_RAW_PART * self.raw.noise) ** 2 - variance, 0.0)
            values[0] = max(values[0] + shortfall, self.least, _ROUND_PART * variance)
        self.deviation = math.sqrt(values @ self._usual_features)
