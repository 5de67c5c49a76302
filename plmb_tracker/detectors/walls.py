"""The walls in a planar scan, when they move because the robot's own motion is not known."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Indices, Mask, PointRows
from plmb_tracker.detectors.shapes import PERSON, boxes_of

_VAN = 6.0  # m
_ADJACENT = np.cos(np.radians(2.5))  # between returns with at most a missing beam or two between
_SWEEPS = 50  # that the share is averaged over
_ADRIFT = 0.1  # new wall, as a share of all walls and of all else that is not new


class Walls:
    """Tells whether the long surfaces, on the whole, stay where they are."""

    def __init__(self) -> None:
        self._new = self._all = 0.0
        self._moving = self._steady = 0.0  # surfaces that are no walls

    def adrift(self, offsets: PointRows, parts: Indices, is_new: Mask, at_edge: Mask) -> Mask:
        """Mark the points on walls, if walls move. Points are from the sensor, in order of angle.

        A long surface is a wall unless it is seen whole and has the length of a vehicle.
        """
        lengths = boxes_of(offsets, parts).lengths
        distances = np.hypot(offsets[:, 0], offsets[:, 1])
        is_cut = at_edge.copy()
        for side in (-1, 1):
            beside = np.roll(offsets[:, :2], side, axis=0)
            reach = np.roll(distances, side)
            adjacent = (beside * offsets[:, :2]).sum(axis=1) > _ADJACENT * distances * reach
            is_cut |= adjacent & (reach < distances) & (np.roll(parts, side) != parts)
        is_wall = (lengths > _VAN) | ((lengths > PERSON) & (np.bincount(parts, is_cut) > 0))
        on_wall = is_wall[parts]
        # By surface and by length, or a vehicle close by would outweigh all the walls.
        shares = np.bincount(parts, is_new) / np.bincount(parts)
        self._new += (float(lengths[is_wall] @ shares[is_wall]) - self._new) / _SWEEPS
        # Furniture that stays put counts too, or with few walls one passing group would decide.
        self._all += (lengths[is_wall | (shares == 0)].sum() - self._all) / _SWEEPS
        # If the robot moved, the furniture would too. So this is a vehicle, seen in part.
        self._moving += (np.count_nonzero(shares[~is_wall]) - self._moving) / _SWEEPS
        self._steady += (np.count_nonzero(shares[~is_wall] == 0) - self._steady) / _SWEEPS
        return on_wall & (
            self._new > _ADRIFT * self._all and self._moving >= _ADRIFT * self._steady
        )
