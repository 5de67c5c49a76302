"""How far a sensor saw in each direction, at one time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices
from plmb_tracker.detectors.cells import least
from plmb_tracker.detectors.viewpoint import Viewpoint

LEVELS = 7  # windows of 1, 2, 4 ... 64 columns to each side
_ROW = np.radians(0.5)
_STEEPEST = np.radians(45.0)  # steeper beams share the first and the last row


@dataclass(frozen=True)
class Raster:
    """Directions as cells: columns from the sensor's yaw, and rows from the world's horizon."""

    columns: int
    rows: int = 1

    def columns_of(self, x: Array, y: Array, yaw: Array | float) -> Array:
        turns = (np.arctan2(y, x) - yaw) * (self.columns / (2 * np.pi))
        # The odd offset keeps beams at whole and half steps off the borders between columns.
        return np.floor(turns + 0.26).astype(np.intp) % self.columns

    def rows_of(self, z: Array, distances: Array) -> Array:
        if self.rows == 1:
            return np.zeros(distances.shape, np.intp)
        rows = (np.arctan2(z, distances) + float(_STEEPEST)) / float(_ROW) + 0.26
        return np.clip(rows, 0, self.rows - 1).astype(np.intp)

    def bearings(self) -> Floats:
        """Return the direction of each column."""
        return np.arange(self.columns) * (2 * np.pi / self.columns)

    def image_of(self, cells: Indices, distances: Floats) -> Array:
        """Return the least distance in each cell, and infinity where there is none."""
        image = least(cells, distances.astype(np.float32, copy=False), self.rows * self.columns)
        return image.reshape(self.rows, self.columns)


CLOUD_RASTER = Raster(720, round(2 * _STEEPEST / _ROW))


@dataclass(frozen=True)
class Depth:
    """Horizontal distances by row and column; infinite where nothing returned."""

    view: Viewpoint
    fixed: Array  # (rows, columns): of the returns that were not on a target
    nearest: Array  # (LEVELS, rows, columns): the least of all returns in each size of window


def depth_of(view: Viewpoint, image: Array) -> Depth:
    """Return the depth of a sweep's image, as yet with none of its returns on a target."""
    nearest = np.empty((LEVELS, *image.shape), np.float32)
    narrower = image
    for level in range(LEVELS):
        shift, wider = 2 ** max(level - 1, 0), nearest[level]
        np.minimum(narrower[:, shift:], narrower[:, :-shift], out=wider[:, shift:])
        np.minimum(narrower[:, :shift], narrower[:, -shift:], out=wider[:, :shift])
        np.minimum(wider[:, :-shift], narrower[:, shift:], out=wider[:, :-shift])
        np.minimum(wider[:, -shift:], narrower[:, :shift], out=wider[:, -shift:])
        narrower = wider
    return Depth(view, image.copy(), nearest)


def between_rings(image: Array, standing_cells: Indices) -> Array:
    """Fill the rows between two returns with the nearer: something may stand there unseen."""
    returned = np.isfinite(image)
    rows = np.flatnonzero(returned.any(axis=1))
    if not len(rows):
        return image
    standing = np.zeros(image.shape, bool)
    standing.ravel()[standing_cells] = True
    below, above = image.copy(), image.copy()
    for row in range(rows[0] + 1, rows[-1] + 1):
        np.copyto(below[row], below[row - 1], where=~returned[row])
        np.copyto(standing[row], standing[row - 1], where=~returned[row])
    for row in range(rows[-1] - 1, rows[0] - 1, -1):
        np.copyto(above[row], above[row + 1], where=~returned[row])
    below[rows[-1] :], standing[rows[-1] :] = below[rows[-1]], standing[rows[-1]]
    above[: rows[0]] = above[rows[0]]
    filled = np.minimum(below, above)
    filled[np.isinf(above) & ~standing & ~returned] = np.inf  # the sky over open ground
    filled[np.isinf(below) & np.isfinite(above)] = 0.0  # under the lowest beam
    return filled
