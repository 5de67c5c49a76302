"""A track's box: a Kalman filter of a random walk for each side, and one for the heading."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices, Integers, PointRows, Records
from plmb_tracker.models.scan import MAX_COORDINATE, Scan

YAW = 3  # its place in a box, after the three sides
BOX_FIELDS = ("box", "box_variance", "box_drift", "box_stamps")
_AS_COMPLEX = np.array([1, 1j])
MAX_VOTES = 10.0  # so that what has been voted for can still change


class DetectedBoxes(NamedTuple):
    """A scan's boxes, with their sensor's errors."""

    values: Array  # (n, 4); NaN where unknown
    noise: Floats  # the variance of each entry
    drift: Floats  # by how much a track's variance grows in a second


def boxes_in(scan: Scan) -> Array | None:
    """Return the sides and the heading of each detection, NaN where unknown, if there are any."""
    if scan.sizes is None and scan.yaws is None:
        return None
    values = np.full((len(scan.positions), 4), np.nan)
    if scan.sizes is not None:
        np.copyto(values[:, :YAW], scan.sizes, where=scan.sizes > 0)
    if scan.yaws is not None:
        np.copyto(values[:, YAW], scan.yaws, where=np.abs(scan.yaws) < MAX_COORDINATE)
    return values


def sizes_of(records: Records) -> Array:
    """Return each track's length, width and height; 0 where unknown."""
    return records["box"][:, :YAW]


def yaws_of(records: Records) -> Floats:
    """Return each track's heading, or NaN if no detection gave it one."""
    return np.where(records["box_variance"][:, YAW] > 0, records["box"][:, YAW], np.nan)


def side_directions(boxes: Array) -> Array:
    """Return the unit vectors along each box's length and its width, as (n, 2, 2)."""
    cos, sin = np.cos(boxes[:, YAW]), np.sin(boxes[:, YAW])
    return np.array([[cos, -sin], [sin, cos]]).T


def along_sides(offsets: PointRows, boxes: Array) -> Array:
    """Return offsets in the plane, each along its box's length and width."""
    turned = offsets @ _AS_COMPLEX * np.exp(-1j * boxes[:, YAW].astype(float))
    return turned[:, None].view(float)


def variance_at(records: Records, stamps: Integers | int) -> Array:
    """Return the variance of each entry at a later time; infinity where it is unknown."""
    held, seconds = records["box_variance"], np.maximum(stamps - records["box_stamps"], 0) / 1e9
    return np.where(held > 0, held + records["box_drift"] * seconds, np.inf)


def difference(given: Array, held: Array) -> Array:
    """Return `given` − `held`, in which a heading may be turned about to lie nearer."""
    result = given - held
    result[:, YAW] = (result[:, YAW] + math.pi / 2) % math.pi - math.pi / 2
    return result


def update_boxes(records: Records, taken: Indices, boxes: DetectedBoxes, stamp: int) -> None:
    """Update new records in place, each with the box that it has `taken`, unless that is -1.

    Detectors often take the rear for the front. So the filter follows only the box's axis, and the
    front is where most of the detections have it.
    """
    rows = (taken >= 0).nonzero()[0]
    hit, given = records.take(rows), boxes.values[taken[rows]]
    is_given, box = ~np.isnan(given), hit["box"].astype(float)
    given = np.where(is_given, given, box)
    gain = is_given / (1.0 + boxes.noise / variance_at(hit, stamp))
    box += gain * difference(given, box)
    votes = hit["front_votes"] + is_given[:, YAW] * np.cos(given[:, YAW] - box[:, YAW])
    box[:, YAW] = (box[:, YAW] + math.pi * (1 + (votes < 0))) % math.tau - math.pi
    records["box"][rows], records["front_votes"][rows] = box, np.minimum(abs(votes), MAX_VOTES)
    news: tuple[Array | int, ...] = gain * boxes.noise, boxes.drift, stamp
    for name, values in zip(BOX_FIELDS[1:], news):
        records[name][rows] = np.where(is_given, values, hit[name])


def adopt_sharper(records: Records, others: Records) -> None:
    """Take each entry of a box from whichever record knows it better, the same on every node.

    Both come from one prior, so a mean of them would count its detections twice.
    """
    stamps = np.maximum(records["box_stamps"], others["box_stamps"])
    own, other = variance_at(records, stamps), variance_at(others, stamps)
    adopt = np.where(own == other, others["box"] > records["box"], other < own)
    for name in BOX_FIELDS:
        np.copyto(records[name], others[name], where=adopt)
    np.copyto(records["front_votes"], others["front_votes"], where=adopt[:, YAW])
