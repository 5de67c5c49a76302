"""A cluster followed from sweep to sweep, and the evidence that it moves.

Much that is fixed looks new now and then: something dark, something thin, or something that a
tilted laser cuts at another height than before. But it does not travel. So a cluster counts as
moving once it has made a few steps in one direction, each from a place that is now seen through
to a place that was seen through before.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from plmb_tracker.arrays import Mask, Point
from plmb_tracker.detectors.shapes import PERSON
from plmb_tracker.detectors.sightings import Sighting
from plmb_tracker.times import SECOND

REACH = 0.5  # m from a person's last centre to the next, or to a foot
STEP = 0.1  # m: the least shift that the background can confirm
PATIENCE = 3 * SECOND  # for which a step is waited for, and over which its evidence fades
_LONGEST_STEP = 3 * STEP  # a cluster that jumps further has more likely been mistaken for another
_LEAST_COURSE = 1.5 * STEP  # steps that lead no further than this have gone to and fro
_NEAR = 1.5  # m: up to here a tilt or an error of heading changes little, and a step counts double
_BODY = 1.0  # m: what rides along with the sensor this near is a part of the robot
_SOLID = 8  # returns: a step of a cluster with fewer counts for less
_SURE = 0.7  # evidence: more than one clear step gives, and less than two in one direction
_SUSPECT = _SURE / 4
_SHRINKING = 0.95  # with each sighting
_MOSTLY = 2 / 3  # of its usual returns: more than one of two legs gives
_RUNNER, _VEHICLE = 4.0, 40.0  # m/s
_LONGEST_INTERVAL = 0.25  # s: a velocity is not trusted for longer
_STRIDE_TIME = 0.4  # s over which velocity is averaged, since a centre sways with the legs


class Trail:
    """One cluster over time."""

    def __init__(self, first: Sighting) -> None:
        self.last = self.mark = first  # its next step is measured from the mark
        # Its greatest length and number of returns of late, since a part of it may be hidden.
        self.length, self.returns = first.length, float(first.returns)
        self.velocity = np.zeros(2)
        self.run = 1  # sweeps in a row in which it was seen
        self.appeared = int(first.has_appeared)  # of those, the last ones in which it had appeared
        self.believed_for = 0  # further sightings in which it is no speck, however faint
        self.travelled = 0.0  # m; zero until it is known to move
        self.moved = 0  # ns: the time of its last step since then
        self._evidence, self._course = 0.0, np.zeros(2)

    @property
    def seen(self) -> int:
        """The time of its last sighting, ns."""
        return self.last.view.stamp

    @property
    def is_suspect(self) -> bool:
        """Whether there is a first sign that it moves."""
        return self._evidence > _SUSPECT

    @property
    def hidden_length(self) -> float:
        """How much of it the last sighting lacks, m; 0 if that shows most of it."""
        shown = self.last.returns / self.returns
        return self.length - self.last.length if shown < _MOSTLY else 0.0

    def has_shifted(self) -> bool:
        """Return whether the last sighting is far enough from the mark to be a step."""
        return math.dist(self.last.centre, self.mark.centre) > STEP

    def follow(self, now: Sighting, is_in_a_row: bool) -> None:
        """Take the next sighting."""
        interval = max(now.view.stamp - self.seen, 1) / SECOND
        surprise = (now.centre - self.last.centre) / interval - self.velocity
        self.velocity = self.velocity + surprise * min(interval / _STRIDE_TIME, 0.5)
        self.last = now
        self.length = max(now.length, _SHRINKING * self.length)
        self.returns = max(now.returns, _SHRINKING * self.returns)
        self.run = self.run * is_in_a_row + 1
        self.appeared = (self.appeared * is_in_a_row + 1) * (now.has_appeared and now.is_outlined)
        # After a miss it may be something else, so the evidence counts half.
        kept = math.exp(-interval * SECOND / PATIENCE) * (1.0 if is_in_a_row else 0.5)
        self._evidence, self._course = kept * self._evidence, kept * self._course

    def step(self, left: float, stayed: float, count: int, is_held: bool) -> None:
        """Weigh the shift from the mark to the last sighting.

        `left` and `stayed` are the shares of the mark's returns that are now seen through, and
        that are still there. `count` is the number of returns that speak for the cluster.
        """
        now = self.last
        if stayed > 0.8 or not (left or now.is_new):
            return
        shift = now.centre - self.mark.centre
        way, course = math.hypot(*shift), math.hypot(*self._course)
        # One leg stands while the other swings, so half of the returns are all that can leave.
        weight = min(max(count, 0) / _SOLID, 1.0) * (now.newness + min(2 * left, 1.0)) / 2
        # What changes its length has more likely come into view than moved.
        weight *= math.sqrt(min(now.length, self.mark.length) / max(now.length, self.mark.length))
        weight *= 2 if math.dist(now.centre, now.view.origin[:2]) < _NEAR else 1
        cosine = float(shift @ self._course) / (way * course) if course else 0.0
        self._evidence += weight * (1 + cosine) / 2
        self._course = self._course + shift * min(_LONGEST_STEP / way, 1.0)
        self.mark = now
        if is_held:
            self.hold(self.travelled + min(weight / _SUSPECT, 1.0) * min(way, REACH))
        elif self._evidence > _SURE and math.hypot(*self._course) > _LEAST_COURSE:
            self.hold(max(self.travelled, _LONGEST_STEP))

    def hold(self, travelled: float) -> None:
        """Note that it has just moved, and has come this far in all."""
        self.travelled, self.moved = travelled, self.seen

    def keeps_pace(self) -> bool:
        """Return whether the sensor's own motion explains the shift from the mark."""
        mark, now = self.mark, self.last
        shift = now.centre - mark.centre
        way = math.hypot(*shift)
        then, offset = mark.view.offsets_of(mark.centre), now.view.offsets_of(now.centre)
        if math.hypot(*offset) < _BODY and math.dist(offset, then) < way / 4:
            return True
        # A glint slides along its pane, and stays at the foot of the perpendicular from the sensor.
        ray = _unit(now.centre - now.view.origin[:2])
        lead = (shift - (now.view.origin - mark.view.origin)[:2]) @ (-ray[1], ray[0])
        is_abreast = abs(shift @ ray) < way / 2 and abs(lead) < 0.75 * way
        return bool(is_abreast and (now.may_be_glint or mark.may_be_glint))


