"""Where the learning of a deviation begins."""

from __future__ import annotations

from plmb_tracker.settings import SCHEMA

_WIDEST = 8.0  # a learner narrows by this much within some tens of scans


def wide_start(key: str, given: float) -> float:
    """Return the key's default, as far as that lies a little above the start that was given.

    What one run ended with is too narrow to begin the next, whose biases are yet to be learned and
    whose tracks are all new. Too narrow a start splits targets, and too wide a one costs little.
    """
    return min(max(float(SCHEMA[key].default), given), _WIDEST * given)
