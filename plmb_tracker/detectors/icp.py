"""Point-to-line ICP (Censi, 2008) in the plane, which also finds the turn during a sweep.

A point is a complex number x + iy. A state is x, y and yaw in the middle of a sweep, and that turn.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv, dsyev
from scipy.spatial import cKDTree

from plmb_tracker.arrays import Array, Floats, PointRows
from plmb_tracker.core.indexing import group_starts

CELLS = 30  # to the mean range. All lengths are in cells, so a room and a street are alike
NOISE = 0.2  # cells, of a return; with its surface's roughness, twice that
BASIN = 5  # cells: a point with no surface this near is on something else
POINTS = 150  # of one sweep: more cost time, and four unknowns need no more
FEWEST = 12  # cells: twice what one person fills
_NEIGHBOURS = 5  # cells that a surface's direction is fitted to


class Fit(NamedTuple):
    """The result of a registration."""

    state: Floats
    overlap: float  # the share of the points on known surfaces; 0 if those may be one moving thing
    error: Floats  # m and rad: the deviations that the scatter of those points leaves
    is_open: bool  # the surfaces leave a direction open, as in a corridor, and it keeps its guess


def few(values: Array, most: int = POINTS) -> Array:
    """Return at most so many values, evenly spread."""
    return values if len(values) <= most else values[np.arange(most) * len(values) // most]


def flat(points: PointRows) -> Array:
    """Return rows of coordinates as x + iy."""
    return points[:, 0].astype(float) + 1j * points[:, 1]


def cell_means(cell: float, points: Array, *values: Array) -> list[Array]:
    """Average points and their values over a grid, so that what is near does not prevail."""
    cells = (np.floor(points.real / cell) * (2**31 - 1) + np.floor(points.imag / cell)).astype(int)
    starts = group_starts(cells[order := cells.argsort()])
    counts = np.concatenate([starts[1:], [len(cells)]]) - starts
    return [np.add.reduceat(v[order], starts) / counts for v in (points, *values)]


class Surfaces:
    """Points to register against, each with the direction and the width of its neighbourhood."""

    def __init__(self, points: Array, cell: float) -> None:
        self._cell, self._points = cell, cell_means(cell, points)[0]
        self._tree = cKDTree(self._points.view(float).reshape(-1, 2), balanced_tree=False)
        nearest = self._tree.query(self._tree.data, min(_NEIGHBOURS, self._tree.n))[1]
        around = self._points[nearest.reshape(self._tree.n, -1).T]
        around -= around.mean(axis=0)
        # Squaring doubles a point's angle, so the halves of a line add up and do not cancel.
        axes, spreads = (around**2).mean(axis=0), (np.abs(around) ** 2).mean(axis=0)
        self._widths = np.sqrt(np.abs(spreads - np.abs(axes)) / 2).clip(0, cell)
        self._axes = np.exp(np.angle(axes) / 2j)
        self._scaled = self._axes / np.hypot(2 * NOISE * cell, self._widths)

    def best_start(self, points: Array, guess: Floats) -> Floats:
        """Return the state, in a star of shifts and turns round the guess, that fits best."""
        lines = [(1, 0, 0), (0, 1, 0), (1, 1, 0), (1, -1, 0), (0, 0, 1 / CELLS / self._cell)]
        lengths = sorted(range(-FEWEST, FEWEST + 1, 2), key=abs)  # in a tie, the nearest wins
        starts = guess[:3] + self._cell * np.multiply.outer(lengths, lines).reshape(-1, 3)
        x, y, yaw = starts.T[:, :, None]
        gaps = self._match(few(points, POINTS // 2) * np.exp(1j * yaw), x + 1j * y)[0] / self._cell
        return np.append(starts[gaps.clip(1 / 2, 2).sum(axis=1).argmin()], guess[3])

    def fit(self, points: Array, phases: Array, start: Array, guess: Array, doubt: Array) -> Fit:
        """Return the state that lays points, each at its phase of the sweep, on the surfaces."""
        # Gauss-Newton steps minimize Σ ρ(distance / noise) + Σ ((state - guess) / doubt)².
        state, prior, cell = start, np.diag(1 / doubt**2), self._cell
        for _ in range(BASIN):
            arms = points * np.exp(1j * (state[2] + state[3] * phases))
            gaps, nearest, errors = self._match(arms, state[0] + 1j * state[1])
            # Seen along a surface, the imaginary part of an error is the part across it.
            axes, step = self._scaled[nearest], np.zeros(len(state))
            swing, errors, is_near = (arms * axes).real, (errors * axes).imag, gaps < np.inf
            jacobian = np.array([axes.imag, axes.real, swing, swing * phases])
            # The Geman-McClure kernel ρ starts wide, so that a poor start is drawn in.
            for width in (2 * BASIN, BASIN, BASIN / 2):
                squares = (errors + step @ jacobian) ** 2
                matches = is_near / (1 + squares / width**2) ** 2
                hessian = (weighted := jacobian * matches) @ jacobian.T + prior
                step = -dgesv(hessian, weighted @ errors + prior @ (state - guess))[2]
            state = state + step
            if abs(complex(step[0], step[1])) / cell + abs(step[2]) * CELLS < NOISE:
                break
        weights = matches / (matches.sum() or 1)
        is_spread = weights @ np.abs(points - weights @ points) ** 2 > (BASIN * cell) ** 2
        information, directions, _ = dsyev((hessian - prior)[:2, :2])
        if is_open := bool(information[0] * (2 * NOISE * cell) ** 2 < 2):  # under two points' worth
            state[:2] -= directions[:, 0] * (directions[:, 0] @ (state - guess)[:2])
        x, y, yaw, _ = np.sqrt(dgesv(hessian, np.eye(4))[2].diagonal() * (weights @ squares))
        return Fit(state, matches.mean() * is_spread, np.array([max(x, y), yaw]), is_open)

    def support(self, points: Array, state: Floats) -> float:
        """Return how many points lie exactly on lines, facing the direction that fewest face."""
        gaps, nearest, errors = self._match(points * np.exp(1j * state[2]), complex(*state[:2]))
        across = np.abs((errors * self._axes[nearest]).imag) + self._widths[nearest]
        axes = self._axes[nearest[(gaps < self._cell) & (across < NOISE * self._cell)]]
        return float(len(axes) - abs((axes**2).sum())) / 2

    def _match(self, arms: Array, origin: Array | complex) -> tuple[Array, Array, Array]:
        """Return the distance, the index and the offset of the surface nearest to each point."""
        rows = (moved := origin + arms)[..., None].view(float)
        gaps, nearest = self._tree.query(rows, distance_upper_bound=BASIN * self._cell)
        return gaps, (nearest := nearest % self._tree.n), moved - self._points[nearest]
