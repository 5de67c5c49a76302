"""Keeping the richest topic of each sensor: what it saw would count twice if two told of it.

Two sensors never agree to the last digit, so a copy is known by its numbers. A detector's output is
no copy of the raw scans that it is made from: it knows who stands, and they show what it overlooks.
"""

from __future__ import annotations

import itertools

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.arrays import Floats, Mask, PointRows
from plmb_tracker.autoconfig.candidates import Candidate, accepted, moments, points_of
from plmb_tracker.autoconfig.tf_trees import TfTrees
from plmb_tracker.inputs.decoding.reading import Reading
from plmb_tracker.inputs.definitions import MESSAGE_TYPES, RAW_KINDS
from plmb_tracker.inputs.frames.fixed import is_fixed_frame
from plmb_tracker.models.poses import IDENTITY

_MOMENTS, _PROBES = 5, 200  # the messages that are compared, and the points of each
_NEARLY_ALL = 0.9
_NOTABLE = 0.1  # of a merged scan, which one of its sources gives
_ROUNDING = 2e-6  # of a range, after a few steps in single precision
_RESAMPLING = 0.05  # of a range or a box, by which smoothing or a grid of voxels moves it
_SAME_PLACE = 1e-3  # m, within which no two detectors agree time after time


def object_to_copies(tf: TfTrees, candidates: list[Candidate]) -> None:
    """Give an objection to each candidate that holds nothing but what richer ones hold."""
    kinds, raws = list(MESSAGE_TYPES), [c for c in candidates if c.kind in RAW_KINDS]

    def richness(candidate: Candidate) -> tuple[bool, int, float]:
        """Raw points in their sensor's own frame also show where they were seen from."""
        is_moved = candidate in raws and any(tf.is_above(candidate, other) for other in raws)
        size = np.mean([len(points_of(reading)) for reading in candidate.readings])
        return not is_moved, -kinds.index(candidate.kind), float(size)

    ranked = sorted(candidates, key=richness, reverse=True)

    def others(candidate: Candidate) -> list[Candidate]:
        kept = (c for c in accepted(ranked) if c is not candidate)
        return [other for other in kept if not tf.are_rivals(candidate.tree, other.tree)]

    for candidate in candidates:
        if later := next((o for o in others(candidate) if _is_earlier_stage(candidate, o)), None):
            candidate.objection = f"an earlier stage of {later.label}, with its frame and stamps"
    for candidate in accepted(ranked)[::-1]:
        if sources := _sources(tf, candidate, others(candidate)):
            candidate.objection = f"a copy of what is on {' and '.join(sources)}"


def _is_earlier_stage(one: Candidate, other: Candidate) -> bool:
    """Return whether the types, or Autoware's layout, make two topics of one device a pipeline."""
    if one.frame != other.frame or one.stamps.isdisjoint(other.stamps):
        return False
    own, outer = (c.topic.name.rpartition("/")[0] for c in (one, other))
    if one.kind == other.kind == "detected_objects":
        return outer.endswith("/detection") and own.startswith(f"{outer}/")
    if other.kind == "full_scan":  # The player sends each scan as detections too.
        return own == outer and one.topic.name.endswith("/detections")
    return (one.kind, other.kind) == ("radar_scan", "radar_tracks")


def _sources(tf: TfTrees, candidate: Candidate, others: list[Candidate]) -> list[str]:
    """Return the others that together hold nearly all that a candidate does, if there are such."""
    sources = []
    held: dict[int, Mask] = {}  # by the number of each of its messages
    for other in (other for other in others if _may_copy(candidate, other)):
        if found := _held_by(tf, candidate, other):
            if _is_nearly_all(found):
                return [other.label]
            held |= {number: mask | held.get(number, False) for number, mask in found.items()}
            sources.append(other.label)
            if _is_nearly_all(held):
                return sorted(sources)
    return []


def _is_nearly_all(held: dict[int, Mask]) -> bool:
    return bool(np.median([mask.mean() for mask in held.values()]) > _NEARLY_ALL)


def _may_copy(one: Candidate, other: Candidate) -> bool:
    if one.kind in RAW_KINDS or other.kind in RAW_KINDS:
        return other.kind in RAW_KINDS and (one.kind in RAW_KINDS or one.is_bare)
    # Simulated sensors with no noise can agree exactly, and are still two.
    are_declared = all(c.topic.name.endswith("/detections") for c in (one, other))
    are_ideal = one.kind == other.kind != "detection2d_array" and _is_smooth(one)
    return not (are_declared or are_ideal or other.is_blank)


