"""What a detector's scores say, on whatever scale it gives them."""

from __future__ import annotations

from collections import defaultdict, deque

import numpy as np

from plmb_tracker.arrays import Floats, Integers, Mask

_SURE = 4.0  # log odds; no detector is to be believed beyond that
_MOST_AGAINST = -3.5  # log factor: position can outweigh it, so a weak target is only delayed
_USUAL_MEMORY = 200.0  # detections
_LONE_MEMORY, _LEAST_LONE = 300, 2
_LONE_QUANTILE = 0.95
_BEYOND = 0.4  # of their spread: false detections that recur score higher than lone ones
_MANY_LONE = 0.7  # a scan; a detector that gives fewer has a threshold of its own
_TELLING = 0.25  # the part of the recurring detections that must outscore the lone ones


class _Class:
    """The scores of one class."""

    def __init__(self) -> None:
        self.usual = -np.inf  # the mean log odds of those that recur
        self.recurring = 0  # their number
        self.lone: deque[float] = deque(maxlen=_LONE_MEMORY)
        self.spread = 1.0  # of the lone ones
        self.threshold = -np.inf  # that few lone detections reach


class Scores:
    """Compares a score with those of detections that recur and of lone ones, class by class.

    A detection recurs whether or not its track is reported, so nothing here feeds on its verdict.
    """

    def __init__(self) -> None:
        self._classes: dict[int, _Class] = defaultdict(_Class)
        self._lowest, self._highest = np.inf, -np.inf
        self._above, self._compared = 0.0, 0
        self._lone_rate, self._judged = 0.0, 0

    @property
    def scale(self) -> str:
        """What the scores so far look like, or nothing if there were none."""
        if self._lowest > self._highest:
            return ""
        if self._lowest < 0:
            return "logits"
        if self._highest <= 1:
            return "probabilities"
        # Logits that were cut off at 0 stay far below the percentages of any detector.
        return "percentages" if 25 < self._highest <= 100 else "logits"

    @property
    def tells(self) -> bool:
        """Does the detector give many false detections, which score lower than the true ones?"""
        return self._above >= _TELLING and self._lone_rate >= _MANY_LONE

    def log_factors(self, scores: Floats, classes: Integers) -> Floats:
        """Return how far each score falls short of what is usual for its class. NaN gives 0."""
        known = scores[np.isfinite(scores)]
        self._lowest = min(self._lowest, known.min(initial=np.inf))
        self._highest = max(self._highest, known.max(initial=-np.inf))
        usual = np.array([self._classes[code].usual for code in range(classes.max(initial=0) + 1)])
        return np.maximum(np.fmin(self._log_odds(scores) - usual[classes], 0.0), _MOST_AGAINST)

    def margins(self, scores: Floats, classes: Integers) -> Floats:
        """Return how far each score is above what false detections reach, from -1 to 1."""
        codes = range(classes.max(initial=0) + 1)
        spreads = np.array([self._classes[code].spread for code in codes])[classes]
        margins = np.fmin((scores - self._thresholds(classes)) / spreads, 1.0)
        return np.where(self._log_odds(scores) < _SURE, np.maximum(margins, -1.0), 1.0)

    def count_lone(self, scores: Floats, classes: Integers, lone: Mask) -> None:
        """Add a scan's scores, and which detections had no neighbour before or after."""
        self._judged += 1
        self._lone_rate += (np.count_nonzero(lone) - self._lone_rate) / min(
            self._judged, _USUAL_MEMORY
        )
        known = np.isfinite(scores) & lone
        for code in set(classes[known].tolist()):
            held = self._classes[code]
            held.lone.extend(scores[known & (classes == code)].tolist())
            if len(held.lone) >= _LEAST_LONE:
                ranked = sorted(held.lone)
                middle, high = ranked[len(ranked) // 2], ranked[int(_LONE_QUANTILE * len(ranked))]
                held.spread = max(high - middle, 1e-9)
                held.threshold = high + _BEYOND * (high - middle)

    def count_recurring(self, scores: Floats, classes: Integers) -> None:
        """Add the scores of detections that continue a present track."""
        known = np.isfinite(scores)
        scores, classes = scores[known], classes[known]
        log_odds, thresholds = self._log_odds(scores), self._thresholds(classes)
        for code in set(classes.tolist()):
            held, own = self._classes[code], log_odds[classes == code]
            held.usual = _running(held.usual, held.recurring, own)
            held.recurring += len(own)
        above = (scores > thresholds)[thresholds > -np.inf]
        if len(above):
            self._above = _running(self._above, self._compared, above)
            self._compared += len(above)

    def _thresholds(self, classes: Integers) -> Floats:
        codes = range(classes.max(initial=0) + 1)
        return np.array([self._classes[code].threshold for code in codes])[classes]

    def _log_odds(self, scores: Floats) -> Floats:
        if self.scale != "logits":
            chance = np.clip(scores / (100 if self.scale == "percentages" else 1), 1e-9, 1 - 1e-9)
            scores = np.log(chance / (1.0 - chance))
        return np.clip(scores, -_SURE, _SURE)


def _running(mean: float, count: int, values: Floats) -> float:
    if not count:
        return float(values.mean())
    gain = len(values) / (min(count, _USUAL_MEMORY) + len(values))
    return float(mean + gain * (values.mean() - mean))
