"""Any message of detections, by a row of field paths."""

from __future__ import annotations

import dataclasses
import functools
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from plmb_tracker.arrays import Array
from plmb_tracker.detectors.image_boxes import ImageBoxes
from plmb_tracker.inputs.decoding.reading import (
    Reading,
    axes_of,
    covariances_of,
    limited,
    scores_of,
    unless_zero,
)
from plmb_tracker.inputs.decoding.table import Row
from plmb_tracker.inputs.frames.transforms import frame_name
from plmb_tracker.models.poses import in_space
from plmb_tracker.settings.field_paths import WIDTHS
from plmb_tracker.times import stamp_of


def by_row(row: Row, message: Any, has_boxes: bool = False) -> Reading:
    """Read a message as positions, or as image boxes if it has those and no position is set."""
    paths, items = row.paths, _detections(row.paths, message)
    parts = {part: numbers(items, paths[part], part) for part in paths.keys() & WIDTHS.keys()}
    scores = scores_of(parts["score"][:, 0]) if "score" in parts else None
    categories = None
    if "class" in paths:
        found = _follow(items, paths["class"])
        categories = np.array(["" if c is None else row.class_name(c) for c in found], object)
    reading = _stamped(paths, message, items)
    is_placed = "position" in parts and (parts["position"].any() if len(items) else not has_boxes)
    if (box := _box(parts)) is not None and not is_placed:
        turns = box[:, 4] if box.shape[1] > 4 else np.zeros(len(box))
        boxes = ImageBoxes(box[:, :2], box[:, 2:4], turns, scores, categories)
        return dataclasses.replace(reading, image_boxes=boxes)
    frames = _follow(items, paths["frame"]) if "frame" in paths else ()
    velocities = unless_zero(in_space(parts["velocity"])) if "velocity" in parts else None
    return dataclasses.replace(
        reading,
        positions=in_space(parts["position"]),
        covariances=covariances_of(parts.get("covariance")),
        scores=scores,
        categories=categories,
        sizes=in_space(parts["size"]) if "size" in parts else None,
        axes=axes_of(parts["orientation"]) if "orientation" in parts else None,
        frames=np.array([frame_name(frame or "") for frame in frames], object) if frames else None,
        range_rates=unless_zero(parts["range_rate"][:, 0]) if "range_rate" in parts else None,
        velocities=velocities,
        velocity_covariances=(
            None if velocities is None else covariances_of(parts.get("velocity_covariance"))
        ),
    )


def numbers(items: Sequence[Any], paths: str, part: str) -> Array:
    """Return a row of a part's numbers for each item. An empty list on the way gives zeros."""
    columns = []
    for path, _, divisor in (term.partition("/") for term in paths.split()):
        values = _follow(items, path)
        given = [value for value in values if value is not None]
        if not given:
            return np.zeros((len(items), WIDTHS[part][-1]))
        if axes := [axis for axis in "xyzw" if hasattr(given[0], axis)]:
            given = list(map(operator.attrgetter(*axes), given))
        column = np.zeros((len(items), np.size(given[0])))
        column[[value is not None for value in values]] = np.reshape(given, (len(given), -1))
        columns.append(column / float(divisor or 1))
    if (width := sum(column.shape[1] for column in columns)) not in WIDTHS[part]:
        raise ValueError(f"{part} has {width} numbers, not {' or '.join(map(str, WIDTHS[part]))}")
    return np.hstack(columns)


def _follow(items: Sequence[Any], paths: str) -> Sequence[Any]:
    """Return what each item has at a path, or None if a list on the way is too short."""
    (path, _, others), values = paths.partition("|"), items
    try:
        for name in path.split("."):
            picks = name.isdigit() or name == "best"
            step = functools.partial(_element, name) if picks else operator.attrgetter(name)
            values = [None if value is None else step(value) for value in values]
    except AttributeError:
        if not others:
            raise
        return _follow(items, others)
    return values


def _element(name: str, values: Any) -> Any:
    if name == "best" and len(values) > 1:
        return max(values, key=_score)
    index = 0 if name == "best" else int(name)
    return values[index] if index < len(values) else None


def _score(result: Any) -> Any:
    inner = getattr(result, "hypothesis", result)
    return inner.probability if hasattr(inner, "probability") else inner.score


def _detections(paths: Mapping[str, str], message: Any) -> Sequence[Any]:
    items = limited(_follow([message], paths["list"])[0]) if "list" in paths else [message]
    if "skip" not in paths:
        return items
    path, *skipped = paths["skip"].split()
    states = (str(state).lower() for state in _follow(items, path))
    return [item for item, state in zip(items, states) if state not in map(str.lower, skipped)]


def _stamped(paths: Mapping[str, str], message: Any, items: Sequence[Any]) -> Reading:
    """Return an empty reading. Some detectors fill only the headers of the detections."""
    own = _follow([message], paths["header"])[0] if "header" in paths else None
    found = [own, *(getattr(each, "header", None) for each in (message, *items[:1]))]
    headers = [header for header in found if header is not None]
    stamp = next(filter(None, (stamp_of(header.stamp) for header in headers)), 0)
    frame = next(filter(None, (frame_name(header.frame_id) for header in headers)), "")
    return Reading(stamp if headers else None, frame, np.empty((0, 3)))


def _box(parts: Mapping[str, Array]) -> Array | None:
    if "corners" not in parts:
        return parts.get("box")
    low, high = np.hsplit(parts["corners"], 2)
    return np.hstack([(low + high) / 2, high - low])
