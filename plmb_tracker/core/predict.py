"""Prediction (Proposition 1), discounted for a density that is a share ω of the whole."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Covariances, Floats, Indices, States
from plmb_tracker.core import lineage
from plmb_tracker.core.context import Context
from plmb_tracker.core.labels import PLACES, SERIALS, first_label
from plmb_tracker.core.lmb import RECORD, Lmb, assembled, extended, per_track_max
from plmb_tracker.core.mixture import MOST_IN_ALL, Mixture, affordable, joined
from plmb_tracker.models.area import corners
from plmb_tracker.models.gaussian import transformed
from plmb_tracker.models.motion import REGIMES, MotionModel, Switches, position_cov

_LOG_PATIENCE = 2.0
_MOST_SPLITS = MOST_IN_ALL // 4  # newborns that take on their four first regimes


def prior_at(lmb: Lmb, stamp: int, round_end: int, place_presence: float, context: Context) -> Lmb:
    """Return a round's whole prior at `stamp`, from the posterior of an earlier round."""
    if not len(lmb.records):
        return with_place_births(lmb._replace(stamp=stamp), round_end, place_presence, context)
    lmb = with_switches(lmb, context)
    if len(lmb.mixture.track) > MOST_IN_ALL:
        kept = affordable(lmb.mixture.track, lmb.mixture.log_weight, context.approximations)
        lmb = assembled(lmb.stamp, lmb.records, lmb.mixture.taken(kept))
    lmb = survived(predicted(lmb, stamp, context.motion), context)
    return with_place_births(lmb, round_end, place_presence, context)


def predicted(lmb: Lmb, stamp: int, motion: MotionModel, share: float = 1.0) -> Lmb:
    """Move the tracks on to `stamp`: m becomes F m, and P becomes F P Fᵀ + Q / ω."""
    if stamp == lmb.stamp or not len(lmb.records):
        return lmb if stamp == lmb.stamp else lmb._replace(stamp=stamp)
    mixture, seconds = lmb.mixture, (stamp - lmb.stamp) / 1e9
    transition = motion.transition(seconds)
    _, cov = transformed(transition, mixture.cov)
    # Sharing and fusing would multiply any asymmetry from rounding, round after round.
    cov = cov + cov.swapaxes(0, 1)
    cov *= 0.5
    cov += motion.process_noise(seconds, mixture.mean, lineage.regime(mixture.tag)) / share
    moved = mixture._replace(mean=transition @ mixture.mean, cov=cov)
    return lmb._replace(stamp=stamp, mixture=moved)


def survived(lmb: Lmb, context: Context) -> Lmb:
    """Let targets end, once a round: τ becomes max(τ, η_d γ), and γ becomes η_s γ.

    Outside the area λ_d is 1 and λ_s is 0. So near its edge, one round of misses ends a track.
    """
    mixture, settings = lmb.mixture, context.settings
    log_death = math.log(settings.motion.death)
    log_ended, log_survived = mixture.log_weight + log_death, mixture.log_weight
    if settings.area:
        margin = deviations_inside(mixture, context)
        log_across = -0.5 * margin * margin  # the possibility of being on the edge's other side
        log_ended = log_survived + np.where(margin > 0, np.maximum(log_across, log_death), 0.0)
        log_survived = log_survived + np.where(margin > 0, 0.0, log_across)
    log_absence = np.maximum(per_track_max(log_ended, lmb.first), 0.0)
    return lmb._replace(
        mixture=mixture._replace(
            log_weight=log_survived - log_absence[mixture.track],
            tag=lineage.next_round(mixture.tag),
        )
    )


def deviations_inside(mixture: Mixture, context: Context) -> Floats:
    """Return how many deviations each component lies inside the area's edge; negative outside."""
    low, high = corners(context.settings.area)
    points, cov = context.motion.position(mixture.mean), position_cov(context.motion, mixture.cov)
    return np.minimum.reduce(np.minimum(points - low, high - points) / np.sqrt(cov.diagonal().T))