def link(trails: list[Trail], is_held: Mask, seen: list[Sighting], before: int) -> dict[int, int]:
    """Return the trail of each sighting that continues one. The last sweep was at `before`."""
    if not trails or not seen:
        return {}
    stamps = np.array([trail.seen for trail in trails])[:, None]
    ages = np.minimum((seen[0].view.stamp - stamps) / SECOND, _LONGEST_INTERVAL)
    expected = np.array([t.last.centre for t in trails]) + ages * [t.velocity for t in trails]
    gaps = np.abs((expected @ (1, 1j))[:, None] - np.array([s.centre for s in seen]) @ (1, 1j))
    is_long = np.minimum.outer([t.length for t in trails], [s.length for s in seen]) > PERSON
    gates = np.maximum(REACH, np.where(is_long, _VEHICLE, _RUNNER) * ages)
    # Or a target that has left by a door would hand its trail to the door frame.
    gates[(stamps < before) & ~np.array([s.is_new and s.is_outlined for s in seen])] = REACH / 2
    # A target has the first choice, and prefers what is of its own size to a speck beside it.
    ratios = np.divide.outer([t.returns for t in trails], [s.returns for s in seen])
    likeness = np.sqrt(np.minimum(ratios, 1 / ratios))
    gains = np.maximum(1 - gaps / gates, 0.0) * likeness * np.where(is_held, 3, 1)[:, None]
    olds, news = linear_sum_assignment(-gains)
    return {new: old for old, new in zip(olds.tolist(), news.tolist()) if gains[old, new] > 0}


def _unit(vector: Point) -> Point:
    return vector / max(math.hypot(*vector), 1e-9)
