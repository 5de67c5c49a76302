"""Keeping one topic of each sensor: what it saw would count twice if two topics told of it."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.files.bags.candidates import Candidate
from plmb_tracker.messages.definitions import MESSAGE_TYPES, POSITION_KINDS, RAW_KINDS

_RADAR_KINDS = {"radar_scan", "radar_tracks"}


def object_to_copies(candidates: list[Candidate]) -> None:
    """Give an objection to each candidate that repeats one of a type that says more."""
    kinds = list(MESSAGE_TYPES)
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda candidate: kinds.index(candidate.kind)):
        reasons = (_repetition(candidate, other) for other in kept)
        candidate.objection = _early_stage(candidate, candidates) or next(filter(None, reasons), "")
        if not candidate.objection:
            kept.append(candidate)


def _repetition(candidate: Candidate, kept: Candidate) -> str:
    name = kept.topic.name
    if candidate.kind in RAW_KINDS:
        if kept.kind in POSITION_KINDS and not _is_radar_or_camera(kept):
            return f"it is raw, and the detections on {name} may be made from it"
        is_same = kept.frame == candidate.frame and kept.kind in RAW_KINDS
    elif candidate.kind == "detection2d_array":
        is_same = _same_camera(candidate, kept)
    else:
        is_same = _same_source(candidate, kept)
    if is_same:
        return f"it shows the same objects as {name}"
    if candidate.kind == "marker_array" != kept.kind:
        return "markers are taken for a drawing when there are detections"
    return ""


def _early_stage(candidate: Candidate, candidates: list[Candidate]) -> str:
    """Autoware publishes each detector's objects in a namespace under that of the merged ones."""
    own = candidate.topic.name.rpartition("/")[0]
    for other in candidates:
        outer = other.topic.name.rpartition("/")[0]
        is_both = candidate.kind == other.kind == "detected_objects"
        if is_both and outer.endswith("/detection") and own.startswith(f"{outer}/"):
            return f"it is an earlier stage of {other.topic.name}"
    return ""


def _is_radar_or_camera(candidate: Candidate) -> bool:
    """Return whether detections have what no laser gives."""
    return candidate.kind in _RADAR_KINDS or any(
        reading.range_rates is not None or reading.rays is not None
        for reading in candidate.readings
    )


def _same_camera(boxes: Candidate, other: Candidate) -> bool:
    """Return whether 3-D detections were made from the images that these boxes were."""
    if other.kind not in POSITION_KINDS:
        return False
    ours, theirs = ({reading.stamp for reading in c.readings} for c in (boxes, other))
    in_step = len(ours & theirs) > len(ours) / 2 and not _is_radar_or_camera(other)
    return in_step or boxes.frame == other.frame


def _same_source(one: Candidate, other: Candidate) -> bool:
    if {one.kind, other.kind} == _RADAR_KINDS and one.frame == other.frame:
        return True
    # Simulated sensors with no noise can agree exactly, and are still two.
    if one.kind == other.kind or all(c.topic.name.endswith("/detections") for c in (one, other)):
        return False
    ours, theirs = (np.concatenate([r.positions[:, :2] for r in c.readings]) for c in (one, other))
    ours, theirs = (points[np.isfinite(points).all(axis=1)] for points in (ours, theirs))
    if not len(ours) or not len(theirs):
        return False
    # Equal up to the rounding of float32, which two real sensors never are.
    gaps = cKDTree(theirs).query(ours)[0]
    return bool(np.mean(gaps <= 1e-6 * (1 + np.abs(ours).max(axis=1))) > 0.8)
