"""Boxes in an image: in its pixels, as rays, or as objects that stand on the ground."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Floats, Mask
from plmb_tracker.detectors.camera import Camera
from plmb_tracker.models.poses import Pose, angles_of, wrapped
from plmb_tracker.models.scan import Rays, Scan

_EDGE_NOISE = 0.05  # of the box's extent; about what an overlap of 0.85 with the true box means
_TILT_NOISE = 0.01  # rad: a slope of 1 %, or a robot that rocks by half a degree
_STEEP = 3.0  # deviations below the horizon; a foot that is higher may be at any distance
_MARGIN = 0.005  # of the image; a detector stops just short of the edge
_SLIMMEST = 0.5  # a box that is cut at a side is taken to be at least this wide for its height
_PATIENCE = 100  # scans with boxes, so that one who is just coming in at the left is not enough
_CORNER = 0.51  # of the image's longer side: a network of 640 pixels behind an image of 1280
_ROAMED = 1 / 3  # of the corner, over which the boxes' centres have spread
_TURNED_BACK = 0.9  # of the furthest that a box has been to the right


class ImageBoxes(NamedTuple):
    """A detector's boxes, one row each."""

    centres: Array  # (n, 2), pixels to the right and down
    extents: Array  # (n, 2), pixels
    turns: Floats  # rad, counter-clockwise
    scores: Floats | None = None
    categories: Array | None = None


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


class Sightings:
    """What boxes say in the world frame, from a camera whose optical frame has this pose.

    Top, bottom and sides are the object's, so the camera may lie on its side or hang upside down.
    A box that is outside the image, or beyond the lens model, gives a ray that is NaN.
    """

    def __init__(self, boxes: ImageBoxes, camera: Camera, pose: Pose) -> None:
        self._boxes, self._origin = boxes, pose.translation
        self.yaw = math.atan2(pose.rotation[1, 2], pose.rotation[0, 2])  # of the optical axis
        pixels = _edge_middles(boxes)
        margin = 1 + _MARGIN * camera.size
        is_cut = ((pixels < margin) | (pixels > camera.size - 1 - margin)).any(axis=-1)
        self.outside = ((boxes.centres < 0) | (boxes.centres > camera.size)).any(axis=1)
        edges = camera.directions(pixels.clip(0, camera.size)) @ pose.rotation.T
        edges[self.outside] = np.nan
        order = _upright_order(edges)
        edges = np.take_along_axis(edges, order[:, :, None], axis=1)
        is_cut = np.take_along_axis(is_cut, order, axis=1)
        one_side, other_side, bottom, top = edges.transpose(1, 0, 2)
        self._side_cut, self._foot_cut = is_cut[:, :2].any(axis=1), is_cut[:, 2]
        self._top_cut = is_cut[:, 3]
        self._width, self._height = _between(one_side, other_side), _between(bottom, top)
        self._bearings = angles_of(one_side + other_side)[0]
        self._foot, self._top = angles_of(bottom)[1], angles_of(top)[1]
        self._pixel = 1 / camera.matrix[0, 0]  # rad

    def rays(self, rows: Mask | slice = slice(None)) -> Rays:
        """Return these boxes as rays through their objects' middles, with bearings from `yaw`."""
        # Half way up an upright object, and not half way between the two angles.
        elevations = np.arctan((np.tan(self._foot) + np.tan(self._top)) / 2)
        hidden = np.maximum(self._width, _SLIMMEST * self._height) / 2
        across = np.where(self._side_cut, hidden, _EDGE_NOISE * self._width) / np.cos(elevations)
        boxes = self._boxes
        return Rays(
            wrapped(self._bearings - self.yaw)[rows],
            np.where(self._foot_cut | self._top_cut, np.nan, elevations)[rows],
            np.column_stack([across, _EDGE_NOISE * self._height])[rows],
            None if boxes.scores is None else boxes.scores[rows],
            None if boxes.categories is None else boxes.categories[rows],
        )

    def standing(self, look: Scan, ground_z: float, as_rays: bool = False) -> Scan:
        """Return the scan `look` with a position for each box whose foot shows where it stands.

        That is the object's middle, where a ray would aim. A box whose foot is out of the image,
        or not clearly below the horizon, stays a ray. `as_rays` leaves all so, with those ranges.
        """
        above = self._origin[2] - ground_z
        dip_noise = np.hypot(_EDGE_NOISE * self._height, math.hypot(_TILT_NOISE, self._pixel))
        rows = (-self._foot > _STEEP * dip_noise) & ~self._foot_cut & ~self._side_cut & (above > 0)
        rows &= np.isfinite(self._bearings)
        dip, bearings, top_cut = -self._foot[rows], self._bearings[rows], self._top_cut[rows]
        reach, slant = above / np.tan(dip), above / np.sin(dip)
        height = np.maximum(above + reach * np.tan(self._top[rows]), 0.0)
        width = 2 * np.hypot(reach, above - height / 2) * np.tan(self._width[rows] / 2)
        # The foot is the object's near edge. Its depth does not show, and is seldom less than the
        # lesser of its width and height.
        behind = np.minimum(width, height) / 2
        width *= 1 + behind / slant
        reach = reach + behind
        along = np.hypot(slant**2 / above * dip_noise[rows], width / 4)
        if as_rays:
            grounds = np.full((len(rows), 4), np.nan)
            grounds[rows] = np.column_stack([reach, along, width, height * ~top_cut])
            return dataclasses.replace(look, rays=dataclasses.replace(self.rays(), grounds=grounds))
        across = np.hypot(_EDGE_NOISE * width, slant * self._pixel)
        upward = np.hypot(np.where(top_cut, 0.5, _EDGE_NOISE) * height, slant * _TILT_NOISE)
        cos, sin, zero = np.cos(bearings), np.sin(bearings), np.zeros(len(dip))
        # An error in range slides the object's middle along its ray.
        slope = (height / 2 - above) / np.maximum(reach, above)
        errors = np.array(
            [
                along * np.array([cos, sin, slope]),
                across * np.array([-sin, cos, zero]),
                [zero, zero, upward],
            ]
        )
        middles = np.column_stack([reach * cos, reach * sin, height / 2 - above])
        boxes = self._boxes
        return dataclasses.replace(
            look,
            positions=self._origin + middles,
            covariances=np.einsum("kin,kjn->nij", errors, errors),
            scores=None if boxes.scores is None else boxes.scores[rows],
            categories=None if boxes.categories is None else boxes.categories[rows],
            sizes=np.column_stack([width, width, np.where(top_cut, 0.0, height)]),
            rays=None if rows.all() else self.rays(~rows),
        )


