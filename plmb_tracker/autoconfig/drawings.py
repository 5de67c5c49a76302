"""Telling a detector's output from maps, plans and what else other nodes send in the same types."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.arrays import Mask, PointRows
from plmb_tracker.autoconfig.candidates import Candidate, moments, points_of
from plmb_tracker.autoconfig.tf_trees import TfTrees
from plmb_tracker.inputs.decoding.cloud_geometry import shows_surfaces
from plmb_tracker.inputs.definitions import RAW_KINDS
from plmb_tracker.inputs.frames.fixed import is_fixed_frame
from plmb_tracker.inputs.frames.optical import is_optical

_COMPARED, _PROBES = 10, 20  # messages, and positions of each
_TOUCHING = 0.3  # m; the middles of two people are never that close, and those of many not at all
_HEAP, _SHORTEST_PATH = 8, 5  # positions
# A centre is about half its object's length from the returns, and an object that a scan can
# resolve spans less than twice this angle, rad.
_HALF_WIDTH = 0.2
_SLACK = 0.01  # rad above the highest beam; what is higher still may fly, or stand on a table


def object_to_drawings(tf: TfTrees, candidates: list[Candidate]) -> None:
    """Give an objection to what no sensor has measured."""
    counts = tf.source.topics
    for candidate in (c for c in candidates if not c.topic.name.endswith("/detections")):
        others = [other for other in candidates if other is not candidate]
        if counts[candidate.topic] == 1 and any(counts[c.topic] > _COMPARED for c in others):
            candidate.objection = "it has a single message, as a map or a goal has"
        elif candidate.kind == "marker_array" and candidate.is_blank:
            if not (candidate.is_in_use or all(c.is_blank for c in others)):
                count = len(candidate.readings)
                candidate.objection = f"{count} messages show no solid marker and no list of points"
        else:
            candidate.objection = _why_drawing(tf, candidate, others)


def _why_drawing(tf: TfTrees, candidate: Candidate, others: list[Candidate]) -> str:
    is_poses, is_markers = candidate.kind == "pose_array", candidate.kind == "marker_array"
    if is_markers and _mostly(shows_surfaces, candidate):
        return "a drawing of lines or surfaces, and not of objects"
    if (is_poses or is_markers) and _mostly(_is_heap, candidate):
        return "its positions lie in a heap, as the particles of a localizer do"
    if (is_poses or is_markers) and _mostly(lambda rows: _is_path(rows, _TOUCHING), candidate):
        return "its positions follow each other in small steps, as those of a path do"
    may_be_map = candidate.is_bare or (
        candidate.kind == "raw_cloud" and is_fixed_frame(candidate.frame)
    )
    if may_be_map and _is_redrawn(candidate, is_alone=not others):
        return "a drawing, such as a map: its points never change"
    may_be_plan = is_poses and (_mostly(_is_path, candidate) or _is_redrawn(candidate, False))
    for raw in others if candidate.is_bare or may_be_plan else ():
        is_level = raw.kind in RAW_KINDS and not is_optical(raw.frame)
        if is_level and not tf.is_other_sensor(candidate, raw) and _is_unseen(tf, candidate, raw):
            return f"a drawing, such as a goal: {raw.label} sees empty space at its positions"
    return ""


def _mostly(holds: Callable[[PointRows], bool | None], candidate: Candidate) -> bool:
    shown = [points for points in map(points_of, candidate.readings) if len(points)][-_COMPARED:]
    return 2 * sum(bool(holds(points)) for points in shown) > len(shown)


def _is_heap(points: PointRows) -> bool:
    if len(points) < 2 * _HEAP:
        return False
    gaps = cKDTree(points).query(points[:: len(points) // _PROBES + 1], _HEAP)[0]
    return bool(np.median(gaps[:, -1]) < _TOUCHING)


def _is_path(points: PointRows, longest_step: float = np.inf) -> bool:
    """Return whether nearly every step from one point to the next goes on from the last."""
    steps = np.diff(points, axis=0)
    goes_on = ((steps[1:] * steps[:-1]).sum(axis=1) > 0) & (
        np.linalg.norm(steps[1:], axis=1) < longest_step
    )
    return len(points) >= _SHORTEST_PATH and bool(goes_on.mean() > 0.9)


def _is_redrawn(candidate: Candidate, is_alone: bool) -> bool:
    """Return whether most positions come again exactly, which no measurement does.

    A simulated detector with no noise does so for targets that stand. With no other sensor to
    use, it therefore also takes a drawing that grows, as a pose graph or a trail does.
    """
    shown = (points for points in map(points_of, candidate.readings) if len(points))
    drawn = [x + np.pi * y + np.e * z for x, y, z in (points.T.astype(float) for points in shown)]
    kept = sum(np.isin(earlier, later).sum() for earlier, later in itertools.pairwise(drawn))
    if kept <= 0.9 * sum(map(len, drawn[:-1])):
        return False
    return not is_alone or len(drawn[-1]) > 2 * len(drawn[0])


def _is_unseen(tf: TfTrees, found: Candidate, raw: Candidate) -> bool:
    """Return whether raw scans pass right through most of a topic's positions."""
    verdicts: list[bool] = []
    for _, reading, (scan, *_) in itertools.islice(moments(found, raw), _COMPARED):
        pose, positions = tf.pose_in(raw.tree, scan, reading), points_of(reading)
        if pose is not None and len(returns := points_of(scan)):
            probes = pose.apply(positions[:: len(positions) // _PROBES + 1])
            verdicts += list(_are_in_the_open(probes, returns))
    return 2 * sum(verdicts) > len(verdicts)


def _are_in_the_open(positions: PointRows, returns: PointRows) -> Mask:
    """Mark the positions that beams pass over on both sides, with nothing near or before them."""
    returns = returns[:: len(returns) // 10_000 + 1]
    floor, top = np.quantile(returns[:, 2], [0.02, 1])
    returns = returns[returns[:, 2] >= floor + _HALF_WIDTH * abs(floor)]
    places, ends = (rows[:, 0] + 1j * rows[:, 1] for rows in (positions, returns))
    turns, ranges = np.angle(ends * places[:, None].conj()), np.abs(places)
    is_beside = np.abs(turns) < _HALF_WIDTH
    is_passed = (is_beside & (turns > 0)).any(axis=1) & (is_beside & (turns < 0)).any(axis=1)
    is_stopped = (is_beside & (np.abs(ends) < (1 + _HALF_WIDTH) * ranges[:, None])).any(axis=1)
    return is_passed & ~is_stopped & (positions[:, 2] <= top + _SLACK * ranges)
