"""Point-to-line ICP in the plane, which also finds how far the sensor turned during its sweep.

A point is a complex number x + iy. A state is x, y and yaw in the middle of a sweep, and that turn.
The metric is that of Censi, "An ICP variant using a point-to-line metric" (2008).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from plmb_tracker.arrays import Array, Floats

CELLS = 30  # to the mean range. All lengths are in cells, so a room and a street are alike
NOISE = 0.2  # cells, of a return up close; at the mean range it is twice that
BASIN = 4  # cells: a point with no surface this near is on something else
POINTS = 150  # of one sweep: more cost time, and four unknowns need no more
FEWEST = 12  # cells: twice what one person fills
_NEIGHBOURS = 5  # cells that a surface's direction is fitted to


class Fit(NamedTuple):
    """The result of a registration."""

    state: Floats
    overlap: float  # the share of the points on known surfaces; 0 if those may be one moving thing
    error: Floats  # m and rad: the deviations that the scatter of those points leaves
    is_open: bool  # the surfaces leave a direction open, as in a corridor, and it keeps its guess


def few(values: Array, most: int) -> Array:
    """Return at most so many values, evenly spread."""
    return values if len(values) <= most else values[np.arange(most) * len(values) // most]


def cell_means(cell: float, points: Array, *values: Array) -> list[Array]:
    """Average points and their values over a grid, so that what is near does not prevail."""
    cells = np.floor(points.real / cell) * np.iinfo(np.int32).max + np.floor(points.imag / cell)
    order = cells.argsort()
    ends = np.flatnonzero(np.concatenate([[True], np.diff(cells[order]) != 0, [True]]))
    return [np.add.reduceat(v[order], ends[:-1]) / np.diff(ends) for v in (points, *values)]


class Surfaces:
    """Points to register against, each with the direction and the shape of its neighbourhood."""

    def __init__(self, points: Array, cell: float) -> None:
        self._cell, self._points = cell, cell_means(cell, points)[0]
        self._tree = cKDTree(self._points.view(float).reshape(-1, 2), balanced_tree=False)
        nearest = self._tree.query(self._tree.data, min(_NEIGHBOURS, self._tree.n))[1]
        around = self._points[nearest.reshape(self._tree.n, -1).T]
        around -= around.mean(axis=0)
        # Squaring doubles a point's angle, so the halves of a line add up and do not cancel.
        axes, spreads = (around**2).mean(axis=0), (np.abs(around) ** 2).mean(axis=0)
        across = np.abs(spreads - np.abs(axes)) / 2
        self._axes, self._widths = np.exp(np.angle(axes) / 2j), np.sqrt(across).clip(0, cell)
        self._roundness = across / np.maximum(spreads - across, (NOISE * cell) ** 2) / 2

    def best_start(self, points: Array, guess: Floats) -> Floats:
        """Return the state, in a star of shifts and turns round the guess, that fits best."""
        lines = [(1, 0, 0), (0, 1, 0), (1, 1, 0), (1, -1, 0), (0, 0, 1 / CELLS / self._cell)]
        lengths = sorted(range(-FEWEST, FEWEST + 1, 2), key=abs)  # in a tie, the nearest wins
        moves = self._cell * np.multiply.outer(lengths, lines).reshape(-1, 3)
        x, y, yaw = (moves + guess[:3]).T[:, :, None]
        moved = x + 1j * y + few(points, POINTS // 2) * np.exp(1j * yaw)
        gaps = self._nearest(moved.ravel())[0].clip(self._cell / 2, 2 * self._cell)
        return guess + np.append(moves[gaps.reshape(moved.shape).sum(axis=1).argmin()], 0)

    def fit(self, points: Array, phases: Array, start: Array, guess: Array, doubt: Array) -> Fit:
        """Return the state that lays points, each taken at its phase of the sweep, on the surfaces.

        It minimizes Σ ρ(distance / noise) + Σ ((state - guess) / doubt)² by Gauss-Newton steps.
        The Geman-McClure kernel ρ gives no say to points that are far off, and narrows by steps.
        """
        state, prior, cell = start, np.diag(1 / doubt**2), self._cell
        for _ in range(BASIN):
            arms = points * np.exp(1j * (state[2] + state[3] * phases))
            moved = arms + complex(state[0], state[1])
            gaps, nearest = self._nearest(moved)
            noise = np.hypot(NOISE * (cell + np.abs(points) / CELLS), self._widths[nearest])
            terms = np.array([arms, arms, 1j * arms, 1j * arms * phases, moved])
            terms[0], terms[1], terms[-1] = 1, 1j, moved - self._points[nearest]
            # Seen along a surface, the real part of an error counts as far as the surface is round.
            terms *= self._axes[nearest] / noise
            terms.real *= self._roundness[nearest]
            jacobian, errors, step = terms[:-1], terms[-1], np.zeros(len(state))
            for width in (2 * BASIN, BASIN, BASIN / 2):
                squares = np.abs(errors + step @ jacobian) ** 2
                matches = (gaps < np.inf) / (1 + squares / width**2) ** 2
                sums = (jacobian * matches).view(float) @ terms.view(float).T
                hessian = sums[:, :-1] + prior
                step = -np.linalg.solve(hessian, sums[:, -1] + prior @ (state - guess))
            state = state + step
            if abs(complex(step[0], step[1])) / cell + abs(step[2]) * CELLS < NOISE:
                break
        weights = matches / (matches.sum() or 1)
        spread = weights @ np.abs(points - weights @ points) ** 2
        is_enough = matches.sum() > FEWEST and spread > (BASIN * cell) ** 2
        # A direction is open if the surfaces fix it less well than two points would.
        information, directions = np.linalg.eigh(sums[:2, :2])
        if is_open := bool(information[0] * (weights @ noise) ** 2 < 2):
            state[:2] -= directions[:, 0] * (directions[:, 0] @ (state - guess)[:2])
        x, y, yaw, _ = np.sqrt(np.linalg.inv(hessian).diagonal() * (weights @ squares))
        return Fit(state, is_enough * matches.mean(), np.array([max(x, y), yaw]), is_open)

    def support(self, points: Array, state: Floats) -> float:
        """Return how many points lie exactly on lines, facing the direction that fewest face."""
        moved = complex(*state[:2]) + points * np.exp(1j * state[2])
        gaps, nearest = self._nearest(moved)
        across = np.abs(((moved - self._points[nearest]) * self._axes[nearest]).imag)
        exact = nearest[(gaps < self._cell) & (across + self._widths[nearest] < NOISE * self._cell)]
        return float(len(exact) - abs((self._axes[exact] ** 2).sum())) / 2

    def _nearest(self, points: Array) -> tuple[Floats, Array]:
        rows = points.view(float).reshape(-1, 2)
        gaps, nearest = self._tree.query(rows, distance_upper_bound=BASIN * self._cell)
        return gaps, nearest % self._tree.n
