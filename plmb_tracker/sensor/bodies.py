"""Which clusters of a sweep belong to one body, by the tracks and by their own extent.

A point is a complex number x + iy from the sensor.
"""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Array, Floats
from plmb_tracker.core.boxes import YAW
from plmb_tracker.core.indexing import group_starts
from plmb_tracker.models.foreground import RESOLUTION, STRIDE, Foreground
from plmb_tracker.sensor.estimators import OUTLYING
from plmb_tracker.sensor.statistics import PriorTracks

# `off` is the distance from its `host`, the established track that it is nearest to, or -1.
_floats = [(name, "f8") for name in ("yaw", "deviation", "evidence", "idle", "held", "off")]
BODY = np.dtype([("centre", "c16"), ("z", "f8"), ("size", "f8", 3), *_floats, ("host", "i8")])
_TURNS = np.exp(-1j * np.linspace(0, np.pi / 2, 30, endpoint=False))[:, None]
# A vehicle's face shadows its roof and its side, so along the beams its parts lie this many times
# further apart than across them.
_SHADOW = 6.0
_MOST_CLUSTERS = 1000  # that are compared, each with every other


def bodies(
    found: Foreground, origin: complex, yaw: float, tracks: PriorTracks, reach: Floats
) -> Array:
    """Return the bodies among the clusters that move, or that are within reach of a track."""
    records, places = tracks.lmb.records, (1, 1j) @ tracks.positions[:2] - origin
    starts, points = group_starts(found.clusters), found.points[:, :2] @ (1, 1j) - origin
    counts, sizes = np.bincount(found.clusters), records["box"][:, :2].astype(float)
    local = (np.add.reduceat(points, starts) / counts)[:, None] - places
    local, halves = (
        local * np.exp(-1j * records["box"][:, YAW]),
        sizes.T / 2 * (sizes[:, 0] > STRIDE),
    )
    gaps = np.hypot(*np.maximum(np.abs([local.real, local.imag]) - halves[:, None], 0.0))
    wanted = np.flatnonzero((gaps < reach).any(axis=1) | (found.idle == 0))
    wanted = wanted[np.argsort(-counts[wanted], kind="stable")[:_MOST_CLUSTERS]]
    gaps = np.where((gaps < reach) & tracks.established, gaps, np.inf)[wanted]
    hosts = (np.column_stack([np.full(len(gaps), STRIDE), gaps]).argmin(axis=1) - 1).tolist()
    parts = [points[start : start + n] for start, n in zip(starts[wanted], counts[wanted])]
    tops = np.fmax.reduceat([found.points[:, 2], np.fmax(found.heights, 0)], starts, axis=1)
    columns, rows = np.array([*tops, -found.idle, found.held]).T[wanted], []
    for members in _joined(parts, hosts, (found.evidence[wanted] > 0).tolist()):
        host, most = hosts[min(members)], len(parts[min(members)])
        # A lone return beside something solid is more likely dust than a limb.
        solid = [parts[k] for k in members if len(parts[k]) > 1 or most <= OUTLYING]
        centre, length, width, turn = _box_around(np.concatenate(solid))
        top, height, moved, held = columns[members].max(axis=0).tolist()
        evidence = math.hypot(*found.evidence[wanted[members]])  # as it grows with √returns
        if not height:  # A laser shows a surface, and the middle is behind that.
            centre *= 1 + min(most * RESOLUTION, STRIDE) / 12 / max(abs(centre), RESOLUTION)
            # A tilted scan cuts furniture in long lines that shift.
            evidence /= min(max(2 * length / STRIDE, 1), 4)
        known, off = (sizes[host, 0], abs(centre - places[host])) if host >= 0 else (length, 0.0)
        # A middle is vague if the body is long, off its track, or has a track and is half hidden.
        sides = centre * (1 + np.array([-1j, 1j]) * (length / 2 + RESOLUTION) / abs(centre))
        is_cut = host >= 0 and any(
            0 < r < abs(centre) - STRIDE / 2 for r in found.clear_at(np.angle(sides) - yaw)
        )
        hidden = (known - length) / 2 if max(known, length) > STRIDE else is_cut * STRIDE / 4
        deviation = math.hypot(max(length - STRIDE / 2, 0) / 8, hidden, off / OUTLYING)
        # Each beam stands for its share of the circle.
        spacing = math.tau / len(found.clear) * abs(centre)
        box = top - height / 2, (length + spacing, width + spacing, height), turn
        rows.append((centre + origin, *box, deviation, evidence, -moved, held, off, host))
    return np.array(sorted(rows, key=lambda row: row[-2]), BODY)


