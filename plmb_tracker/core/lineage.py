"""Tags that say which hypothesis a component stands for, alike on every node.

Multiplying every component of one share by every component of another is exact, but most of those
products mix contradictory hypotheses. They lie under the consistent ones, and only crowd out real
alternatives once the number of components is capped. Tags let fusion leave them out.

Bit 0 is the regime of motion. Bits 1 to 22 are a hash of the component's past. Above them, four
bits a sensor tell which of its detections the component took in this round, or 0 for none.
"""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Indices, Integers

_REGIME = 1
_PAST_BITS, _SLOTS = 23, 10
_PAST = (1 << _PAST_BITS) - 1
_SCRAMBLE = 0x5851F42D4C957F2D


def regime(tags: Integers) -> Integers:
    """Return each component's regime of motion."""
    return tags & _REGIME


def in_regime(tags: Integers, regimes: Integers) -> Integers:
    """Return the same hypotheses in other regimes."""
    return tags & ~_REGIME | regimes


def next_round(tags: Integers) -> Integers:
    """Fold this round's detections into the past."""
    folded: Integers = ((tags + 2) * _SCRAMBLE >> 40) & (_PAST - _REGIME) | tags & _REGIME
    return folded


def choice(sensor: int, detections: Indices) -> Integers:
    """Return the bits that mark these detections of a sensor as taken."""
    bits: Integers = (detections % 15 + 1) << _slot(sensor)
    return bits


def contradiction(first: Integers, second: Integers, common_sensors: Indices) -> Integers:
    """Return 0 for one hypothesis, plus 1, 2 and 4 if the past, this round and the motion differ.

    Of this round, only the sensors whose scans both sides hold are compared.
    """
    compared = 0
    for sensor in common_sensors.tolist():
        compared |= 15 << _slot(sensor)
    differences = first ^ second
    levels: Integers = np.minimum(differences & _PAST, 1) + 4 * (differences & _REGIME)
    if compared:
        levels += 2 * np.minimum(differences & compared, 1)
    return levels


def united(first: Integers, second: Integers) -> Integers:
    """Return the tags of products. Nodes whose pasts differ settle on the greater hash."""
    either = first | second
    tags: Integers = np.maximum(first & _PAST, second & _PAST) | either & (~_PAST | _REGIME)
    return tags


def _slot(sensor: int) -> int:
    return _PAST_BITS + 4 * (sensor % _SLOTS)
