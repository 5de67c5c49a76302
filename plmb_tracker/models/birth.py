"""Where targets can be, and how many new ones to expect."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.models.scan import Array
from plmb_tracker.settings import Settings


def inside(settings: Settings, points: Array) -> Array:
    """Return which of the (d, n) points are in the area."""
    if not settings.area:
        return np.ones(points.shape[1], bool)
    limits = np.array(settings.area)[:, None]
    within: Array = ((points >= limits[::2]) & (points <= limits[1::2])).all(axis=0)
    return within


def area_volume(settings: Settings) -> float | None:
    """Return the area's size, or None if there is no limit."""
    area = settings.area
    return math.prod(high - low for low, high in zip(area[::2], area[1::2])) if area else None


def unseen_targets(settings: Settings, rounds_watched: int) -> float:
    """Return how many targets may be waiting for their first detection.

    These are one round's births, and what is left of those that were there at the start.
    """
    birth = settings.birth
    return birth.rate * settings.period + birth.initial * 0.2**rounds_watched
