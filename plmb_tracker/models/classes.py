"""Which names of classes a detector is apt to give to one and the same target."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from plmb_tracker.arrays import Integers

_FAMILIES = (
    "car van truck bus trailer vehicle tram",
    "person people pedestrian human child cyclist rider bicycle bike motorcycle motorbike",
    "boat ship vessel",
    "static dynamic",  # a radar's, which change when the target sets off
)
_FAMILY_OF = {name: n for n, family in enumerate(_FAMILIES, 1) for name in family.split()}


def families(names: Iterable[str]) -> Integers:
    """Return a number for each name's family, or 0 if that says nothing of what the target is."""
    found = np.array([_FAMILY_OF.get(str(name).lower(), 0) for name in names], np.int64)
    return np.where(found == _FAMILY_OF["static"], 0, found)


def are_akin(first: str, second: str) -> bool:
    """Are two classes the same, or of one family? An unknown class is akin to all."""
    first, second = first.lower(), second.lower()
    return not (first and second) or _FAMILY_OF.get(first, first) == _FAMILY_OF.get(second, second)