def _joined(parts: list[Array], hosts: list[int], moves: list[bool]) -> list[list[int]]:
    """Return the clusters of each body. Those of one track are joined first, the nearest first."""
    centres = [complex(part.sum()) / len(part) for part in parts]
    lengths = [2 * float(abs(part - centre).max()) for part, centre in zip(parts, centres)]
    members, body = [[k] for k in range(len(parts))], list(range(len(parts)))
    apart, owned = abs(np.subtract.outer(centres, centres)), np.array(hosts)
    ones, others = np.nonzero(np.triu(apart < STRIDE + 2 * np.maximum.outer(lengths, lengths), 1))
    order = np.lexsort((apart[ones, others], (owned[ones] != owned[others]) | (owned[ones] < 0)))
    parts, hosts = parts.copy(), hosts.copy()
    for one, other in zip(ones[order].tolist(), others[order].tolist()):
        a, b = sorted((body[one], body[other]), key=lambda k: -lengths[k])
        if a == b:
            continue
        distance, are_rivals = abs(centres[a] - centres[b]), 0 <= hosts[a] != hosts[b] >= 0
        if lengths[a] <= STRIDE:
            # Two legs, or a trunk and an arm. Two tracks keep their own, unless each has one leg.
            is_one = distance + (lengths[a] + 3 * lengths[b]) / 2 < STRIDE
            is_one &= not are_rivals or lengths[a] < STRIDE / 4
        elif not (is_one := hosts[a] == hosts[b] >= 0):
            near, far = (parts[k][:: len(parts[k]) // len(_TURNS) + 1] for k in (a, b))
            gaps = (far[:, None] - near) * np.exp(-1j * np.angle(centres[b]))
            shadow = _SHADOW if moves[a] and moves[b] and not are_rivals else 1.0
            is_one = np.hypot(gaps.real / shadow, gaps.imag).min() < STRIDE / 3
        if is_one:
            growth = max(distance + (lengths[b] - lengths[a]) / 2, 0.0)
            centres[a] += (centres[b] - centres[a]) * (growth and growth / 2 / distance)
            lengths[a], hosts[a] = lengths[a] + growth, hosts[a] if hosts[a] >= 0 else hosts[b]
            parts[a], moves[a] = np.append(parts[a], parts[b]), moves[a] or moves[b]
            for k in members[b]:
                body[k] = a
            members[a], members[b] = members[a] + members[b], []
    return [each for each in members if each]


def _box_around(points: Array) -> tuple[complex, float, float, float]:
    """Return the centre, length and width of a box, and the yaw of one that is long enough for it.

    A vehicle shows two faces, whose principal axis is its diagonal, so its box follows the faces.
    """
    around = points - points.sum() / len(points)
    turn = complex(np.exp(-0.5j * np.angle(around @ around)))
    if 2 * abs(around).max() > STRIDE:
        turned = around[:: len(around) // len(_TURNS) // 2 + 1] * _TURNS
        axes = np.array([turned.real, turned.imag])
        to_side = np.minimum(axes - axes.min(2, keepdims=True), axes.max(2, keepdims=True) - axes)
        turn = complex(_TURNS[to_side.min(axis=0).sum(axis=1).argmin(), 0])
    rows = (points * turn).view(float).reshape(-1, 2)
    low, high = complex(*rows.min(axis=0)), complex(*rows.max(axis=0))
    (width, _), (length, side) = sorted(
        [((high - low).real, 1), ((high - low).imag, 1j)], key=lambda s: s[0]
    )
    yaw = float(np.angle(side / turn)) if length > STRIDE else math.nan
    return (low + high) / 2 / turn, length, width, yaw
