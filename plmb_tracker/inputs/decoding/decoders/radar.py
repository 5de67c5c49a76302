"""A radar's returns. Doppler is passed on as published: the filter applies its sign."""

from __future__ import annotations

from typing import Any

import numpy as np

from plmb_tracker.inputs.decoding.reading import Reading, limited, reading_of, unless_zero
from plmb_tracker.models.poses import directions_of


def radar_scan(message: Any) -> Reading:
    """Read a RadarScan."""
    returns = [
        (item.range, item.azimuth, item.elevation, item.doppler_velocity)
        for item in limited(message.returns)
    ]
    distance, azimuth, elevation, doppler = np.array(returns, float).reshape(-1, 4).T
    positions = distance[:, None] * directions_of(azimuth, elevation)
    return reading_of(message.header, positions, range_rates=unless_zero(doppler))
