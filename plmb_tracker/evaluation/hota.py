"""HOTA (Luiten et al., 2021), as TrackEval computes it, and MOTChallenge's distractors."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices, PointRows
from plmb_tracker.evaluation.pairing import best_pairs, millisecond, near, side_by_side
from plmb_tracker.models.truth import Truth

_EPSILON = np.finfo(float).eps
_THRESHOLDS = np.arange(0.05, 0.99, 0.05) - _EPSILON  # α
_DISTRACTORS = (2, 7, 8, 12)  # a person on a vehicle, a static one, a distractor, a reflection
Pairs = tuple[Indices, Indices, Floats]  # rows of two arrays, and their similarity, above 0


def hota(
    truth: Sequence[Truth], tracks: Sequence[Truth], similar: Callable[[Array, Array], Pairs]
) -> dict[str, float | None]:
    """Return HOTA, DetA and AssA. The pairs are found twice, so that only one time's are held."""
    target_times: Counter[int] = Counter()
    track_times: Counter[int] = Counter()
    together: defaultdict[tuple[int, int], float] = defaultdict(float)
    for targets, actual, labels, estimated in side_by_side(truth, tracks):
        target_times.update(targets.tolist())
        track_times.update(labels.tolist())
        rows, columns, alike = similar(actual, estimated)
        either = np.bincount(rows, alike)[rows] + np.bincount(columns, alike)[columns] - alike
        for pair, part in zip(
            zip(targets[rows].tolist(), labels[columns].tolist()), alike / either
        ):
            together[pair] += part
    if not (total := target_times.total() + track_times.total()):
        return dict.fromkeys(("hota", "deta", "assa"))

    def jaccard(pair: tuple[int, int], shared: float | Array) -> float | Array:
        return shared / (target_times[pair[0]] + track_times[pair[1]] - shared)

    alignment = {pair: jaccard(pair, shared) for pair, shared in together.items()}
    none = np.zeros(len(_THRESHOLDS))
    matches: dict[tuple[int, int], Array] = {}  # of each pair, at each threshold
    for targets, actual, labels, estimated in side_by_side(truth, tracks):
        rows, columns, alike = similar(actual, estimated)
        pairs = list(zip(targets[rows].tolist(), labels[columns].tolist()))
        for best in best_pairs(rows, columns, alike * [alignment[pair] for pair in pairs]):
            matches[pairs[best]] = matches.get(pairs[best], none) + (alike[best] >= _THRESHOLDS)
    hits = sum(matches.values(), none)
    detection = hits / (total - hits)
    association = sum((n * jaccard(pair, n) for pair, n in matches.items()), none) / hits.clip(1)
    by_threshold = {
        "hota": np.sqrt(detection * association),
        "deta": detection,
        "assa": association,
    }
    return {name: float(values.mean()) for name, values in by_threshold.items()}


def by_distance(first: PointRows, second: PointRows, cutoff: float) -> Pairs:
    """Return the pairs within the cut-off, with 1 − distance / cutoff."""
    rows, columns, squared = near(first, second, cutoff)
    alike = 1 - np.sqrt(squared) / cutoff
    return rows[alike > 0], columns[alike > 0], alike[alike > 0]


def by_overlap(first: Array, second: Array) -> Pairs:
    """Return the pairs of boxes that overlap, with their intersection over union."""
    if not (len(first) and len(second)):
        return np.empty(0, int), np.empty(0, int), np.empty(0)
    longest_diagonal = np.hypot(*np.vstack([first, second])[:, 2:].T).max()
    rows, columns, _ = near(first[:, :2], second[:, :2], longest_diagonal)
    both = np.array([first[rows], second[columns]])
    centres, sizes = both[..., :2], both[..., 2:]
    sides = (centres + sizes / 2).min(axis=0) - (centres - sizes / 2).max(axis=0)
    meet = (sides > 0).all(axis=1)
    common = sides[meet].prod(axis=1)
    return rows[meet], columns[meet], common / (sizes[:, meet].prod(axis=2).sum(axis=0) - common)


def as_boxes(frame: Truth) -> Truth:
    """Return a frame whose positions are x, y, width and height, so that all are interpolated."""
    sizes = np.zeros_like(frame.positions) if frame.sizes is None else frame.sizes
    return Truth(frame.stamp, frame.ids, np.hstack([frame.positions[:, :2], sizes[:, :2]]))


def without_distractors(truth: Sequence[Truth], tracks: Sequence[Truth]) -> list[Truth]:
    """Leave out each track's box that is matched to a distractor, as the benchmark does."""
    annotated, kept = {millisecond(frame.stamp): frame for frame in truth}, []
    for frame in tracks:
        now = annotated.get(millisecond(frame.stamp))
        if now and now.ignored and frame.sizes is not None:
            boxes = np.vstack([as_boxes(now.ignored).positions, as_boxes(now).positions])
            pairs = by_overlap(boxes, as_boxes(frame).positions)
            rows, columns, overlaps = (each[pairs[2] >= 0.5 - _EPSILON] for each in pairs)
            best = best_pairs(rows, columns, overlaps)
            is_misled = np.isin(rows[best], np.flatnonzero(np.isin(now.ignored.ids, _DISTRACTORS)))
            rest = np.delete(np.arange(len(frame.ids)), columns[best[is_misled]])
            frame = Truth(
                frame.stamp, frame.ids[rest], frame.positions[rest], None, frame.sizes[rest]
            )
        kept.append(frame)
    return kept
