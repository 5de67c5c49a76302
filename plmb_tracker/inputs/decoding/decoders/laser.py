"""A LaserScan as points in its plane."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from plmb_tracker.arrays import Floats, Mask, PointRows
from plmb_tracker.detectors.sweep import Fan
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.decoding.reading import RawPoints, Reading, reading_of
from plmb_tracker.models.poses import directions_of
from plmb_tracker.models.scan import MAX_COORDINATE

_MARGINS = (0.005, 0.05)  # of `range_max`: the least and the most that is given up to its noise
_DEVIATIONS = 4.5
_CODES = 0.02  # m; less is an error code of a Hokuyo, and the first of those means "no object"


def laser_scan(message: Any) -> Reading:
    """Read a LaserScan. Drivers mark a missing return as NaN, 0, infinity or `range_max`."""
    ranges = np.asarray(message.ranges, float)
    first, step = float(message.angle_min), float(message.angle_increment)
    if not math.isfinite(first + step) or (step == 0 and len(ranges) > 1):
        raise InputError("a laser scan whose beams have no angles; fill angle_increment")
    if not len(ranges):
        raise InputError("a laser scan with no beams; fill ranges")
    if 0 < message.range_max <= message.range_min:
        raise InputError("a laser scan whose range_max is not above its range_min; correct them")
    has_reach = 0 < message.range_max < MAX_COORDINATE
    reach = _reach(ranges, float(message.range_max)) if has_reach else MAX_COORDINATE
    beams, is_near = _beams(first, step, len(ranges)), ranges < message.range_min
    hits = np.flatnonzero((ranges > 0) & ~is_near & (ranges < reach))
    blind = beams.compress(_is_blind(ranges, is_near), axis=0)
    gaps, delay = len(ranges) - 1, float(message.time_increment)
    fan = Fan(first, step * gaps, delay * gaps if math.isfinite(delay) else 0.0) if gaps else None
    points = beams.take(hits, axis=0) * ranges.take(hits)[:, None]
    raw = RawPoints(points, abs(step), fan, blind=blind if len(blind) else None)
    return reading_of(message.header, raw=raw)


@functools.lru_cache
def _beams(first: float, step: float, count: int) -> PointRows:
    return directions_of(first + step * np.arange(count), np.zeros(count))


def _is_blind(ranges: Floats, is_near: Mask) -> Mask:
    """Return which beams are blocked or have failed, and so say nothing of what lies ahead.

    A driver that does not mark open space with infinity, as REP 117 asks, gives errors for it.
    """
    if (ranges == np.inf).any():
        return (ranges == -np.inf) | (is_near & (ranges > 0)) | np.isnan(ranges)
    return (ranges == -np.inf) | (is_near & (ranges > _CODES))


def _reach(ranges: Floats, range_max: float) -> float:
    """Return the range from which on a beam has no return.

    Some simulators give `range_max` plus noise. The half that lies beyond shows how much.
    """
    least, most = (share * range_max for share in _MARGINS)
    beyond = ranges[(ranges > range_max) & (ranges < range_max + most)] - range_max
    noise = math.sqrt(beyond @ beyond / len(beyond)) if len(beyond) else 0.0
    return range_max - min(max(_DEVIATIONS * noise, least), most)
