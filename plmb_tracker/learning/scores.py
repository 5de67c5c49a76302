"""What a detector's scores say against its detections."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Floats

_TRUSTED = (0.02, 0.98)
_MEMORY = 50  # scans


class Scores:
    """Detectors are seldom calibrated, so a score counts only against the usual best of a scan."""

    def __init__(self) -> None:
        self._scans = 0
        self._usual_best = 0.0  # log odds

    def log_factors(self, scores: Floats) -> Floats:
        """Learn from a scan's scores, and return the log factor on each one's odds. NaN gives 0."""
        known = ~np.isnan(scores)
        factors = np.zeros(len(scores))
        if known.any():
            score = np.clip(scores[known], *_TRUSTED)
            odds = np.log(score / (1.0 - score))
            self._scans = min(self._scans + 1, _MEMORY)
            self._usual_best += (odds.max() - self._usual_best) / self._scans
            factors[known] = np.minimum(odds - self._usual_best, 0.0)
        return factors
