"""Whether a detector's boxes are in the pixels of its camera's image."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.detectors.image_boxes import ImageBoxes

_PATIENCE = 100  # scans with boxes, so that one who is just coming in at the left is not enough
_CORNER = 0.51  # of the image's longer side: a network of 640 pixels behind an image of 1280
_ROAMED = 1 / 3  # of the corner, over which the boxes' centres have spread
_TURNED_BACK = 0.9  # of the furthest that a box has been to the right


def in_pixels(boxes: ImageBoxes, size: Array) -> ImageBoxes:
    """Return boxes that are given as fractions of the image in its pixels, and others unchanged."""
    if (np.abs(boxes.centres) > 1).any() or (np.abs(boxes.extents) > 1).any():
        return boxes
    return boxes._replace(centres=boxes.centres * size, extents=boxes.extents * size)


class BoxRange:
    """Notices boxes that move about, but only within the image's top left corner.

    Those of a detector that shrinks the image for its network do. They cannot be scaled back,
    since they show neither the network's size nor whether the image was stretched or padded.
    """

    def __init__(self) -> None:
        self.corner = np.zeros(2)  # pixels to the right and down that hold all boxes so far
        self._least, self._greatest = np.full(2, np.inf), np.full(2, -np.inf)  # of the centres
        self._scans = 0

    def looks_resized(self, boxes: ImageBoxes, size: Array) -> bool:
        """Take a scan's boxes, and return whether all so far seem to be of a smaller image."""
        ends = boxes.centres + np.abs(boxes.extents) / 2
        finite = np.isfinite(ends).all(axis=1)
        if not finite.any():
            return False
        centres, end = boxes.centres[finite], ends[finite].max(axis=0)
        self.corner = np.maximum(self.corner, end)
        self._least = np.minimum(self._least, centres.min(axis=0))
        self._greatest = np.maximum(self._greatest, centres.max(axis=0))
        self._scans += 1
        return bool(
            self._scans >= _PATIENCE
            and self.corner.max() < _CORNER * size.max()
            and (self._greatest - self._least > _ROAMED * self.corner).any()
            and end[0] < _TURNED_BACK * self.corner[0]
        )
