"""Which names of classes a detector is apt to give to one and the same target."""

from __future__ import annotations

_FAMILIES = (
    "car van truck bus trailer vehicle tram",
    "person people pedestrian human child cyclist rider bicycle bike motorcycle motorbike",
    "boat ship vessel",
    "static dynamic",  # a radar's, which change when the target sets off
)
_FAMILY_OF = {name: family for family in _FAMILIES for name in family.split()}


def are_akin(first: str, second: str) -> bool:
    """Are two classes the same, or of one family? An unknown class is akin to all."""
    first, second = first.lower(), second.lower()
    return not (first and second) or _FAMILY_OF.get(first, first) == _FAMILY_OF.get(second, second)
