"""What the shape of a cloud tells: whether it shows surfaces or objects, and a laser's beams."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.arrays import Floats, Indices, PointRows

FEWEST = 20  # points; fewer objects may stand in a row by chance
_DENSE = 2000  # points; no detector reports so many objects that touch each other
_SURFACE_GAP = 0.3  # m; most points of a surface have a neighbour this near, and not even a crowd
_THIN = 0.2  # A patch of surface is at most this thick, as a share of its length.
_PATCH = 6  # points, which is twice the number that any plane passes through
_CHAIN = float(np.std(range(_PATCH)) * np.sqrt(_PATCH))  # the extent of a row of them, in steps
_FILLED = 16  # points within the gap; more than the returns of one object, or its neighbours
_LEVEL = 0.05  # Heights that vary by less than this share of a cloud's width are a sensor's tilt.
_ROUNDING = 1e-5  # The share of a length that single precision loses over a few transforms.
_RING_WIDTH = 1e-3  # as a share of all elevations, which is a tenth of the spacing of 100 rings
_OFF_BEAM = 0.02  # steps; a random bearing is this near to a beam once in 25 times
_WIDEST = 2.0  # the tangent of half the view of a depth camera, which is up to 120°
_MOST_STEPS = 4  # that the nearest returns of a scan may be apart


def shows_surfaces(points: PointRows) -> bool | None:
    """Return whether finite points are raw returns, or None if they are too few to tell.

    In the sensor's own frame the beams show, however sparse they are. In any other frame, or
    after downsampling, the points still lie close together on lines and planes.
    """
    if len(points) < FEWEST:
        return None
    points = np.asarray(points, float)
    if is_dense(points):
        return True
    if is_flat(points):
        has_beams = _is_laser_sweep(points)
    else:  # a lidar's rings, or the rows of a depth image in its optical frame
        x, y, z = points.T
        has_beams = _lies_in_rows(points, np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x))
        has_beams |= z.min() > 0 and _lies_in_rows(points, np.arctan2(y, z), np.arctan2(x, z))
    return bool(has_beams) or (len(points) <= _DENSE and _lies_on_patches(points))


def is_dense(points: PointRows) -> bool:
    """Return whether finite points are too many and too close together to be one object each."""
    if len(points) <= _DENSE:
        return False
    gaps = cKDTree(points).query(points[:: len(points) // _DENSE], 2)[0][:, 1]
    return bool(np.median(gaps) < _SURFACE_GAP)


def fills_beams(points: PointRows) -> bool:
    """Return whether points trace outlines, with one on each of evenly spaced beams.

    A radar may round its angles too, but it has several returns in one direction and none in most.
    """
    if len(points) < FEWEST:
        return False
    beams = points / np.linalg.norm(points, axis=1, keepdims=True)
    angles, nearest = (found[:, 1] for found in cKDTree(beams).query(beams, 2))
    is_even = np.abs(angles - np.median(angles)) < _THIN * np.median(angles)
    steps = np.linalg.norm(points[nearest] - points, axis=1)
    return bool(is_even.mean() > 0.9 and np.median(steps) < _THIN * np.linalg.norm(points.std(0)))


def is_flat(points: PointRows) -> bool:
    """Return whether all points have one z, as those of a level laser do."""
    if len(points) < 2:
        return False
    some = points[:: max(len(points) // FEWEST, 1)]  # these settle it for most large clouds
    tolerance = _ROUNDING * np.abs(some).max()
    return bool(np.ptp(some[:, 2]) <= tolerance and np.ptp(points[:, 2]) <= tolerance)


def _is_laser_sweep(points: PointRows) -> bool:
    """Return whether a flat cloud has one point on each of evenly spaced beams from its origin."""
    bearings = _bearings(points)
    gaps = _gaps(bearings)
    has_own_beams = len(gaps) > 0.9 * (len(points) - 1)
    return (
        has_own_beams and _common_step(gaps) is not None and _is_outline(points, bearings.argsort())
    )


def beam_step(points: PointRows) -> float | None:
    """Return the angle between beams if the cloud is flat, and so a laser scan in another type."""
    if not is_flat(points) or not len(gaps := _gaps(_bearings(points))):
        return None
    return _common_step(gaps) or _least(gaps)


def looks_along(points: PointRows, axis: int, rather_than: int) -> bool | None:
    """Return whether a camera saw these along one axis and not the other; None if unclear."""
    if len(points) < FEWEST or is_flat(points):
        return None
    is_in_view = (np.abs(points) < _WIDEST * points[:, axis, None]).all()
    return bool(is_in_view) and (bool(points[:, rather_than].min() < 0) or None)


def _bearings(points: PointRows) -> Floats:
    return np.arctan2(points[:, 1], points[:, 0], dtype=float)


def _gaps(bearings: Floats) -> Floats:
    """Return the angles between neighbouring beams that have a return."""
    gaps = np.diff(np.sort(bearings))
    return gaps[gaps > _ROUNDING]


def _least(gaps: Floats) -> float:
    """Return the usual gap between beams with none missing between them, also if they jitter."""
    return float(np.median(gaps[gaps < 1.5 * np.quantile(gaps, 0.1)]))


def _common_step(gaps: Floats) -> float | None:
    """Return the greatest angle of which nearly all gaps are multiples, if there is one."""
    for step in _least(gaps) / np.arange(1, _MOST_STEPS + 1):
        if np.mean(np.abs(gaps / step - np.round(gaps / step)) < _OFF_BEAM) > 0.9:
            return float(step)
    return None


def _is_outline(points: PointRows, order: Indices) -> bool:
    """Return whether, in this order, most points are next to the one before."""
    steps = np.linalg.norm(np.diff(points[order], axis=0), axis=1)
    return bool(np.median(steps) < _THIN * np.linalg.norm(points.std(axis=0)))


def _lies_in_rows(points: PointRows, elevations: Floats, bearings: Floats) -> bool:
    """Return whether the points trace outlines at a few elevations."""
    order, width = elevations.argsort(), _RING_WIDTH * np.ptp(elevations)
    is_first = np.append(True, np.diff(elevations[order]) > width)
    rows = is_first.cumsum() - 1
    is_sharp = (elevations[order] - elevations[order][is_first][rows] < width).all()
    if not is_sharp or rows[-1] >= len(points) / _PATCH:
        return False
    return _is_outline(points, order[np.lexsort((bearings[order], rows))])


def _lies_on_patches(points: PointRows) -> bool:
    """Return whether most points are close to others that form a line or a plane with them."""
    spread = points.std(axis=0)
    if spread[2] < _LEVEL * np.hypot(*spread[:2]):
        points = points[:, :2]  # objects on the ground are in one plane too, so it takes a line
    # Close to the sensor, neighbours are nearer to each other than their noise. One stands for all.
    cells = np.floor(points / (_SURFACE_GAP / 3))
    _, firsts, weights = np.unique(cells, axis=0, return_index=True, return_counts=True)
    if len(firsts) < 2 * _PATCH:
        return False
    points = points[firsts]
    gaps, neighbours = cKDTree(points).query(points, _FILLED)
    patches = points[neighbours[:, :_PATCH]]
    extents = np.linalg.svd(patches - patches.mean(axis=1, keepdims=True), compute_uv=False)
    # Two clumps of returns make a long patch too, so its length counts only as far as a chain goes.
    lengths = np.minimum(extents[:, 0], _CHAIN * gaps[:, 2])
    is_thin = (gaps[:, 2] < _SURFACE_GAP) & (extents[:, -1] < _THIN * lengths)
    return bool(np.average(is_thin | (gaps[:, -1] < _SURFACE_GAP), weights=weights) > 0.5)