def with_switches(lmb: Lmb, context: Context) -> Lmb:
    """Give each present track a component in each regime to which its leading one may change.

    A newborn's leading component is replaced by its first regimes, and so is each along a ray.
    """
    motion, settings, approximations = context
    mixture, regime = lmb.mixture, lineage.regime(lmb.mixture.tag)
    newborn = lmb.records["born"] > lmb.stamp - settings.period_ns
    keep = np.ones(len(mixture.track), bool)
    parts, kept = [], [keep]
    splits = lineage.is_unranged(mixture.tag)
    splits[lmb.first] = True
    leads = (splits & newborn[mixture.track]).nonzero()[0]
    if len(leads) > _MOST_SPLITS:  # The lightest keep their wide prior.
        approximations["components over the limit"] += 1
        leads = leads[(-mixture.log_weight[leads]).argsort(kind="stable")[:_MOST_SPLITS]]
    if len(leads) and (split := motion.first_regimes(*_gaussians(mixture, leads))):
        keep[leads] = False
        parts.append(_switched(mixture, leads, split))
        kept.append(np.ones(len(split.source), bool))
    leads = lmb.first[~newborn & (mixture.log_weight[lmb.first] > 0)]
    if len(leads) and (switches := motion.switches(*_gaussians(mixture, leads), regime[leads])):
        fresh = _switched(mixture, leads, switches)
        # A regime needs some rounds to show its worth, so a fresh start replaces only a failure.
        held_slot, fresh_slot = mixture.track * REGIMES + regime, fresh.track * REGIMES
        fresh_slot += switches.regime
        slots = len(lmb.first) * REGIMES
        log_least, is_held = np.full(slots, -np.inf), np.zeros(slots, bool)
        log_least[fresh_slot] = fresh.log_weight - _LOG_PATIENCE
        keep &= mixture.log_weight > log_least[held_slot]
        is_held[held_slot[keep]] = True
        parts.append(fresh)
        kept.append(~is_held[fresh_slot])
    if not parts:
        return lmb
    mixture = mixture._replace(log_weight=mixture.log_weight + motion.log_persistence(regime))
    every = joined(mixture, *parts)
    order = np.lexsort((-every.log_weight, every.track))
    return assembled(lmb.stamp, lmb.records, every.taken(order[np.concatenate(kept)[order]]))


def _gaussians(mixture: Mixture, rows: Indices) -> tuple[States, Covariances]:
    return mixture.mean.take(rows, 1), mixture.cov.take(rows, 2)


def _switched(mixture: Mixture, leads: Indices, switches: Switches) -> Mixture:
    source = leads[switches.source]
    return Mixture(
        track=mixture.track[source],
        log_weight=mixture.log_weight[source] + switches.log_possibility,
        mean=switches.mean,
        cov=switches.cov,
        tag=lineage.in_regime(mixture.tag[source], switches.regime),
    )


def with_place_births(lmb: Lmb, round_end: int, presence: float, context: Context) -> Lmb:
    """Add this round's possible births at the given places, labelled alike on every node."""
    motion, settings, _ = context
    birth, axes = settings.birth, settings.dimensions
    count = len(birth.places) // axes
    if not count:
        return lmb
    records = np.zeros(count, RECORD)
    records["label"] = first_label(round_end // settings.period_ns, PLACES) + np.arange(count)
    records["born"], records["seen"] = lmb.stamp, lmb.stamp - 1
    records["log_birth"], records["noise"] = math.log(presence), birth.place_sigma
    places = np.reshape(birth.places, (count, axes)).T
    mean, cov = motion.newborn(places, birth.place_sigma**2 * np.eye(axes)[:, :, None], 1.0)
    lmb = extended(lmb, records, records["log_birth"], mean, cov)
    return _with_unseen_births_joined(lmb, count)


def _with_unseen_births_joined(lmb: Lmb, places: int) -> Lmb:
    """Make a place's earlier births that nobody has seen components of its newest.

    As tracks of their own they would compete for the first detection, and none would win it.
    """
    records, mixture, rows = lmb.records, lmb.mixture, np.arange(len(lmb.records))
    place = records["label"] % SERIALS
    unseen = (records["seen"] < records["born"]) & ~records["confirmed"] & (place < places)
    track = np.where(unseen, len(rows) - places + place, rows)[mixture.track]
    order = np.lexsort((-mixture.log_weight, track))
    joint = mixture._replace(track=track).taken(order)
    return assembled(lmb.stamp, records, joint)
