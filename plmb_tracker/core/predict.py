"""Prediction (Proposition 1), discounted for a density that is a share ω of the whole."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.core.labels import PLACES, SERIALS, first_label
from plmb_tracker.core.lineage import STILL, next_round
from plmb_tracker.core.lmb import RECORD, Lmb, assembled, extended, per_track_max
from plmb_tracker.core.mixture import Mixture, joined
from plmb_tracker.models.birth import deviations_inside
from plmb_tracker.models.motion import moved, switched
from plmb_tracker.settings import Settings


def survived(lmb: Lmb, settings: Settings) -> Lmb:
    """Let targets end, once a round: τ becomes max(τ, η_d γ), and γ becomes η_s γ.

    Outside the area λ_d is 1 and λ_s is 0. So near its edge, one round of misses ends a track.
    """
    track, weight, mean, cov, tag = lmb.mixture
    log_death = math.log(settings.motion.death)
    ended = weight + log_death
    if settings.area:
        margin = deviations_inside(settings.area, mean, cov)
        beyond = -0.5 * margin * margin
        ended = weight + np.where(margin > 0, np.maximum(beyond, log_death), 0.0)
        weight = weight + np.where(margin > 0, 0.0, beyond)
    absence = np.maximum(per_track_max(ended, lmb.first), 0.0)
    mixture = Mixture(track, weight - absence[track], mean, cov, next_round(tag))
    return Lmb(lmb.stamp, lmb.records, mixture, lmb.first)


def with_switches(lmb: Lmb, settings: Settings) -> Lmb:
    """Give each track a component that stops if it was moving, or sets off if it was still."""
    if not settings.motion.switch:
        return lmb
    track, weight, mean, cov, tag = lmb.mixture.taken(lmb.first)
    # A newborn was given the moving model only for want of a choice.
    newborn = lmb.records["born"] > lmb.stamp - settings.period_ns
    weight += np.where(newborn, 0.0, math.log(settings.motion.switch))
    tag ^= STILL
    other = Mixture(track, weight, *switched(mean, cov, tag & STILL, settings), tag)
    both = joined(lmb.mixture, other)
    return assembled(lmb.stamp, lmb.records, both.taken(both.track.argsort(kind="stable")))


def predicted(lmb: Lmb, stamp: int, settings: Settings, share: float = 1.0) -> Lmb:
    """Move the tracks on to `stamp`, with process noise Q / ω."""
    if stamp == lmb.stamp:
        return lmb
    track, weight, mean, cov, tag = lmb.mixture
    mean, cov = moved(mean, cov, tag & STILL, (stamp - lmb.stamp) / 1e9, settings, share)
    return Lmb(stamp, lmb.records, Mixture(track, weight, mean, cov, tag), lmb.first)


def with_place_births(lmb: Lmb, round_end: int, presence: float, settings: Settings) -> Lmb:
    """Add this round's possible births at the given places, labelled alike on every node."""
    birth, size = settings.birth, settings.dimensions
    count = len(birth.places) // size
    if not count:
        return lmb
    records = np.zeros(count, RECORD)
    records["label"] = first_label(round_end // settings.period_ns, PLACES) + np.arange(count)
    records["born"], records["seen"] = lmb.stamp, lmb.stamp - 1
    records["log_birth"], records["noise"] = math.log(presence), birth.place_sigma
    mean = np.zeros((2 * size, count))
    mean[:size] = np.reshape(birth.places, (count, size)).T
    cov = np.diag([birth.place_sigma**2] * size + [birth.speed**2] * size)
    lmb = extended(lmb, records, records["log_birth"], mean, cov[:, :, None].repeat(count, 2))
    return _with_unseen_births_joined(lmb, count)


def _with_unseen_births_joined(lmb: Lmb, places: int) -> Lmb:
    """Make a place's earlier births that nobody has seen components of its newest.

    As tracks of their own they would compete for the first detection, and none would win it.
    """
    records, mixture, rows = lmb.records, lmb.mixture, np.arange(len(lmb.records))
    place = records["label"] % SERIALS
    unseen = (records["seen"] < records["born"]) & ~records["confirmed"] & (place < places)
    track = np.where(unseen, len(rows) - places + place, rows)[mixture.track]
    order = np.lexsort((-mixture.weight, track))
    joint = mixture._replace(track=track).taken(order)
    return assembled(lmb.stamp, records, joint)


def prior_at(
    lmb: Lmb, stamp: int, round_end: int, place_presence: float, settings: Settings
) -> Lmb:
    """Return a round's whole prior at `stamp`, from the posterior of an earlier round."""
    lmb = survived(predicted(with_switches(lmb, settings), stamp, settings), settings)
    return with_place_births(lmb, round_end, place_presence, settings)
