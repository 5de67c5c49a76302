"""The parameters of the built-in detector for laser scans and dense clouds."""

from __future__ import annotations

from dataclasses import dataclass

from plmb_tracker.settings.parameters import parameter


@dataclass(frozen=True)
class DetectorSettings:
    """How raw points become detections."""

    size: tuple[float, float] = parameter(
        (0.08, 20.0),
        "[least, greatest] length of a target in a laser scan or a dense cloud, m.",
        0.0,
        1e6,
        element=float,
        interval=True,
    )
    hold: float = parameter(
        300.0, "How long a target may stand still before it counts as fixed, s.", 0.0, 1e9
    )
    keep_fixed: bool = parameter(
        False, "Also detect what has never moved, such as parked cars, and with them posts."
    )
