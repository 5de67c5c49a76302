"""Groups of a cloud's points that each belong to one object."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import label
from scipy.spatial import cKDTree

from plmb_tracker.arrays import Array, Floats, Indices, PointRows
from plmb_tracker.detectors.cells import linked, renumbered
from plmb_tracker.detectors.shapes import PERSON, boxes_of

_CELL = 0.1  # m at the sensor: people side by side are further apart
_LAYER = 0.3  # m
_DOUBLING = 15.0  # m: here cells are twice as deep, since returns thin out with range
_FARTHEST = 300.0  # m
_HALF = int(_DOUBLING * np.log1p(_FARTHEST / _DOUBLING) / _CELL) + 1
_LIMB = 0.4  # m from a body to its hand or foot
_PANEL = 2.0  # m from a vehicle's face to a ring on its roof, or a column on its side


def _cells(x: Floats, y: Floats) -> tuple[Indices, Indices]:
    distances = np.maximum(np.sqrt(x * x + y * y), 1e-3)
    scale = np.log1p(np.minimum(distances, _FARTHEST) / _DOUBLING) * (_DOUBLING / _CELL) / distances
    return (x * scale + _HALF).astype(np.intp), (y * scale + _HALF).astype(np.intp)


def voxels(x: Floats, y: Floats, z: Floats, most: int) -> tuple[Indices, Indices]:
    """Return one point of each voxel, and the voxel of each point, given from the sensor.

    Voxels are made larger until there are at most `most`.
    """
    across, along = _cells(x, y)
    layers = np.clip(z / _LAYER + 512, 0, 1023).astype(np.intp)
    chosen, owner = np.arange(len(x)), np.arange(len(x))
    for coarser in range(11):
        up, out = (coarser + 1) // 2, coarser // 2
        keys = (across[chosen] >> out) << 20 | (along[chosen] >> out) << 10 | layers[chosen] >> up
        merged = renumbered(keys)
        kept = np.empty(merged.max(initial=-1) + 1, np.intp)
        kept[merged] = chosen
        chosen, owner = kept, merged[owner]
        if len(chosen) <= most:
            break
    return chosen, owner


def cloud_groups(offsets: PointRows) -> Indices:
    """Return the group of each point, given from the sensor."""
    across, along = _cells(offsets[:, 0], offsets[:, 1])
    across, along = across - across.min(), along - along.min()
    taken = np.zeros((across.max() + 1, along.max() + 1), bool)
    taken[across, along] = True
    parts = label(taken, np.ones((3, 3)))[0][across, along].astype(np.intp) - 1
    return _with_fragments(offsets, parts)


def _with_fragments(offsets: PointRows, parts: Indices) -> Indices:
    """Join what is too thin or too flat for a body to the body beside it."""
    sizes = boxes_of(offsets, parts).sizes
    is_long = sizes[:, 0] > PERSON
    is_body = (sizes[:, 0] > 0.2) & (sizes[:, 2] > 2 * _LAYER)
    is_person = is_body & ~is_long
    links = [
        _nearest(offsets, parts, ~is_body, is_person, _LIMB),
        _nearest(offsets, parts, ~is_body, is_long & is_body, _PANEL),
    ]
    # A fragment joins one body only, or it would bridge two.
    links[1] = links[1][:, ~np.isin(links[1][0], links[0][0])]
    loose = ~is_body
    loose[np.hstack(links)[0]] = False
    links.append(_within(offsets, parts, loose & ~is_long, _LIMB))
    links.append(_nearest(offsets, parts, loose & ~is_long, loose & is_long, _PANEL))
    links.append(_within(offsets, parts, is_long, 2 * _LIMB))
    return linked(np.hstack(links), len(sizes))[parts]


def _nearest(offsets: PointRows, parts: Indices, seeks: Array, sought: Array, gap: float) -> Array:
    """Return (2, links): parts that seek, each with the nearest sought one within the gap."""
    seekers, targets = np.flatnonzero(seeks[parts]), np.flatnonzero(sought[parts])
    if not len(seekers) or not len(targets):
        return np.zeros((2, 0), np.intp)
    tree = cKDTree(offsets[targets, :2], balanced_tree=False)
    distances, nearest = tree.query(offsets[seekers, :2], distance_upper_bound=gap)
    order = np.argsort(distances, kind="stable")[: np.isfinite(distances).sum()]
    best = order[np.unique(parts[seekers[order]], return_index=True)[1]]
    return np.array([parts[seekers[best]], parts[targets[nearest[best]]]])


def _within(offsets: PointRows, parts: Indices, chosen: Array, gap: float) -> Array:
    """Return (2, links): the chosen parts that come within about the gap of each other."""
    members = np.flatnonzero(chosen[parts])
    cells = np.floor(offsets[members, :2] / (gap / 3)).astype(np.int64)
    keys = (parts[members] << 40) + (cells[:, 0] << 20) + cells[:, 1]
    members = members[np.unique(keys, return_index=True)[1]]
    pairs = cKDTree(offsets[members, :2]).query_pairs(gap, output_type="ndarray")
    return parts[members[pairs.T]]
