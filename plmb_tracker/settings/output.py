"""The parameters of the group `output`."""

from __future__ import annotations

import re
from dataclasses import dataclass

from plmb_tracker.errors import InputError
from plmb_tracker.settings.parameters import parameter

NEAREST = "nearest"


@dataclass(frozen=True)
class OutputSettings:
    """When a node publishes, and what it gives Nav2."""

    each_scan: bool = parameter(
        False,
        "Publish the tracks after each scan, at its stamp, and not at the end of each round."
        " For a node in sequential mode; files and the library keep to rounds.",
    )
    horizon: float = parameter(
        1.0,
        "Footprints and grid: time over which a track is swept along its velocity, s.",
        0.0,
        60.0,
    )
    size: float = parameter(
        0.5, "Footprints and grid: least width of a person, or of unknown sizes, m.", 1e-3, 1e3
    )
    spacing: float = parameter(
        0.05, "Distance between the footprints' points, and side of the grid's cells, m.", 1e-3, 1e3
    )
    height: float = parameter(0.3, "Footprints: z of the points in the world frame, m.", -1e6, 1e6)
    follow: str = parameter(
        "", "The track to give on `followed`: its label, or nearest, the person ahead. Empty: none."
    )
    follow_gap: float = parameter(
        4.0, "Time for which the followed track is predicted after its last detection, s.", 0, 60
    )
    ahead: float = parameter(
        0.0, "For nearest: the robot's forward direction as the first sensor sees it, rad.", -7, 7
    )

    def __post_init__(self) -> None:
        if not re.fullmatch(rf"|{NEAREST}|r?\d+s\d+n\d+|\d+", self.follow):
            remedy = f"use a label such as r12s1n0, or {NEAREST}, or leave it empty"
            raise InputError(f"output.follow: {self.follow!r} names no track; {remedy}")
