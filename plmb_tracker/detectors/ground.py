"""The height of a cloud's points above the ground, which may slope and be uneven."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Array, Floats, PointRows
from plmb_tracker.core.indexing import least
from plmb_tracker.models.foreground import CLEARANCE, HEADROOM, RESOLUTION

_SECTORS, _BANDS = 180, 64
_GROWTH = 0.06  # of the range: a band is this much deeper far off than the least, as rings are
_GRADE = 0.2  # the steepest ground against its mean plane, which itself may be thrice as steep
_NEAR = (CLEARANCE + RESOLUTION / 2) / _GROWTH


def heights(offsets: PointRows, distances: Floats, turns: Floats) -> Floats:
    """Return the height of each point, given from the sensor. With no ground in view, NaN.

    `turns` are the points' bearings, from 0 to 1.
    """
    x, y, z = offsets.T
    bands = np.minimum(np.log(1 + distances / _NEAR) / _GROWTH, _BANDS - 1).astype(np.intp)
    cells = bands * _SECTORS + (turns * _SECTORS).astype(np.intp)
    lowest = np.flatnonzero((z == least(cells, z, _BANDS * _SECTORS)[cells]) & (z < 0))
    lowest = lowest[:: len(lowest) // (3 * _SECTORS) + 1]
    plane = _plane(np.column_stack([x[lowest], y[lowest], np.ones(len(lowest))]), z[lowest])
    if plane is None:
        return np.full(len(z), np.nan, z.dtype)
    slope_x, slope_y, level = plane.tolist()
    above = z - (slope_x * x + slope_y * y + level)
    floor, upright = least(cells, above, _BANDS * _SECTORS), np.zeros(_BANDS * _SECTORS, bool)
    rise, shape = above - floor[cells], (_BANDS, _SECTORS)
    upright[cells[(rise > 1.5 * CLEARANCE) & (rise < 0.6 * HEADROOM)]] = True  # and not a ceiling
    return above - _relief(floor.reshape(shape), upright.reshape(shape)).ravel()[cells]


def _plane(design: Array, z: Floats) -> Array | None:
    """Return the plane under the sensor that most of the points lie on, and few beneath."""
    if len(z) < 3:
        return None
    # The seed is fixed, so that the same cloud always gives the same plane.
    triples = np.random.default_rng(0).integers(len(z), size=(_SECTORS // 2, 3))
    triples = triples[np.abs(np.linalg.det(design[triples])) > RESOLUTION**3]
    planes = np.linalg.solve(design[triples], z[triples][:, :, None])[:, :, 0]
    planes = planes[(np.hypot(*planes.T[:2]) < 3.5 * _GRADE) & (planes[:, 2] < -RESOLUTION)]
    if not len(planes):
        return None
    above = z - planes @ design.T
    on = np.abs(above) < RESOLUTION
    best = on[(on.sum(axis=1) - (above < -CLEARANCE).sum(axis=1) / 2).argmax()]
    return np.linalg.lstsq(design[best], z[best], rcond=None)[0]


def _relief(floor: Array, upright: Array) -> Array:
    """Follow the ground outwards in each sector, through the lowest points that it can reach."""
    relief, level, found_at = np.empty_like(floor), np.zeros(_SECTORS), np.zeros(_SECTORS)
    counts, most_rise = np.isfinite(floor).sum(axis=1), np.where(upright, RESOLUTION, np.inf)
    for band, radius in enumerate(_NEAR * np.expm1(_GROWTH * (np.arange(_BANDS) + 0.5))):
        if counts[band]:
            rise, slack = floor[band] - level, RESOLUTION + _GRADE * (radius - found_at)
            # The lowest return on something upright may be well above its foot.
            is_ground = (rise > -2 * slack) & (rise < np.minimum(most_rise[band], slack))
            level, found_at[is_ground] = np.where(is_ground, floor[band], level), radius
        relief[band] = level
    # One ring on a far target looks like rising ground, but only in a few sectors.
    window = (np.arange(-3, 4)[:, None] + np.arange(_SECTORS)) % _SECTORS
    return relief.T[window].min(axis=0)[window].max(axis=0).T
