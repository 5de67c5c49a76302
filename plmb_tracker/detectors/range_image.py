"""A sweep as an image: how far the sensor saw in each direction."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices, Mask, PointRows
from plmb_tracker.core.indexing import least
from plmb_tracker.detectors.ground import heights
from plmb_tracker.models.foreground import CLEARANCE, HEADROOM, RESOLUTION

LEVELS = 7  # windows of 1, 2, 4 ... 64 columns to each side
_COLUMNS = 720  # of a cloud's image: few lidars have their rings closer together than 0.5°


class Raster:
    """Directions as pixels: columns from the sensor's yaw, and rows from the world's horizon."""

    def __init__(self, beam_step: float | None) -> None:
        """A laser gets a column for each beam. In a cloud, beams over 38° share the outer rows."""
        self.columns, self.rows, self.square = _COLUMNS, _COLUMNS // 4, RESOLUTION
        if beam_step is not None:
            beams = round(math.tau / max(beam_step, math.tau / (5 * _COLUMNS)))
            self.columns, self.rows, self.square = max(beams, 2 ** (LEVELS - 1)), 1, RESOLUTION / 2
        # The returns over one `square` of the plane count as one place.
        self.step, self.size = math.tau / self.columns, self.rows * self.columns

    def pixels(self, bearings: Array, slopes: Array) -> Indices:
        """Return the flat index of each direction."""
        # The odd offset keeps beams at whole and half steps off the borders between columns.
        turns = bearings * (1 / math.tau) + 0.26 / self.columns
        pixels = (turns - np.floor(turns)) * (self.columns * (1 - 1e-6))
        if self.rows > 1:
            rows = (slopes * (1 / self.step) + self.rows / 2).clip(0, self.rows - 1)
            pixels = np.floor(rows) * self.columns + np.floor(pixels)
        return pixels.astype(np.intp)


class RangeImage:
    """What all beams met, and the returns that may be on a target: the nearest of each pixel."""

    def __init__(self, raster: Raster, offsets: PointRows, blind: Floats) -> None:
        """`offsets` are ahead of, left of and above the sensor. No beam has a `blind` bearing."""
        x, y, z = offsets.T
        distances = np.sqrt(x * x + y * y).astype(np.float32, copy=False)
        pixels = raster.pixels(np.arctan2(y, x), z / distances)
        # For each pixel: the range in the plane, infinite for no return and 0 for no beam.
        self.raster, self.ranges = raster, least(pixels, distances, raster.size)
        nearest = (distances == self.ranges.take(pixels)).nonzero()[0]
        chosen, self._rows = np.empty(raster.size, np.intp), (0, raster.rows)
        chosen[pixels[nearest]], pixels = nearest, (self.ranges < np.inf).nonzero()[0]
        offsets, columns = offsets.T.take(chosen[pixels], axis=1).T, pixels % raster.columns
        self.has_return = np.bincount(columns, minlength=raster.columns) > 0
        self.offsets, self.heights, self.pixels = offsets, np.zeros(len(pixels)), pixels
        if raster.rows > 1:
            above = heights(offsets, self.ranges[pixels], columns / raster.columns)
            kept = np.flatnonzero(~(above < CLEARANCE) & ~(above > HEADROOM))
            self.offsets = offsets.T.take(kept, axis=1).T
            self.heights, self.pixels = above[kept], pixels[kept]
        self.distances, self.owners = self.ranges[self.pixels], np.full(raster.size, -1, np.int32)
        self.owners[self.pixels] = np.arange(len(self.pixels))  # each pixel's return, or -1
        if raster.rows > 1 and len(pixels):
            self._fill_between_rings(pixels, ~(above < CLEARANCE))
        if len(blind):
            unseen = raster.pixels(blind, 0 * blind)
            self.ranges[unseen[np.isinf(self.ranges[unseen])]] = 0.0

    @cached_property
    def nearest(self) -> Array:
        """The least range in each size of window round each pixel: (levels, pixels)."""
        (low, high), width, half = self._rows, self.raster.columns, 2 ** (LEVELS - 1)
        levels = np.empty((LEVELS, self.raster.rows, width), np.float32)
        image = self.ranges.reshape(-1, width)[low:high]
        image = np.concatenate([image[:, -half:], image, image[:, :half]], axis=1)
        image = np.minimum(image[:, :-1], image[:, 1:])
        for level in range(LEVELS):  # Two windows that share a pixel make the next.
            image = np.minimum(image[:, : -(2**level)], image[:, 2**level :])
            levels[level, low:high] = image[:, half - 2**level :][:, :width]
        levels[:, :low], levels[:, high:] = levels[:, [low]], levels[:, [high - 1]]
        return levels.reshape(LEVELS, -1)

    def _fill_between_rings(self, pixels: Indices, is_raised: Mask) -> None:
        """Give the rows between two returns the nearer one: something may stand there unseen."""
        width, image = self.raster.columns, self.ranges.reshape(self.raster.rows, -1)
        # All rows beyond an empty one at either end come out like that one.
        low, high = max(pixels[0] // width - 1, 0), min(pixels[-1] // width + 2, len(image))
        cells = np.arange(low * width, high * width, dtype=np.int32).reshape(-1, width)
        returned, stands = image[low:high] < np.inf, np.zeros(image.size, bool)
        stands[pixels] = is_raised
        under = np.maximum.accumulate(np.where(returned, cells, cells[0]))
        over = np.minimum.accumulate(np.where(returned, cells, cells[-1])[::-1])[::-1]
        below, above, owners = image.take(under), image.take(over), self.owners.reshape(-1, width)
        owners[low:high] = self.owners.take(np.where(below < above, under, over))
        filled = np.minimum(below, above)
        filled[np.isinf(above) & ~stands.take(under)] = np.inf  # the sky over open ground
        filled[np.isinf(below) & np.isfinite(above)] = 0.0  # under the lowest beam
        image[:low], image[low:high], image[high:] = filled[0], filled, filled[-1]
        self._rows = low, high
