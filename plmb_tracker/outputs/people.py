"""Which tracks may be people, and those as social planners take them."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from plmb_tracker.arrays import Mask
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.models.classes import are_akin
from plmb_tracker.models.foreground import STRIDE
from plmb_tracker.outputs.builder import Builder

PEOPLE_TYPE = "people_msgs/msg/People"
_NO_CLASS = ("", "unknown", "static", "dynamic")


def may_be_people(tracks: Tracks, robots: Collection[int] = ()) -> Mask:
    """Mark all but the rows of `robots`, and what its class or else its length rules out."""
    marks = tracks.sizes[:, :2].max(axis=1) < 2 * STRIDE  # Two abreast may pass for one.
    for row, name in enumerate(tracks.categories):
        if not (name.lower() in _NO_CLASS or name.isdigit()):
            marks[row] = are_akin(name, "person")
    return marks & ~np.isin(np.arange(len(tracks)), list(robots))


def people_message(build: Builder, tracks: Tracks, robots: Collection[int], frame: str) -> Any:
    """Return People. The name is the label, and the reliability is the score."""
    labels = tracks.labels
    people = [
        build(
            "people_msgs/msg/Person",
            name=labels[row],
            position=build.point(tracks.positions[row]),
            velocity=build.point(tracks.velocities[row]),
            reliability=float(tracks.scores[row]),
        )
        for row in may_be_people(tracks, robots).nonzero()[0]
    ]
    return build(PEOPLE_TYPE, header=build.header(tracks.stamp, frame), people=people)
