"""The rigid motion that lays one sensor's targets on another's, with no first guess.

Points are complex numbers. Any two pairs of simultaneous points give a motion, and the one under
which most points meet is refined: RANSAC, and then iterative closest points.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Floats
from plmb_tracker.models.rigid import Rigid

ENOUGH = 10.0  # points that meet; chance and two free pairs give up to half as many
_RIVAL = 0.45  # of the best's evidence; two who walk abreast, each taken for the other, give half
_DELAYED = 0.7  # of the best's evidence, which a steady, straight walk keeps whole under any delay
_DELAY = 2  # slots
_DRAWS, _MOST_TRIED, _SAMPLE, _REFINED = 192, 2000, 48, 6  # These bound the cost of a search.
_AT_ONCE = 64  # motions; the distances under all of them would double a crowd's peak memory
_NOWHERE = 1e15  # fills the rows of the other sensor's points


class Fit(NamedTuple):
    """A motion, and the points that meet under it."""

    motion: Rigid
    support: float  # their number, each counted by how near it comes
    centre: complex
    lever: float  # their root mean square distance from the centre
    width: float  # their deviation across their longest axis
    scatter: float  # the root mean square distance that is left between them

    def distance_to(self, turn: Any = 1.0, shift: Any = 0.0) -> Floats:
        """Return how far from this one other motions put its points, as a root mean square."""
        turn, shift = turn - self.motion.turn, shift - self.motion.shift
        return np.hypot(abs(turn * self.centre + shift), abs(turn) * self.lever)


class Pairing:
    """Two sensors' points in the same slots of time. Those within `gate` may be one target."""

    def __init__(self, own: Sequence[Array], others: Sequence[Array], gate: float) -> None:
        self.gate, self.points = gate, np.concatenate(own)
        self.possible = sum(min(len(a), len(b)) for a, b in zip(own, others))
        self._slots = np.arange(len(own)).repeat([len(each) for each in own])
        self._others = np.full((len(others), max(map(len, others))), _NOWHERE, complex)
        for row, each in zip(self._others, others):
            row[: len(each)] = each

    def near(self) -> Fit:
        """Return the best fit that is close to no motion at all."""
        return self._fit(*self._refined(np.ones(1, complex), np.zeros(1, complex), steps=2))

    def best(self, seed: int) -> tuple[Fit, bool]:
        """Return the best fit of all, and whether it is sure.

        It is sure if it fixes all three parameters and has no rival. Only what moves is evidence,
        since things that stand in rows fit in many ways. A rival may also be delayed: strangers who
        walk straight at one speed fit at any delay, and a true pair does not.
        """
        random = np.random.default_rng(seed % 2**32)
        turns, shifts = self._searched(random)
        row = [self._support(turns, shifts).argmax()]
        fit, evidence = self._fit(turns[row], shifts[row]), self._evidence(turns, shifts)
        own = evidence[row[0]]
        rivals = evidence[fit.distance_to(turns, shifts) > 1.5 * self.gate]
        is_weak = (
            own < ENOUGH or fit.width < self.gate or self.by_chance(fit) > _RIVAL * fit.support
        )
        if is_weak or (rivals > _RIVAL * own).any():
            return fit, False
        turns, shifts = self._searched(random, _DELAY)
        rivals = self._evidence(turns, shifts, _DELAY)[fit.distance_to(turns, shifts) > self.gate]
        return fit, not (rivals > _DELAYED * own * np.mean(self._slots >= _DELAY)).any()

    def by_chance(self, fit: Fit) -> float:
        """Return the support that a fit has from the points' mere density: that well beside it."""
        shifts = fit.motion.shift + 1.5 * self.gate * np.array([1, 1j, -1, -1j])
        return float(self._support(np.full(len(shifts), fit.motion.turn), shifts).mean())

    def support_as_they_are(self) -> float:
        """Return the number of points that meet with no motion."""
        return float(self._support(np.ones(1), np.zeros(1))[0])

    def _squares(self, turns: Array, shifts: Array, delay: int, rows: Array | slice) -> Array:
        """Return squared distances in gates, by motion, own point and the other's point."""
        moved = turns[:, None] * self.points[rows] + shifts[:, None]
        gaps = moved[:, :, None] - self._others[self._slots[rows] - delay]
        return (gaps.real**2 + gaps.imag**2) / self.gate**2

    def _support(
        self, turns: Array, shifts: Array, delay: int = 0, rows: Array | slice = slice(None)
    ) -> Floats:
        support = np.empty(len(turns))
        for start in range(0, len(turns), _AT_ONCE):
            block = slice(start, start + _AT_ONCE)
            nearest = self._squares(turns[block], shifts[block], delay, rows).min(axis=2)
            support[block] = np.maximum(1 - nearest, 0).sum(axis=1)
        return support

    def _evidence(self, turns: Array, shifts: Array, delay: int = 0) -> Floats:
        """Return the support beyond that of chance and of what stands, which any delay leaves."""
        by_chance = self._support(turns, shifts, len(self._others) // 2)
        return self._support(turns, shifts, delay) - by_chance

    def _searched(self, random: np.random.Generator, delay: int = 0) -> tuple[Array, Array]:
        """Return the few best motions that differ from each other, and the one nearest to none."""
        ends = random.integers(len(self.points), size=(2, _DRAWS))
        (start, end), (first, last) = self.points[ends], self._others[self._slots[ends] - delay]
        lengths, steps = abs(end - start)[:, None, None], last[:, None] - first[:, :, None]
        is_alike = (abs(abs(steps) - lengths) < self.gate / 2) & (lengths > 2 * self.gate)
        draw, i, j = random.permutation(np.argwhere(is_alike))[:_MOST_TRIED].T
        turns = np.exp(1j * np.angle(steps[draw, i, j] / (end - start)[draw]))
        shifts = (first[draw, i] + last[draw, j] - turns * (start + end)[draw]) / 2
        # Targets on one spot give no turn, so a few motions are tried that have none.
        plain = (first[:_REFINED] - start[:_REFINED, None])[first[:_REFINED] != _NOWHERE]
        turns, shifts = np.append(turns, np.ones(len(plain))), np.append(shifts, plain)
        sample = random.permutation(len(self.points))[:_SAMPLE]
        support, chosen = self._support(turns, shifts, delay, sample), list[int]()
        centres, lever = turns * self.points.mean() + shifts, self.points.std()
        while len(chosen) < _REFINED and support.max(initial=0.0) > 0:
            chosen.append(row := int(support.argmax()))
            apart = np.hypot(abs(centres - centres[row]), abs(turns - turns[row]) * lever)
            support[apart < 2 * self.gate] = 0.0
        return self._refined(np.append(1 + 0j, turns[chosen]), np.append(0j, shifts[chosen]), delay)

    def _refined(
        self, turns: Array, shifts: Array, delay: int = 0, steps: int = 4
    ) -> tuple[Array, Array]:
        for _ in range(steps):
            squares = self._squares(turns, shifts, delay, slice(None))
            weights = np.maximum(1 - squares.min(axis=2), 0)
            partners = self._others[self._slots - delay, squares.argmin(axis=2)]
            totals = weights.sum(axis=1)
            weights /= np.maximum(totals, 1e-9)[:, None]
            own, other = weights @ self.points, (weights * partners).sum(axis=1)
            products = (partners - other[:, None]) * (self.points - own[:, None]).conj()
            # Points on one spot show no turn, and leave it as it was.
            moments = (weights * products).sum(axis=1) + turns * (self.gate / ENOUGH) ** 2
            turns = moments / abs(moments)
            shifts = np.where(totals > 0, other - turns * own, shifts)
        return turns, shifts

    def _fit(self, turn: Array, shift: Array) -> Fit:
        squares = self._squares(turn, shift, 0, slice(None))[0].min(axis=1)
        meets = squares < 1
        motion, points = Rigid(complex(turn[0]), complex(shift[0])), self.points[meets]
        if not (count := len(points)):
            return Fit(motion, 0.0, 0j, 0.0, 0.0, 0.0)
        centre, missed = complex(points.sum()) / count, float(squares[meets].sum())
        around = points - centre
        spread, stretch = np.vdot(around, around).real / count, abs(around @ around) / count
        width, scatter = math.sqrt(max(spread - stretch, 0) / 2), math.sqrt(missed / count)
        return Fit(motion, count - missed, centre, math.sqrt(spread), width, scatter * self.gate)
