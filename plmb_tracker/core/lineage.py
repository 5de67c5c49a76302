"""Tags that say which hypothesis a component stands for, alike on every node.

Multiplying every component of one share by every component of another is exact, but most of those
products mix contradictory hypotheses. They lie under the consistent ones, and only crowd out real
alternatives once the number of components is capped. Tags let fusion leave them out.

Bits 0 to 2 are the regime of motion, and bit 3 is free. Bits 4 to 22 are a hash of the component's
past. Above them, four bits a sensor tell which of its detections the component took in this round,
or 0 for none. The sign is set while only rays have shown the component, and have not yet given its
range.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from plmb_tracker.arrays import Indices, Integers, Mask
from plmb_tracker.models.motion import REGIMES

UNRANGED = -(1 << 63)
_REGIME = REGIMES - 1
_FLAGS = _REGIME | UNRANGED
_PAST_BITS, _SLOTS = 23, 10
_LEAST_PAST = 1 << 4
_PAST = (1 << _PAST_BITS) - _LEAST_PAST
_SCRAMBLE = 0x5851F42D4C957F2D


def regime(tags: Integers) -> Integers:
    """Return each component's regime of motion."""
    return tags & _REGIME


def in_regime(tags: Integers, regimes: Integers) -> Integers:
    """Return the same hypotheses in other regimes."""
    return tags & ~_REGIME | regimes


def is_unranged(tags: Integers) -> Mask:
    """Mark the components that lie along a ray, at a range that is only a guess."""
    return tags < 0


def along_ray(alternatives: Indices) -> Integers:
    """Return the tags of a newborn's alternatives, each with a past of its own."""
    return UNRANGED | alternatives * _LEAST_PAST


def next_round(tags: Integers) -> Integers:
    """Fold this round's detections into the past."""
    return (((tags & ~UNRANGED) + 2) * _SCRAMBLE >> 40) & _PAST | tags & _FLAGS


def choice(sensor: int, detections: Indices) -> Integers:
    """Return the bits that mark these detections of a sensor as taken."""
    return (detections % 15 + 1) << _slot(sensor)


def has_hit(tags: Integers) -> Mask:
    """Mark the components that took a detection in this round."""
    return (tags & ~UNRANGED) >> _PAST_BITS > 0


def hits_by(tags: Integers, sensors: Iterable[int]) -> Integers:
    """Return how many of these sensors each component took a detection of, in this round."""
    slots = np.array([*{15 << _slot(sensor) for sensor in sensors}], np.int64)
    return np.add.reduce(tags & slots[:, None] > 0, dtype=np.int64)


def seen_apart(first: Integers, second: Integers) -> Mask:
    """Mark the pairs of components that took two detections of one sensor in this round."""
    shifts = _PAST_BITS + 4 * np.arange(_SLOTS)[:, None]
    one, two = first >> shifts & 15, second >> shifts & 15
    return ((one > 0) & (two > 0) & (one != two)).any(axis=0)


def contradiction(first: Integers, second: Integers, common_sensors: Indices) -> Integers:
    """Return 0 for one hypothesis, plus 1, 2 and 4 if the past, this round and the motion differ.

    Of this round, only the sensors whose scans both sides hold are compared.
    """
    compared = 0
    for sensor in common_sensors.tolist():
        compared |= 15 << _slot(sensor)
    differences = first ^ second
    levels: Integers = np.minimum(differences & _PAST, 1) + 4 * np.minimum(differences & _REGIME, 1)
    if compared:
        levels += 2 * np.minimum(differences & compared, 1)
    return levels


def united(first: Integers, second: Integers) -> Integers:
    """Return the tags of products. Nodes whose pasts differ settle on the greater hash.

    A product is unranged only if both are, so that any one sensor can locate a track.
    """
    tags: Integers = np.maximum(first & _PAST, second & _PAST)
    tags |= (first | second) & ~(_PAST | UNRANGED) | first & second & UNRANGED
    return tags


def _slot(sensor: int) -> int:
    return _PAST_BITS + 4 * (sensor % _SLOTS)
