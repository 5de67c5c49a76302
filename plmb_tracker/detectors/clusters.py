"""The unbroken pieces of surface among a sweep's returns that are not known to be fixed."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Array, Floats, Mask
from plmb_tracker.core.assignment import clusters_of
from plmb_tracker.detectors.range_image import RangeImage

_GRAZING = 4.0  # spacings along a laser's beams on one surface; a cloud has other rows to join it
_SPECULAR = 0.2  # rad: glass returns only the beams that meet it within this of square


class Clusters:
    """Joins the open returns that are neighbours in the image and in range, or above each other."""

    def __init__(self, image: RangeImage, is_open: Mask, margins: Floats) -> None:
        raster, returns = image.raster, is_open.nonzero()[0]
        self._image, self._returns, self._margins = image, returns, margins
        pixels, distances, margins = (a[returns] for a in (image.pixels, image.distances, margins))
        x, y = np.floor(image.offsets.T[:2].take(returns, axis=1) / raster.square).astype(np.int64)
        # The pixels are in order from the lowest row, so a square's last return is its highest.
        _, last, squares = np.unique(((x << 32) + y)[::-1], return_index=True, return_inverse=True)
        tops, square_of = returns[::-1][last], np.full(len(is_open) + 1, -1)
        square_of[returns] = squares[::-1]
        # A beam with no return does not break a surface, so the next but one stands in for it.
        columns = pixels % raster.columns
        beside = pixels - columns + (columns + np.array([[-1], [1], [-2], [2]])) % raster.columns
        sides = np.where(np.isinf(image.ranges[beside[:2]]), beside[2:], beside[:2])
        sides = np.concatenate([sides, [(pixels + raster.columns) % raster.size]])
        others, steps = image.owners[sides], abs(image.ranges[sides] - distances) - margins
        spacing, slack = raster.step * distances, _GRAZING if raster.rows == 1 else 1.0
        is_linked = (square_of[others] >= 0) & (steps < slack * spacing)
        ones = square_of[returns[is_linked.nonzero()[1]]]
        of_tops = clusters_of(ones, square_of[others[is_linked]], len(tops))
        order, self._of = np.argsort(of_tops, kind="stable"), of_tops[square_of[returns]]
        # The highest return over each square, and its cluster; and the returns in each cluster.
        self.tops, self.of_tops, self.counts = tops[order], of_tops[order], np.bincount(self._of)
        touches = ~is_linked & (others >= 0) & (steps < spacing)
        ends, contacts = (np.bincount(self._of, m[:2].sum(axis=0)) for m in (~is_linked, touches))
        self.contact = contacts / np.maximum(ends, 1)  # the share of its sides on something fixed

    def mean(self, values: Array) -> Floats:
        """Return each cluster's mean of values, which are given for all returns of the image."""
        return np.bincount(self._of, values[self._returns]) / self.counts

    def spread(self, values: Floats) -> Floats:
        """Return each cluster's value at its returns, and 0 at all others of the image."""
        return np.bincount(self._returns, values[self._of], len(self._margins))

    def may_be_glints(self) -> Mask:
        """Mark those that are flat, narrow and square to the beams, as a pane's reflection is."""
        x, y, _ = self._image.offsets.T
        centres = self.mean(x) + 1j * self.mean(y)
        # The real part is along the line of sight, and both parts are in units of the range.
        around = (x + 1j * y)[self._returns] / centres[self._of] - 1
        squares = (np.bincount(self._of, part**2) for part in (around.real, around.imag))
        depth, width = np.sqrt(np.array([*squares]) / self.counts)
        is_thin = depth * abs(centres) < self.mean(self._margins) / 6
        is_flat = is_thin & (depth < _SPECULAR * width)
        return is_flat & (width < _SPECULAR / np.sqrt(3)) & (self.counts > 3)
