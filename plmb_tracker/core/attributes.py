"""A track's class, size and heading, which follow its detections."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Array, Indices, Mask, Records
from plmb_tracker.core.lmb import CATEGORY_BYTES, copied_records
from plmb_tracker.models.classes import are_akin
from plmb_tracker.models.scan import MAX_COORDINATE, Scan

_MAX_VOTES = 10.0  # so that a class can still change
_SIZE_GAIN = 0.3
_LENGTH_RATIO = 3.0  # a part of a target is seldom shorter than the whole by more


def category_bytes(categories: Array) -> Array:
    """Return the names of classes as a record holds them."""
    return np.array([str(name).encode() for name in categories], f"S{CATEGORY_BYTES}")


def describe(records: Records, leading: Indices, scan: Scan) -> None:
    """Update new records in place from the detection that each took.

    The class is a vote, the size a running mean, and the heading the latest.
    """
    if scan.categories is None and scan.sizes is None and scan.yaws is None:
        return
    rows = (leading >= 0).nonzero()[0]
    if scan.categories is not None:
        names = category_bytes(scan.categories)
        voters = rows[names[leading[rows]] != b""]
        vote, held = names[leading[voters]], records["category"][voters]
        votes = records["votes"][voters] + np.where(vote == held, 1.0, -1.0)
        records["category"][voters] = np.where(votes < 0, vote, held)
        records["votes"][voters] = np.minimum(np.abs(votes), _MAX_VOTES)
    if scan.sizes is not None:
        sized = rows[scan.sizes[leading[rows]].any(axis=1)]
        held = records["size"][sized]
        given = scan.sizes[leading[sized]]
        gain = np.where(held > 0, _SIZE_GAIN, 1.0) * (given > 0)
        records["size"][sized] = held + gain * (given - held)
    if scan.yaws is not None:
        turned = rows[np.abs(scan.yaws[leading[rows]]) < MAX_COORDINATE]
        records["yaw"][turned] = scan.yaws[leading[turned]]
        records["yaw_stamp"][turned], records["has_yaw"][turned] = scan.stamp, True


def may_be_one(first: Records, second: Records) -> Mask:
    """Mark the pairs of tracks whose classes and sizes allow them to be the same target."""
    names = zip(first["category"].tolist(), second["category"].tolist())
    akin = np.array([are_akin(*(name.decode(errors="ignore") for name in pair)) for pair in names])
    shorter, longer = np.sort([each["size"][:, :2].max(axis=1) for each in (first, second)], axis=0)
    return np.where(shorter > 0, longer < np.where(akin, _LENGTH_RATIO, 1.5) * shorter, akin)


def combined(first: Records, second: Records) -> Records:
    """Return one record for each two of the same target, the same on every node.

    The label is the confirmed one's, or else the older.
    """
    records = copied_records(first)
    confirmed, other_confirmed = first["confirmed"], second["confirmed"]
    renamed = (first["label"] != second["label"]).nonzero()[0]
    if len(renamed):
        older = second["label"][renamed] < first["label"][renamed]
        alike = confirmed[renamed] == other_confirmed[renamed]
        rows = renamed[np.where(alike, older, other_confirmed[renamed])]
        for name in ("label", "born", "log_birth"):
            records[name][rows] = second[name][rows]
    records["confirmed"] |= other_confirmed
    records["noise"] = np.where(second["seen"] > first["seen"], second["noise"], first["noise"])
    records["seen"] = np.maximum(first["seen"], second["seen"])
    records["serials"] = np.maximum(first["serials"], second["serials"])
    if second["votes"].any():
        # Equal priors make the votes comparable; a tie goes to the one that saw the target last.
        lead = second["votes"] - first["votes"] + 0.5 * (second["seen"] > first["seen"])
        adopt = ((lead > 0) & (second["category"] != b"")) | (first["category"] == b"")
        for name in ("category", "votes"):
            records[name][adopt] = second[name][adopt]
    if second["size"].any():
        newer = (second["seen"] > first["seen"]) | ~first["size"].any(axis=1)
        adopt = newer & second["size"].any(axis=1)
        records["size"][adopt] = second["size"][adopt]
    if np.count_nonzero(second["has_yaw"]):
        # Two sensors may give one at the same time, and every node must then take the same.
        later = second["yaw_stamp"] - first["yaw_stamp"]
        prevails = np.where(later == 0, second["yaw"] > first["yaw"], later > 0)
        adopt = second["has_yaw"] & (prevails | ~first["has_yaw"])
        for name in ("yaw", "yaw_stamp", "has_yaw"):
            records[name][adopt] = second[name][adopt]
    return records