def view_angle(camera: Camera, pose: Pose) -> float:
    """Return the opening in the world's plane of a camera whose optical frame has this pose."""
    middles = camera.size * np.array([[0.0, 0.5], [1.0, 0.5], [0.5, 0.0], [0.5, 1.0]])
    bearings = angles_of(camera.directions(middles) @ pose.rotation.T)[0]
    aside = np.abs(wrapped(bearings - math.atan2(pose.rotation[1, 2], pose.rotation[0, 2])))
    return 2 * float(np.fmax.reduce(aside, initial=0.0))


def _edge_middles(boxes: ImageBoxes) -> Array:
    """Return (n, 4, 2) pixels: left, right, bottom and top in the image."""
    cos, sin = np.cos(boxes.turns), np.sin(boxes.turns)
    halves = np.maximum(np.abs(boxes.extents), 1.0) / 2  # some detectors give only a point
    right = halves[:, :1] * np.column_stack([cos, -sin])
    down = halves[:, 1:] * np.column_stack([sin, cos])
    return boxes.centres[:, None] + np.stack([-right, right, down, -down], axis=1)


def _upright_order(edges: Array) -> Array:
    """Return, for each box, which of its edges are the object's two sides, bottom and top."""
    spans = edges[:, 1::2] - edges[:, ::2]
    rises = spans[:, :, 2] / np.linalg.norm(spans, axis=2)
    upright = (np.abs(rises[:, 1]) >= np.abs(rises[:, 0])).astype(int)
    is_reversed = np.where(upright, rises[:, 1], rises[:, 0]) < 0
    sides, bottom = 2 - 2 * upright, 2 * upright + is_reversed
    return np.column_stack([sides, sides + 1, bottom, bottom ^ 1])


def _between(one: Array, other: Array) -> Floats:
    """Return the angles between unit vectors."""
    return 2 * np.arctan2(np.linalg.norm(one - other, axis=1), np.linalg.norm(one + other, axis=1))
