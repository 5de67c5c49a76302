"""A track's class, and the record of a track that two nodes both hold."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Array, Indices, Mask, Records
from plmb_tracker.core.boxes import MAX_VOTES, adopt_sharper, sizes_of
from plmb_tracker.core.lmb import CATEGORY_BYTES, copied_records
from plmb_tracker.models.classes import are_akin
from plmb_tracker.models.scan import MAX_STAMP

_LENGTH_RATIO = 3.0  # a part of a target is seldom shorter than the whole by more
_DEVIATIONS = 10.0  # by which two filtered sizes of one target may differ, since errors persist


def category_bytes(categories: Array) -> Array:
    """Return the names of classes as a record holds them."""
    return np.array([str(name).encode() for name in categories.tolist()], f"S{CATEGORY_BYTES}")


def vote_on_classes(records: Records, taken: Indices, categories: Array) -> None:
    """Update new records in place, each with the class that it has `taken`, unless that is -1."""
    rows, names = (taken >= 0).nonzero()[0], category_bytes(categories)
    voters = rows[names[taken[rows]] != b""]
    vote, held = names[taken[voters]], records["category"][voters]
    votes = records["votes"][voters] + np.where(vote == held, 1.0, -1.0)
    records["category"][voters] = np.where(votes < 0, vote, held)
    records["votes"][voters] = np.minimum(np.abs(votes), MAX_VOTES)


def may_be_one(first: Records, second: Records) -> Mask:
    """Mark the pairs of tracks whose classes and sizes allow them to be the same target."""
    names = zip(first["category"].tolist(), second["category"].tolist())
    akin = np.array([are_akin(*(name.decode(errors="ignore") for name in pair)) for pair in names])
    shorter, longer = np.sort([sizes_of(each)[:, :2].max(1) for each in (first, second)], axis=0)
    ratio = np.where(akin, _LENGTH_RATIO, 1.5)
    # Flat boxes, as in an image, may lie on each other. Then only their sizes tell them apart.
    deviation = np.sqrt((first["box_variance"] + second["box_variance"])[:, :2].max(axis=1))
    is_flat = (first["box"][:, 2] + second["box"][:, 2] == 0) & (deviation > 0)
    ratio = np.where(is_flat, np.minimum(ratio, 1.0 + _DEVIATIONS * deviation), ratio)
    return np.where(shorter > 0, longer < ratio * shorter, akin)


def combined(first: Records, second: Records, since: int = MAX_STAMP) -> Records:
    """Return one record for each two of the same target, the same on every node.

    The label is the confirmed one's, or else the older. The score is that of the later
    detection, or the higher if both came after `since`, so that any sensor can vouch for a track.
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
    records["sensors"] |= second["sensors"]
    later = second["seen"] - first["seen"]
    records["noise"] = np.where(later > 0, second["noise"], first["noise"])
    is_tie = (later == 0) | (np.minimum(first["seen"], second["seen"]) > since)
    prevails = np.where(is_tie, second["log_real"] > first["log_real"], later > 0)
    records["log_real"] = np.where(prevails, second["log_real"], first["log_real"])
    records["seen"] = np.maximum(first["seen"], second["seen"])
    records["serials"] = np.maximum(first["serials"], second["serials"])
    if np.count_nonzero(second["votes"]):
        # Equal priors make the votes comparable; a tie goes to the one that saw the target last.
        lead = second["votes"] - first["votes"] + 0.5 * (later > 0)
        adopt = ((lead > 0) & (second["category"] != b"")) | (first["category"] == b"")
        for name in ("category", "votes"):
            records[name][adopt] = second[name][adopt]
    if np.count_nonzero(second["box_variance"]):
        adopt_sharper(records, second)
    return records
