"""The sensor's own motion: by odometry or at constant velocity, corrected by registration.

A step is ahead, to the left and a turn. A doubt, a gap or a cell is a length and an angle.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace

import numpy as np

from plmb_tracker.arrays import Array, Floats, Mask, PointRows
from plmb_tracker.core.indexing import least
from plmb_tracker.detectors import icp
from plmb_tracker.detectors.icp import BASIN, CELLS, FEWEST, NOISE, POINTS, Fit, few, flat
from plmb_tracker.detectors.odometry import LATEST, MEMORY, Odometry
from plmb_tracker.detectors.sweep import Sweep
from plmb_tracker.detectors.viewpoint import Viewpoint, turned_by
from plmb_tracker.models.poses import IDENTITY

_RENEWAL = 0.2  # a key sweep is due after this share of the mean range, or of the overlap is lost
_OVERLAP = 0.25  # a fit that matches a smaller share of a sweep is chance
_SIGMAS = 3.0  # deviations that an error hardly ever exceeds
_DRIFT = 0.005  # of the way and the turn: no odometry is trusted further
_BRIEF = 0.09  # s in which no vehicle changes its velocity by much
_EXACT = np.zeros(2)


class EgoMotion:
    """Follows a sensor in the plane, in a frame that starts as that of its first sweep."""

    def __init__(self, first: Sweep) -> None:
        # The anchor is the last view that was settled. Those since are only predicted from it.
        self.view = Viewpoint(first.stamp, np.array(first.origin, float), float(first.yaw))
        self._first = self._anchor = self._key = self.view
        self.is_lost = False  # there is neither a match nor odometry
        self.disagrees = False  # registration and odometry keep differing by more than any drift
        self.skew = 0.0  # rad that the sensor turned from the last scan's first beam to its last
        self._odometry, self._velocity = Odometry(first), np.zeros(3)
        self._keys: deque[Array] = deque(maxlen=round(1 / _RENEWAL))  # they span the mean range
        self._conflicts: deque[bool] = deque(maxlen=2 * FEWEST)  # of the last fits with odometry
        self._surfaces: icp.Surfaces | None = None
        self._since, self._overlap, self._cell = 0, 0.0, np.ones(2) / CELLS
        self._is_key_due, self._has_moved, self._outline = True, False, np.zeros(0)
        # Sums for least squares: of gaps on the motion, and of the turn in a sweep on that between.
        self._gaps, self._skews = np.zeros(3), np.zeros(2)

    def deskewed(self, sweep: Sweep) -> Sweep:
        """Return a cloud as its sensor would have seen it in the middle of its points' times."""
        if sweep.times is None or sweep.fan is not None or not len(sweep.times):
            return sweep
        odometry, first, last = self._odometry, float(sweep.times.min()), float(sweep.times.max())
        odometry.middle, interval = (first + last) / 2, odometry.period
        x, y, turn = turned_by(sweep.yaw) @ self._velocity
        if odometry.exists:
            interval, x, y, _, turn = odometry.pose_of(sweep) - odometry.poses[-1]
        if first == last or not (x or y or turn):
            return sweep
        shares = (sweep.times - odometry.middle) / max(interval, last - first)
        angles = (shares * turn).astype(np.float32)
        with np.errstate(invalid="ignore", over="ignore"):
            east, north, up = sweep.axes(0.0)
            shares *= np.abs(east) + np.abs(north) > NOISE * self._cell[0]  # or it is no return
            cos, sin = np.cos(angles), np.sin(angles)
            moved = cos * east - sin * north + shares * x, sin * east + cos * north + shares * y, up
        return replace(sweep, points=(moved + sweep.origin[:, None]).T, times=None, frame=IDENTITY)

    def follow(self, sweep: Sweep, offsets: PointRows, usable: Mask) -> Array:
        """Move `view` to the middle of a sweep, and return its points x + iy from there."""
        odometry, share = self._odometry, 0.0
        odometry.add(sweep)
        self.view = replace(self.view, stamp=max(sweep.stamp, self.view.stamp))
        points, phases = flat(offsets), np.zeros(len(offsets))
        chosen = few(usable.nonzero()[0], POINTS * CELLS)
        if odometry.stands and (odometry.exists or self._sees_the_same(points[chosen])):
            self._anchor, self._since, self.skew = self.view, 0, 0.0
            return points
        self._since = since = self._since + 1
        if sweep.fan is not None and odometry.period:
            # Drivers omit a sweep's duration, misstate it, or store the beams backwards.
            stated = min(sweep.fan.duration / odometry.period, 1.0)
            share = min(max((self._skews[0] + stated) / (self._skews[1] + 1), -1.0), 1.0)
            odometry.middle = stated * odometry.period / 2
            phases = sweep.fan.phases(np.angle(points))
        step, timing = odometry.step(since) if odometry.exists else (self._velocity * since, _EXACT)
        points += phases * (share * complex(step[0], step[1]) / since)
        move = np.append(turned_by(self._anchor.yaw) @ step, share * step[2] / since)
        self._move(sweep, points[chosen], phases[chosen], move, timing)
        return points if sweep.fan is None else points * np.exp(1j * self.skew * phases)

    def wants_key(self) -> bool:
        """Return whether `remember` has a use for the last sweep."""
        return self._is_key_due and not self._since

    def remember(self, fixed: PointRows) -> None:
        """Take the last sweep's fixed points, placed by `view`, to register later ones against."""
        if self.wants_key() and len(fixed) > FEWEST:
            points = flat(few(fixed, POINTS * CELLS))
            cell = np.abs(points - complex(*self.view.origin[:2])).mean() / CELLS
            self._cell[0] += (cell - self._cell[0]) / (len(self._keys) + 1)
            self._keys += icp.cell_means(self._cell[0], points)
            self._surfaces = icp.Surfaces(np.concatenate(self._keys), self._cell[0])
            self._key, self._is_key_due, self._overlap = self.view, False, 0.0

    def middle_of(self, sweep: Sweep) -> Viewpoint:
        """Return the sensor's pose in the middle of the last sweep, in that sweep's own frame."""
        return Viewpoint(sweep.stamp, (pose := self._odometry.true_pose())[:3], float(pose[3]))

    def _sees_the_same(self, points: Array) -> bool:
        """Return whether a sensor that stood at its last registration still has the same ranges."""
        then, cell = self._outline, self._cell[0]
        now = then[:0] if self._velocity.any() or self.is_lost else _outline(points)
        if len(then) and len(now):
            changes = np.abs(np.minimum(now, np.finfo(float).max) - then)
            # A greater change is something that passes in front.
            is_moved = (changes > 2 * NOISE * (cell + now / CELLS)) & (changes < BASIN * cell)
            if np.count_nonzero(is_moved) < FEWEST / 2:
                return True
        self._outline = now
        return False

    def _move(self, sweep: Sweep, points: Array, phases: Array, move: Array, timing: Array) -> None:
        """Set the view, given the expected change of state since the anchor."""
        anchor, cell, has_odometry = self._anchor, self._cell, self._odometry.exists
        rest = np.array([*anchor.origin[:2], anchor.yaw, 0.0])
        state, way, elapsed = rest + move, _size(move), self._since * self._odometry.period
        motion, rates = float(self._since), self._gaps[:2] / (self._gaps[2] + 1)
        if has_odometry:
            # At the greatest rate the bound is half the motion, so it never allows standing still.
            motion, rates = (way / cell).sum(), rates.clip(_DRIFT, 1 / (2 * _SIGMAS))
        doubt = rates * motion * cell
        blur, drift, fit = doubt + anchor.blur, _EXACT, None
        wait = LATEST if has_odometry and max((doubt + timing) / cell) < NOISE / 2 else _BRIEF
        if elapsed >= wait or not self._gaps[2] or len(self._outline):
            fit = self._register(points, phases, state, doubt + timing)
            self.is_lost = fit is None and not has_odometry
        if fit is not None:
            gap = _size(fit.state - state) / cell
            if has_odometry:
                self._odometry.learn(fit.state[2] - anchor.yaw, cell[1])
                self._conflicts.append(max(gap - timing / cell) > motion / _SIGMAS + NOISE)
                self.disagrees = sum(self._conflicts) >= FEWEST
                if (gap > _SIGMAS * (doubt + timing) / cell + 1).any():
                    fit, blur = None, blur + gap * cell
                # One correction of the pose says little about the odometry.
                gap = (gap - (timing + anchor.blur) / cell).clip(0, motion)
            self._gaps += motion * np.append(gap, motion) - self._gaps / MEMORY
        is_settled = fit is not None or elapsed >= LATEST or self._surfaces is None
        if fit is not None:
            state, blur = fit.state, _SIGMAS / 2 * fit.error
            turns = CELLS * np.array([state[3], (state[2] - anchor.yaw) / self._since])
            self._skews += turns * turns[1] - self._skews / MEMORY
            self._has_moved |= math.dist(state[:2], self._first.origin[:2]) > BASIN * cell[0]
            if not has_odometry and (_size(state - rest) <= _SIGMAS * fit.error).all():
                state, blur = rest, _EXACT
            # Each key sweep hands its error on, but odometry that agrees bounds the sum.
            drift = fit.error * (_size(state - rest) / cell).sum() / (_RENEWAL * CELLS)
            drift = np.minimum(drift, doubt) if has_odometry else drift
            drift[0] += fit.is_open * min(doubt[0], way[0])
        elif self.is_lost:
            span = math.tau if sweep.fan is None else max(abs(sweep.fan.span), math.pi)
            is_walled = np.isfinite(_outline(points)).mean() * math.tau > span / 2
            blur = CELLS * cell  # the pose is unknown
            if self._surfaces is None or not (self._has_moved or is_walled):
                state, blur, is_settled = rest, _EXACT, True
        if is_settled and fit is None:
            self._keys.clear()
            self._is_key_due, drift, blur = True, blur, _EXACT
        x, y, yaw, self.skew = state.tolist()
        place = np.array([x, y, sweep.origin[2]]), yaw, anchor.driven + _size(state - rest)[0]
        self.view = Viewpoint(self.view.stamp, *place, tuple(anchor.drift + drift), tuple(blur))
        if is_settled:
            self._velocity = (state - rest)[:3] @ turned_by(anchor.yaw) / self._since
            self._velocity[:2] /= 2 if fit is None or fit.is_open else 1  # nothing confirms it
            self._anchor, self._since = self.view, 0
            self._is_key_due |= self.view.driven - self._key.driven > _RENEWAL * CELLS * cell[0]

    def _register(self, points: Array, phases: Array, guess: Floats, doubt: Floats) -> Fit | None:
        surfaces, cell, has_odometry = self._surfaces, self._cell, self._odometry.exists
        points, phases = map(few, icp.cell_means(cell[0], points, phases))
        # A few people abreast must not set a sensor in motion.
        fewest = FEWEST if has_odometry or self._has_moved else 2 * FEWEST
        if surfaces is None or len(points) <= fewest:
            return None
        enough = max(_OVERLAP, fewest / len(points))
        shift, turn = doubt + cell * (NOISE / 2, NOISE / 2 if has_odometry else 1)
        prior = np.array([shift, shift, turn, (turn + abs(guess[3])) / 2])
        fit = surfaces.fit(points, phases, guess, guess, prior)
        is_new = not has_odometry and (self.is_lost or not self._gaps[2])
        if is_new or fit.overlap < max(self._overlap * (1 - 2 * _RENEWAL), enough):
            start, prior = surfaces.best_start(points, guess), prior + is_new * cell.repeat(2)
            rival = surfaces.fit(points, phases, start, guess, prior + np.abs(start - guess))
            fit = rival if rival.overlap > fit.overlap * (2 if has_odometry else 1) else fit
        # What stood still stands while the walls say so, even if more of a crowd walks one way.
        if not has_odometry and not self._velocity.any():
            standing, moving = (surfaces.support(points, state) for state in (guess, fit.state))
            if standing > max(2, (1 - _RENEWAL) * moving):
                fit = fit._replace(state=guess, overlap=max(fit.overlap, enough))
        self._is_key_due |= fit.overlap < (1 - _RENEWAL) * self._overlap
        self._overlap = max(self._overlap, fit.overlap)
        return fit if fit.overlap >= enough else None


def _size(move: Floats) -> Floats:
    return np.array([math.hypot(move[0], move[1]), abs(move[2])])


def _outline(points: Array) -> Array:
    """Return the least range in each direction."""
    directions = np.floor(np.angle(points) * (POINTS / math.tau)).astype(np.intp) % POINTS
    return least(directions, np.abs(points), POINTS)