def _is_smooth(candidate: Candidate) -> bool:
    """Return whether the first target shows no noise, whose differences grow with their order."""
    path = [points[0] for points in map(points_of, candidate.readings) if len(points)]
    third, fourth = (np.abs(np.diff(path, order, axis=0)).sum() for order in (3, 4))
    return bool(fourth <= third + _SAME_PLACE)


def _held_by(tf: TfTrees, one: Candidate, other: Candidate) -> dict[int, Mask]:
    """Return which points of some messages the other has too, or nothing if they are few."""
    held: dict[int, Mask] = {}
    for number, ours, around in itertools.islice(moments(one, other), _MOMENTS):
        held[number] = np.any([_among(tf, one, other, ours, theirs) for theirs in around], axis=0)
        # The first may be made from an earlier message than the other's first.
        if len(held) > 1 and max(mask.mean() for mask in held.values()) < _NOTABLE:
            break
    return held if any(mask.mean() >= _NOTABLE for mask in held.values()) else {}


def _among(tf: TfTrees, one: Candidate, other: Candidate, ours: Reading, theirs: Reading) -> Mask:
    """Mark those of a reading's boxes, or of a sample of its points, that another reading has."""
    if ours.image_boxes is not None:
        return np.full(1, ours.stamp == theirs.stamp and _has_boxes(one, other, ours, theirs))
    probes = points_of(ours)[:: len(points_of(ours)) // _PROBES + 1].astype(float)
    pose = tf.pose_in(one.tree, ours, theirs) or IDENTITY
    points = pose.apply(points_of(theirs).astype(float))
    if ours.raw is None:
        return _gaps(probes[:, :2], points[:, :2]) < _SAME_PLACE
    # With no viewpoint of its own, a topic may also be a smoothed or thinned one of the other's.
    is_one_device = ours.stamp == theirs.stamp or is_fixed_frame(one.frame)
    is_one_device = one.frame == other.frame or (is_one_device and tf.is_above(one, other))
    share = _RESAMPLING if is_one_device else _ROUNDING
    if one.kind == "laser_scan":
        return _has_ranges(probes, points, ours.raw.beam_step or 1.0, share)
    ranges = np.linalg.norm(probes - pose.translation, axis=1)
    axes = 3 if ours.raw.beam_step is None else 2
    allowed = share * ranges + _ROUNDING * np.linalg.norm(probes, axis=1)
    return _gaps(probes[:, :axes], points[:, :axes]) < allowed


def _has_ranges(beams: PointRows, points: PointRows, step: float, share: float) -> Mask:
    """Mark the beams that have the range of a point beside them: level, or slant as in a ring.

    A scan that is merged, or cut from a cloud, keeps the ranges and rounds the bearings.
    """

    def polar(rows: PointRows, axes: int) -> PointRows:
        bearings = np.arctan2(rows[:, 1], rows[:, 0])
        ranges = np.maximum(np.linalg.norm(rows[:, :axes], axis=1), _SAME_PLACE)
        turns = np.column_stack([np.cos(bearings), np.sin(bearings)]) / (2 * step)
        return np.column_stack([turns, np.log(ranges) / share])

    probes = polar(beams, 2)
    # A dense cloud has many ranges by chance, which it then has for slightly longer beams too.
    both = np.vstack([probes, probes + np.array([0, 0, 4])])
    is_near = _gaps(both, np.vstack([polar(points, 2), polar(points, 3)])) < 1
    is_found, by_chance = is_near.reshape(2, -1)
    return is_found & (share == _RESAMPLING or by_chance.mean() < 0.5)


def _has_boxes(one: Candidate, other: Candidate, ours: Reading, theirs: Reading) -> bool:
    """Return whether another reading has all boxes of one image, perhaps with their depth."""
    boxes, same = ours.image_boxes, theirs.image_boxes
    assert boxes is not None
    # Depth or a tracker of boxes keeps the scores, which show that unless they are all alike.
    known = [s for r in other.readings if (s := (r.image_boxes or r).scores) is not None]
    own, given = boxes.scores, (same or theirs).scores
    do_vary = len(np.unique(np.concatenate([[], *known]))) > _MOMENTS
    has_scores = do_vary and own is not None and given is not None and set(own) <= set(given)
    if same is not None and np.isfinite([*boxes.centres, *same.centres]).all():
        is_near = _gaps(boxes.centres, same.centres) < _RESAMPLING * boxes.extents.max(axis=1)
        return one.frame == other.frame and (has_scores or bool(is_near.all()))
    return len(theirs.positions) >= len(boxes.centres) and (has_scores or one.frame == other.frame)


def _gaps(probes: PointRows, points: PointRows) -> Floats:
    """The points are many and the probes few, so a shallow tree is the fastest."""
    return cKDTree(points, 2048, compact_nodes=False, balanced_tree=False).query(probes)[0]
