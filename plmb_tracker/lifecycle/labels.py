"""Giving a new track the label of a lost one whose target it turns out to be.

One detection says too little for that, in clutter. A track that has just been confirmed has a
velocity too, and is known to be real.
"""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Covariances, Floats, Indices, Mask, States
from plmb_tracker.core.assignment import best_matching
from plmb_tracker.core.attributes import may_be_one
from plmb_tracker.core.context import Context
from plmb_tracker.core.gating import near_pairs
from plmb_tracker.core.lmb import Lmb, copied_records
from plmb_tracker.models.gaussian import log_peak, log_root
from plmb_tracker.models.motion import MotionModel, position_cov

_RETURN = 0.5  # the possibility that a lost target is back at once; it fades as 1 / √rounds
_SWERVE = 0.05  # and that it has stopped, turned or jumped meanwhile
_SWERVE_SPEED = 0.5  # its velocity then deviates by this part of its speed,
_SWERVE_SHIFT = 3.0  # and its position by this many times the noise as well
_YOUNG, OVERLAP = 10, 3  # rounds
GATE = 20.0


def with_labels_taken_back(lmb: Lmb, newly: Indices, context: Context) -> tuple[Lmb, Indices]:
    """Relabel the young tracks that continue lost ones. Return the density, and those lost ones.

    A track is young when it is `newly` confirmed, and for some rounds from its birth, since the one
    that it replaces may hold on for a scan or two.
    """
    records, period = lmb.records, context.settings.period_ns
    young = records["confirmed"] & (records["born"] > lmb.stamp - _YOUNG * period)
    young &= lmb.log_odds() > 0
    young[newly] = True
    if not np.count_nonzero(young):
        return lmb, newly
    seen, born = records["seen"], records["born"]
    silent = (seen < seen[young].max() - period) & (seen < born[young].max() + OVERLAP * period)
    lost = (records["confirmed"] & silent).nonzero()[0]
    if not len(lost):
        return lmb, lost
    old, new, gains = _gains(lmb, lost, young, context)
    before, after = records[old], records[new]
    outlived = (before["seen"] < after["born"] + OVERLAP * period) & (
        before["seen"] < after["seen"] - OVERLAP * period
    )
    replaced = ((before["seen"] < after["born"]) | outlived) & (before["born"] < after["born"])
    edges = ((gains > 0) & replaced).nonzero()[0]
    if not len(edges):
        return lmb, edges
    edges = edges[may_be_one(before[edges], after[edges])]
    edges = edges[best_matching(old[edges], new[edges], gains[edges], context.approximations)]
    edges = edges[~np.isin(old[edges], new[edges])]  # a chain is undone a link a round
    records = copied_records(records)
    for name in ("label", "born"):
        records[name][new[edges]] = before[name][edges]
    return lmb._replace(records=records), old[edges]


def _gains(
    lmb: Lmb, lost: Indices, young: Mask, context: Context
) -> tuple[Indices, Indices, Floats]:
    """Return pairs of a lost and a young track, and the log odds of a return against a birth.

    Those are γ_return × η_f × V_noise / V_lost / γ_b. A young track has not settled on a regime,
    so each of its components gives a pair.
    """
    motion, settings, approximations = context
    records, mixture = lmb.records, lmb.mixture
    old, new = lmb.leads(lost), mixture.taken(young[mixture.track].nonzero()[0])
    away = (lmb.stamp - records["seen"][lost]) / 1e9
    swerve = _swerve(motion, old.mean, away, records["noise"][lost])
    reach = position_cov(motion, old.cov + swerve).trace()
    reach += position_cov(motion, new.cov).trace().max()
    i, j = near_pairs(
        motion.position(old.mean), GATE * reach, motion.position(new.mean), approximations
    )
    if not len(i):
        return i, j, np.empty(0)
    offset, cov = old.mean[:, i] - new.mean[:, j], old.cov[:, :, i] + new.cov[:, :, j]
    covs = np.concatenate((cov, cov + swerve[:, :, i]), axis=2)
    fits = _log_density(motion, np.concatenate((offset, offset), axis=1), covs)
    gains = np.maximum(fits[: len(i)], fits[len(i) :] + math.log(_SWERVE))
    before, after = records[lost[i]], records[new.track[j]]
    rounds = np.maximum((after["born"] - before["seen"]) / settings.period_ns, 1.0)
    gains += new.log_weight[j] - lmb.log_odds()[new.track[j]] + np.log(_RETURN / np.sqrt(rounds))
    gains += settings.dimensions * np.log(after["noise"]) - after["log_birth"]
    return lost[i], new.track[j], gains


def _swerve(motion: MotionModel, mean: States, seconds: Floats, noise: Floats) -> Covariances:
    """Return the further covariance of targets that changed their course `seconds` ago."""
    entries = np.eye(motion.state_size)
    position, velocity = (
        rows.T @ rows for rows in (motion.position(entries), motion.velocity(entries))
    )
    variance = _SWERVE_SPEED**2 * (motion.velocity(mean) ** 2).sum(axis=0)
    shift = variance * seconds**2 / 2 + (_SWERVE_SHIFT * noise) ** 2
    return position[:, :, None] * shift + velocity[:, :, None] * variance


def _log_density(motion: MotionModel, offset: States, cov: Covariances) -> Floats:
    """Return log η_f over the root determinant of the position's covariance."""
    return log_peak(offset, cov)[0] - log_root(position_cov(motion, cov))
