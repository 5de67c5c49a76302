"""A LaserScan as points in its plane."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from plmb_tracker.errors import InputError
from plmb_tracker.frames.poses import directions_of
from plmb_tracker.messages.reading import RawPoints, Reading, reading_of
from plmb_tracker.models.scan import MAX_COORDINATE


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
    beams = directions_of(first + step * np.arange(len(ranges)), np.zeros(len(ranges)))
    has_reach = 0 < message.range_max < MAX_COORDINATE
    reach = float(message.range_max) if has_reach else MAX_COORDINATE
    hit = (ranges > 0) & ~(ranges < message.range_min) & (ranges < reach)
    return reading_of(message.header, raw=RawPoints(ranges[hit, None] * beams[hit], abs(step)))
