"""The height of a cloud's points above the ground, which may slope and be uneven."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import grey_opening

from plmb_tracker.arrays import Array, Floats, Indices
from plmb_tracker.detectors.cells import least

CLEARANCE = 0.2  # m: kerbs and grass are lower
SECTORS = 180
_BANDS = 64
_NEAR, _GROWTH = 4.0, 0.06  # bands are 0.25 m deep at the sensor, and 6 % of the range far off
_RADII = _NEAR * np.expm1(_GROWTH * (np.arange(_BANDS) + 0.5))
_TILT = 0.7  # the steepest plane, 35°: a slope and a tilt that tf does not tell of
_GRADE = 0.2  # the steepest ground against that plane
_ROUGH = 0.08  # m
# Fixed draws, so that the same cloud always gives the same plane.
_TRIPLES = np.random.default_rng(0).random((96, 3))


def heights(x: Floats, y: Floats, z: Floats, distances: Floats, sectors: Indices) -> Floats:
    """Return the height of each point, given from the sensor. With no ground in view, NaN."""
    bands = np.minimum(np.log1p(distances / _NEAR) / _GROWTH, _BANDS - 1).astype(np.intp)
    cells = bands * SECTORS + sectors
    lowest = np.flatnonzero((z == least(cells, z, _BANDS * SECTORS)[cells]) & (z < 0))
    lowest = lowest[:: len(lowest) // 500 + 1]
    plane = _plane(np.column_stack([x[lowest], y[lowest], np.ones(len(lowest))]), z[lowest])
    if plane is None:
        return np.full(len(z), np.nan, z.dtype)
    slope_x, slope_y, level = plane.tolist()
    above = z - (slope_x * x + slope_y * y + level)
    floor = least(cells, above, _BANDS * SECTORS)
    upright = np.zeros(len(floor), bool)
    rise = above - floor[cells]
    upright[cells[(rise > 1.5 * CLEARANCE) & (rise < 1.5)]] = True  # and not a ceiling
    shape = (_BANDS, SECTORS)
    return above - _relief(floor.reshape(shape), upright.reshape(shape)).ravel()[cells]


def _plane(design: Array, z: Floats) -> Array | None:
    """Return the plane under the sensor that most of the points lie on, and few beneath."""
    if len(z) < 3:
        return None
    triples = (_TRIPLES * len(z)).astype(np.intp)
    triples = triples[np.abs(np.linalg.det(design[triples])) > 1e-3]
    planes = np.linalg.solve(design[triples], z[triples][:, :, None])[:, :, 0]
    planes = planes[(np.hypot(planes[:, 0], planes[:, 1]) < _TILT) & (planes[:, 2] < -_ROUGH)]
    if not len(planes):
        return None
    above = z - planes @ design.T
    on = np.abs(above) < _ROUGH
    best = on[(on.sum(axis=1) - (above < -CLEARANCE).sum(axis=1) / 2).argmax()]
    return np.linalg.lstsq(design[best], z[best], rcond=None)[0]


def _relief(floor: Array, upright: Array) -> Array:
    """Follow the ground outwards in each sector, through the lowest points that it can reach."""
    relief = np.empty_like(floor)
    level, found_at = np.zeros(SECTORS), np.zeros(SECTORS)
    counts, most_rise = np.isfinite(floor).sum(axis=1), np.where(upright, _ROUGH, np.inf)
    for band, radius in enumerate(_RADII.tolist()):
        relief[band] = level
        if not counts[band]:
            continue
        rise = floor[band] - level
        slack = _ROUGH + _GRADE * (radius - found_at)
        # The lowest return on something upright may be well above its foot.
        is_ground = (rise > -2 * slack) & (rise < np.minimum(most_rise[band], slack))
        level = np.where(is_ground, floor[band], level)
        found_at[is_ground] = radius
        relief[band] = level
    # One ring on a far target looks like rising ground, but only in a few sectors.
    return grey_opening(relief, (1, 7), mode="wrap")
