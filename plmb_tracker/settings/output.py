"""The parameters of the group `output`."""

from __future__ import annotations

from dataclasses import dataclass

from plmb_tracker.settings.parameters import parameter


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
        0.5, "Footprints and grid: width of a track of unknown size, m.", 1e-3, 1e3
    )
    spacing: float = parameter(
        0.05, "Distance between the footprints' points, and side of the grid's cells, m.", 1e-3, 1e3
    )
    height: float = parameter(0.3, "Footprints: z of the points in the world frame, m.", -1e6, 1e6)
