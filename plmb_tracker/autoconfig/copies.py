"""Keeping one topic of each sensor: what it saw would count twice if two topics told of it."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.arrays import PointRows
from plmb_tracker.autoconfig.candidates import Candidate
from plmb_tracker.autoconfig.tf_trees import TfTrees
from plmb_tracker.inputs.decoding.cloud_geometry import is_flat, is_laser_sweep
from plmb_tracker.inputs.definitions import MESSAGE_TYPES, POSITION_KINDS, RAW_KINDS
from plmb_tracker.inputs.frames.fixed import is_fixed_frame

_RADAR_KINDS = {"radar_scan", "radar_tracks"}


def object_to_copies(tf: TfTrees, candidates: list[Candidate]) -> None:
    """Give an objection to each candidate that repeats one of a type that says more."""
    kinds = list(MESSAGE_TYPES)

    def rank(candidate: Candidate) -> tuple[int, bool]:
        """Of two raw clouds, that in the sensor's own frame shows where it was seen from."""
        is_raw = candidate.kind in RAW_KINDS
        is_moved = is_raw and any(tf.is_above(candidate, other) for other in candidates)
        return kinds.index(candidate.kind), is_moved

    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=rank):
        reasons = (_repetition(tf, candidate, other) for other in kept)
        candidate.objection = _early_stage(candidate, candidates) or next(filter(None, reasons), "")
        if not candidate.objection:
            kept.append(candidate)


def _repetition(tf: TfTrees, candidate: Candidate, kept: Candidate) -> str:
    if candidate.kind in RAW_KINDS:
        if kept.kind in POSITION_KINDS and not _is_radar_or_camera(kept):
            return f"raw, and the detections on {kept.label} may be made from it"
        is_same = kept.kind in RAW_KINDS and _same_scanner(tf, candidate, kept)
    elif candidate.kind == "detection2d_array":
        is_same = _same_camera(candidate, kept)
    else:
        is_same = _same_source(candidate, kept)
    if is_same:
        return f"the same sensor as {kept.label}"
    if candidate.kind == "marker_array" != kept.kind:
        return "markers are taken for a drawing when there are detections"
    return ""


def _same_scanner(tf: TfTrees, candidate: Candidate, kept: Candidate) -> bool:
    """Return whether raw points are another topic's: filtered, projected or in another frame."""
    if tf.are_rivals(candidate.tree, kept.tree):
        return False
    if candidate.frame == kept.frame or candidate.kind != "raw_cloud":
        return candidate.frame == kept.frame
    clouds = [reading.raw.points for reading in candidate.readings if reading.raw]
    is_planar, in_step = any(map(is_flat, clouds)), not candidate.stamps.isdisjoint(kept.stamps)
    if tf.is_above(candidate, kept):
        # A depth camera's driver may publish in the base's frame, but not in a fixed one.
        return is_planar or in_step or is_fixed_frame(candidate.frame)
    if not is_planar or kept.kind != "laser_scan":
        return False
    # A second laser has beams from its own origin, and ranges of its own.
    return (in_step and not any(map(is_laser_sweep, clouds))) or _same_ranges(candidate, kept)


def _same_ranges(cloud: Candidate, scan: Candidate) -> bool:
    """Return whether a cloud has a scan's ranges. They count in pairs, since drivers round them."""
    ours, theirs = (
        np.concatenate([np.linalg.norm(r.raw.points, axis=1) for r in c.readings if r.raw])
        for c in (cloud, scan)
    )
    ours, theirs = (np.column_stack([ranges[:-1], ranges[1:]]) for ranges in (ours, theirs))
    return _are_among(ours, theirs, share=0.5)


def _early_stage(candidate: Candidate, candidates: list[Candidate]) -> str:
    """Autoware publishes each detector's objects in a namespace under that of the merged ones."""
    own = candidate.topic.name.rpartition("/")[0]
    for other in candidates:
        outer = other.topic.name.rpartition("/")[0]
        is_both = candidate.kind == other.kind == "detected_objects"
        if is_both and outer.endswith("/detection") and own.startswith(f"{outer}/"):
            return f"an earlier stage of {other.topic.name}"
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
    if other.topic.name == one.topic.name.removesuffix("/detections") + "/foreground":
        return other.kind == "foreground_scan"  # The player sends each scan on both.
    # Simulated sensors with no noise can agree exactly, and are still two.
    if one.kind == other.kind or all(c.topic.name.endswith("/detections") for c in (one, other)):
        return False
    ours, theirs = (np.concatenate([r.positions[:, :2] for r in c.readings]) for c in (one, other))
    ours, theirs = (points[np.isfinite(points).all(axis=1)] for points in (ours, theirs))
    return _are_among(ours, theirs, share=0.8)


def _are_among(ours: PointRows, theirs: PointRows, share: float) -> bool:
    """Return whether rows are equal up to the rounding of float32, as two sensors' never are."""
    if not len(ours) or not len(theirs):
        return False
    gaps = cKDTree(theirs).query(ours)[0]
    return bool(np.mean(gaps <= 1e-6 * (1 + np.abs(ours).max(axis=1))) > share)
