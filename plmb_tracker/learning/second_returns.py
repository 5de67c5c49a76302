"""How often, and how far off, a target that is already tracked gives a further detection."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Array, Floats, Mask, PointRows

_RINGS = 2.0 ** np.arange(-10, 14)  # outer radii, m
_AREAS = 0.75 * math.pi * _RINGS**2
_MEMORY = 1000.0  # tracks that were looked at
# Before anything is known, each ring within reach is taken to hold this many for each track.
_PRIOR_RATE, _PRIOR_TRACKS, _REACH = 0.02, 10.0, 20.0  # the reach in noise deviations
_CORE = 2.0  # noise deviations, within which all distances are alike


class SecondReturns:
    """Counts false detections in rings round the nearest track."""

    def __init__(self) -> None:
        self._counts, self._tracks = np.zeros(len(_RINGS)), 0.0

    def density(self, distances: Floats, noise: Floats) -> Floats:
        """Return the second returns a scan and square metre, at these distances from a track."""
        ring = _ring(distances, noise)
        prior = _PRIOR_RATE * _PRIOR_TRACKS * (distances < _REACH * noise)
        return (self._counts[ring] + prior) / ((self._tracks + _PRIOR_TRACKS) * _AREAS[ring])

    def count(self, distances: Floats, tracks: int, noise: Floats) -> None:
        """Add a scan's false detections, and the number of tracks that could have given them."""
        kept = math.exp(-tracks / _MEMORY)
        self._tracks = kept * self._tracks + tracks
        self._counts = kept * self._counts + np.bincount(
            _ring(distances, noise), minlength=len(_RINGS)
        )


def within_bodies(offsets: PointRows, velocities: PointRows, sizes: Array, moving: Mask) -> Mask:
    """Mark the detections that lie inside their nearest track, where no other target can be.

    A moving target lies along its course. Of one that stands, only its width is sure.
    """
    half_width, half_length = np.sort(sizes[:, :2], axis=1).T / 2
    course = velocities / np.maximum(np.hypot(*velocities.T), 1e-12)[:, None]
    along = np.abs((offsets * course).sum(axis=1))
    across = np.abs(offsets[:, 0] * course[:, 1] - offsets[:, 1] * course[:, 0])
    in_box = moving & (along < half_length) & (across < half_width)
    return in_box | (np.hypot(*offsets.T) < half_width)


def _ring(distances: Floats, noise: Floats) -> Array:
    return np.minimum(_RINGS.searchsorted(np.maximum(distances, _CORE * noise)), len(_RINGS) - 1)
