"""A laser's field of view, as its messages state it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from plmb_tracker.models.scan import MAX_COORDINATE
from plmb_tracker.settings import SCHEMA


def laser_view(message: Any) -> dict[str, Any]:
    """Return the sector that holds all beams of a LaserScan, as sensor parameters.

    A sector is centred on the x axis, so that of a lopsided scan is wider than the scan.
    """
    near, far = float(message.range_min), float(message.range_max)
    step = float(message.angle_increment)
    angles = float(message.angle_min) + step * np.arange(len(message.ranges))
    if not (0 < far < MAX_COORDINATE and len(angles) and np.isfinite(angles).all()):
        return {}
    opening = 2 * np.abs((angles + math.pi) % math.tau - math.pi).max() + abs(step)
    is_whole = opening > math.tau - 2 * abs(step)
    return {
        "view": "sector",
        "view_angle": SCHEMA["sensor.view_angle"].high if is_whole else round(float(opening), 3),
        "view_range": (round(near, 3) if 0 < near < 0.99 * far else 0.0, round(far, 3)),
    }
