"""Keeping only the detections of some classes."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from plmb_tracker.models.scan import Detected, Scan, selected


def of_classes(scan: Scan, classes: Sequence[str]) -> tuple[Scan, set[str]]:
    """Return the scan without detections of other classes, and those. No classes stand for all."""
    if not classes:
        return scan, set()
    wanted = {"", *map(str.lower, classes)}
    others: set[str] = set()

    def kept(found: Detected) -> Detected:
        names = [] if found.categories is None else [str(name).lower() for name in found.categories]
        others.update(set(names) - wanted)
        return found if wanted.issuperset(names) else selected(found, np.isin(names, [*wanted]))

    return dataclasses.replace(kept(scan), rays=scan.rays and kept(scan.rays)), others
