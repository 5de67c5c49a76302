"""The parameters of the built-in detector for laser scans and dense clouds."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class DetectorSettings:
    """How raw points become detections."""
