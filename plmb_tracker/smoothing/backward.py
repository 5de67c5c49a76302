"""Following each trajectory back from its last detection, a round at a time."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Covariances, Indices, Integers, Mask, Records, States
from plmb_tracker.core import lineage
from plmb_tracker.core.boxes import difference, variance_at
from plmb_tracker.core.gating import near_pairs
from plmb_tracker.core.indexing import group_starts, ranges, rows_of
from plmb_tracker.core.lmb import LOG_SURE, RECORD, Lmb
from plmb_tracker.lifecycle.labels import GATE, OVERLAP
from plmb_tracker.models.constant_velocity import ConstantVelocity
from plmb_tracker.models.gaussian import log_density, transformed
from plmb_tracker.models.motion import position_cov

TRAJECTORY = np.dtype(
    [
        ("number", "i8"),
        ("last", RECORD),  # its track's record at its end, with the class of all its life
        ("now", RECORD),  # that of the track which it follows in this round
        ("regime", "i8"),
        ("box", "f8", 4),
        ("is_shown", "?"),  # the filter reported that track in this round
        # From this round to its end:
        ("log_odds", "f8"),  # the greatest
        ("rounds", "i8"),
        ("log_real", "f8"),  # the sum
        ("shown_rounds", "i8"),
    ]
)


class Trajectories(NamedTuple):
    """Their states in one round, given all scans."""

    rows: Array  # of TRAJECTORY
    mean: States
    cov: Covariances

    def taken(self, rows: Indices) -> Trajectories:
        """Return these trajectories."""
        return Trajectories(self.rows[rows], self.mean[:, rows], self.cov[:, :, rows])


class BackwardPass:
    """Takes the posteriors from the last to the first.

    Given the next round's state, the likeliest past is the component that predicts it best. With
    that component, the step is Rauch, Tung and Striebel's.
    """

    def __init__(self, motion: ConstantVelocity, period: int) -> None:
        self._motion, self._period = motion, period
        self._later: tuple[Trajectories, Lmb] | None = None
        self._count = 0

    def restart(self) -> None:
        """Take the next posterior for the last of an earlier lap."""
        self._later = None

    def step(self, lmb: Lmb, reported: Integers) -> Trajectories:
        """Return the trajectories of a round, in which the filter reported these labels."""
        labels = lmb.records["label"]
        is_shown = rows_of(labels, reported) >= 0
        if self._later is None:
            # The recording ends here, or loops. That ends no target, detected or not.
            held = self._ending(lmb, is_shown)
        else:
            held = self._with_endings(self._continued(*self._later, lmb), lmb, is_shown)
        rows, track = held.rows, rows_of(held.rows["now"]["label"], labels)
        rows["is_shown"] = is_shown[track]
        rows["log_odds"] = np.maximum(rows["log_odds"], lmb.log_odds()[track])
        rows["rounds"] += 1
        rows["log_real"] += rows["now"]["log_real"].clip(-LOG_SURE)
        rows["shown_rounds"] += rows["is_shown"]
        self._later = held, lmb
        return held

    def _with_endings(self, held: Trajectories, lmb: Lmb, is_shown: Mask) -> Trajectories:
        """Add the tracks whose last detection is in this round."""
        last, now = held.rows["last"], held.rows["now"]
        # A lost track may have held on for a scan or two after its successor's birth.
        is_young = ~now["confirmed"] | (now["born"] > lmb.stamp - OVERLAP * self._period)
        taken = np.concatenate((now["label"], last["label"][is_young]))
        is_seen = lmb.records["seen"] > lmb.stamp - self._period
        ending = self._ending(lmb, is_shown & is_seen & ~np.isin(lmb.records["label"], taken))
        # Otherwise they were two targets, and each keeps the label that it had then.
        parted = np.isin(last["label"], ending.rows["last"]["label"])
        last["label"][parted] = now["label"][parted]
        return Trajectories(*(np.concatenate(parts, -1) for parts in zip(held, ending)))

    def _ending(self, lmb: Lmb, tracks: Mask) -> Trajectories:
        leads = lmb.leads(tracks)
        rows = np.zeros(len(leads.track), TRAJECTORY)
        rows["number"] = self._count + np.arange(len(rows))
        rows["last"] = rows["now"] = lmb.records[tracks]
        rows["box"] = rows["last"]["box"]
        rows["regime"] = lineage.regime(leads.tag)
        self._count += len(rows)
        return Trajectories(rows, leads.mean, leads.cov)

    def _continued(self, held: Trajectories, later: Lmb, lmb: Lmb) -> Trajectories:
        """Return those that have a past in this round, smoothed."""
        motion, seconds = self._motion, (later.stamp - lmb.stamp) / 1e9
        transition = motion.transition(seconds)
        trajectory, track = self._predecessors(held, later, lmb, transition)
        counts = np.diff(lmb.first, append=len(lmb.mixture.track))
        pair, component = ranges(lmb.first[track], counts[track])
        trajectory, past = trajectory[pair], lmb.mixture.taken(component)
        after, regime = held.taken(trajectory), lineage.regime(past.tag)

        noise, log_switch = motion.between(seconds, past.mean, regime, after.rows["regime"])
        cross, spread = transformed(transition, past.cov)
        innovation, spread = after.mean - transition @ past.mean, spread + noise
        log_fit = past.log_weight - lmb.log_odds()[past.track] + log_switch
        log_fit += log_density(innovation, spread + after.cov)
        order = np.lexsort((-log_fit, trajectory))
        best = order[group_starts(trajectory[order])]
        # Two trajectories may have the same best predecessor, and the likelier gets it.
        best = best[(-log_fit[best]).argsort(kind="stable")]
        best = best[np.unique(past.track[best], return_index=True)[1]]

        after, past, spread = after.taken(best), past.taken(best), spread[:, :, best]
        gain = np.linalg.solve(spread.T, cross[:, :, best].transpose(2, 0, 1)).T
        mean = past.mean + np.einsum("ijn,jn->in", gain, innovation[:, best])
        cov = past.cov + transformed(gain, after.cov - spread)[1]
        after.rows["now"], after.rows["regime"] = lmb.records[past.track], regime[best]
        after.rows["box"] = _box_before(
            after.rows["box"], after.rows["now"], lmb.stamp, later.stamp
        )
        return Trajectories(after.rows, mean, (cov + cov.swapaxes(0, 1)) / 2)

    def _predecessors(
        self, held: Trajectories, later: Lmb, lmb: Lmb, transition: Array
    ) -> tuple[Indices, Indices]:
        """Return pairs of a trajectory and a track that it may have been."""
        motion, records, now = self._motion, lmb.records, held.rows["now"]
        own = rows_of(now["label"], records["label"])
        # Before the birth of a track that took a lost one's label, it was that lost one.
        lost = rows_of(held.rows["last"]["label"], records["label"])
        track = np.where(own >= 0, own, np.where(np.isin(lost, own), -1, lost))
        known = (track >= 0).nonzero()[0]

        # A label that is detected again may have passed to a younger track, whose own vanishes.
        found = ((own >= 0) & (now["seen"] > lmb.stamp)).nonzero()[0]
        vanishing = (rows_of(records["label"], later.records["label"]) < 0).nonzero()[0]
        young = lmb.leads(vanishing)
        reach = GATE * position_cov(motion, transformed(transition, young.cov)[1]).trace()
        places = motion.position(held.mean)[:, found]
        i, j = near_pairs(motion.position(transition @ young.mean), reach, places, Counter())
        i, j, log_odds = vanishing[i], found[j], lmb.log_odds()
        passed = (records["seen"][i] > records["seen"][own[j]]) & (log_odds[i] > log_odds[own[j]])
        return np.concatenate((known, j[passed])), np.concatenate((track[known], i[passed]))


def _box_before(later: Array, records: Records, stamp: int, later_stamp: int) -> Array:
    """Return the smoothed boxes, given those of the next round. Each keeps that one's front."""
    now, then = variance_at(records, stamp), variance_at(records, later_stamp)
    # A box's errors persist, and so about half of what the filter took for drift is noise.
    gain = np.divide(2 * now, now + then, np.ones_like(now), where=now < np.inf)
    return later - (1.0 - gain) * difference(later, records["box"])
