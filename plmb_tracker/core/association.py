"""The first half of the update (Proposition 2): which track may have made which detection.

It decides which components live on, and with what factors on their weights. `update` then builds
them, for the density that was associated or for any share of it.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Floats, Indices, Mask
from plmb_tracker.core.context import Context
from plmb_tracker.core.labels import SERIALS
from plmb_tracker.core.lmb import Lmb, per_track_max
from plmb_tracker.core.marginals import max_marginals
from plmb_tracker.core.mixture import MOST_IN_ALL, affordable, strongest
from plmb_tracker.core.pairs import LOG_OUTLIER, Pairs, gated_pairs
from plmb_tracker.models.gaussian import log_root
from plmb_tracker.models.measurement import Evidence
from plmb_tracker.settings import Settings

# However rare births are thought to be, a detection starts a track unless another claims it.
_LOG_CLAIMED, _LOG_IMPOSSIBLE = 3.0, -30.0
_NONE, _NO = np.array([-1]), np.array([False])  # what a miss has, in place of a pair's values


class Newborns(NamedTuple):
    """The detections that start a track."""

    detection: Indices
    log_odds: Floats  # log(γ / τ), under the whole prior
    log_birth: Floats  # log γ_b


class Association(NamedTuple):
    """The posterior's components, as rows of the prior and factors on their weights."""

    evidence: Evidence
    source: Indices  # the prior's component
    log_factor: Floats  # all but N̄(z; h(m), S), which differs between whole and share
    detection: Indices  # the detection that it took, or -1
    is_outlier: Mask  # it took that detection as one
    newborns: Newborns
    log_target_odds: Floats  # for each detection: of a target, known or new, against clutter
    pairs: Pairs
    pair: Indices  # the row of `pairs` that each component came from, or -1


def associate(
    prior: Lmb,
    evidence: Evidence,
    context: Context,
    *,
    keep_tracks: bool = False,
    birth_share: float = 1.0,
) -> Association:
    """Weigh every miss, pairing and birth by the best hypothesis that contains it.

    Relative to its track's absence, a component of weight w becomes

        w d_f                                               if it is missed,
        w d_s N̄(z; h(m), S) / max(κ, γ_b d_s) × competition  if it takes z,

    where the competition, at most 1, is what the other tracks lose by doing without z. A newborn
    at z has the odds γ_b d_s / κ, over those of the best track that could take z instead.

    `keep_tracks` prunes no known track, which another sensor may yet have seen. A filter that
    learns prunes none either, and starts a track at every detection that no other claims.
    `birth_share` is the power of γ_b, if `prior` is itself a share.
    """
    if not (len(prior.records) or evidence.measured.size):  # A robot is often alone for hours.
        rows, logs, marks, noise = _NONE[:0], np.empty(0), _NO[:0], evidence.noise
        pairs = Pairs(rows, rows, logs, logs, marks, evidence.measured, noise)
        newborns = Newborns(rows, logs, logs)
        return Association(evidence, rows, logs, rows, marks, newborns, logs, pairs, rows)
    settings, approximations = context.settings, context.approximations
    pairs = gated_pairs(prior, evidence, approximations)
    log_noise_volume = _log_volume(log_root(evidence.noise), evidence)
    log_birth = evidence.log_birth
    if log_birth is None:
        log_birth = evidence.log_birth_density + log_noise_volume
    log_birth_odds = evidence.log_birth_density + evidence.log_signal_to_clutter
    if birth_share != 1.0:
        log_birth_odds -= (1.0 - birth_share) * log_birth
    log_unclaimed = np.maximum(log_birth_odds, 0.0)  # max(κ, γ_b d_s) / κ

    log_hit_factor = (evidence.log_signal_to_clutter - log_unclaimed - log_noise_volume)[
        pairs.detection
    ]
    track = prior.mixture.track[pairs.component]
    if settings.filter.innovation_volume:
        log_ratio = _log_volume(pairs.log_root, evidence) - log_noise_volume[pairs.detection]
        if evidence.witnesses is not None:
            log_ratio = _log_widening(log_ratio, evidence.witnesses[track], len(evidence.measured))
        log_hit_factor -= log_ratio
    if evidence.has_outliers is not None:
        log_hit_factor[pairs.is_outlier] += LOG_OUTLIER
    if evidence.log_affinity is not None:
        log_hit_factor += evidence.log_affinity(pairs.component, pairs.detection)
    log_competition, log_claimed = _competition(prior, evidence, pairs, log_hit_factor, context)
    log_claimed += log_unclaimed

    source, log_factor, pair = _surviving(
        prior, evidence, pairs, log_hit_factor + log_competition, keep_tracks, context
    )
    log_newborn_odds = log_birth_odds - np.maximum(log_claimed, 0.0)
    log_least: Floats | float = math.log(settings.filter.prune)
    if settings.is_learning:
        log_claimed_birth = np.maximum(log_birth_odds - _LOG_CLAIMED, _LOG_IMPOSSIBLE)
        log_least = np.minimum(log_claimed_birth, log_least)
    born = _labelled(log_newborn_odds >= log_least, evidence, approximations)
    log_whole_odds = log_newborn_odds[born] + (1.0 - birth_share) * log_birth[born]
    newborns = Newborns(born, log_whole_odds, log_birth[born])
    return Association(
        evidence,
        source,
        log_factor,
        np.concatenate((pairs.detection, _NONE))[pair],
        np.concatenate((pairs.is_outlier, _NO))[pair],
        newborns,
        np.maximum(log_claimed, log_birth_odds),
        pairs,
        pair,
    )


def log_component_floor(settings: Settings) -> float:
    """Return the least log weight kept. A change of motion starts low and needs time to rise."""
    return math.log(settings.filter.prune_component * (settings.least_switch or 1.0))


def _log_volume(log_root_determinant: Floats, evidence: Evidence) -> Floats:
    return log_root_determinant + len(evidence.measured) / 2 * math.log(math.tau)


def _log_widening(log_ratio: Floats, witnesses: Floats, size: int) -> Floats:
    """Return this sensor's part of the price that a wide component pays for a hit.

    Alone, that is log √(|S| / |R|) = log √|1 + P R⁻¹|. If n sensors detect the target at once, they
    pay log √|1 + n P R⁻¹| between them, since the track's own error counts only once.
    """
    return size / 2 / witnesses * np.log1p(witnesses * np.expm1(log_ratio * (2 / size)))


def _competition(
    prior: Lmb, evidence: Evidence, pairs: Pairs, log_hit_factor: Floats, context: Context
) -> tuple[Floats, Floats]:
    """Return the log competition for each pair, and each detection's log odds of being taken."""
    mixture = prior.mixture
    log_missed = per_track_max(mixture.log_weight + evidence.log_miss, prior.first)
    log_missed_or_absent = np.maximum(log_missed, 0.0)
    track = mixture.track[pairs.component]
    log_hit = mixture.log_weight[pairs.component] + log_hit_factor + pairs.log_fit
    shape = (len(prior.first), evidence.measured.shape[1])
    gains = log_hit - log_missed_or_absent[track]
    if evidence.log_precedence is not None:
        gains += evidence.log_precedence[track]
    return max_marginals(track, pairs.detection, gains, shape, context.approximations)


def _surviving(
    prior: Lmb,
    evidence: Evidence,
    pairs: Pairs,
    log_hit_factor: Floats,
    keep_tracks: bool,
    context: Context,
) -> tuple[Indices, Floats, Indices]:
    """Prune and cap the misses and the hits. Return the sources, factors and pairs (or -1) left."""
    mixture, settings, count = prior.mixture, context.settings, len(prior.mixture.track)
    source = np.concatenate((np.arange(count), pairs.component))
    log_factor = np.concatenate((evidence.log_miss, log_hit_factor))
    track, log_weight = mixture.track[source], mixture.log_weight[source] + log_factor
    log_weight[count:] += pairs.log_fit
    log_best = per_track_max(log_weight[:count], prior.first)
    np.maximum.at(log_best, track[count:], log_weight[count:])
    if evidence.persistence != 1.0 or evidence.only_steers is not None:
        counts = 1.0 if evidence.only_steers is None else ~evidence.only_steers
        log_factor += ((counts / evidence.persistence - 1.0) * (log_best - prior.log_odds()))[track]
    if not (keep_tracks or settings.is_learning):
        log_best[log_best < math.log(settings.filter.prune)] = np.inf
    floor, cap = log_component_floor(settings), settings.filter.max_components
    kept = strongest(track, log_weight, log_best, floor, cap, mixture.tag[source])
    if len(kept) > MOST_IN_ALL:
        kept = kept[affordable(track[kept], log_weight[kept], context.approximations)]
    return source[kept], log_factor[kept], np.maximum(kept - count, -1)


def _labelled(wanted: Mask, evidence: Evidence, approximations: Counter[str]) -> Indices:
    """Return the detections that are to start a track, as far as the round's labels last."""
    born = wanted.nonzero()[0]
    labels_left = (-evidence.next_label % SERIALS or SERIALS) - 1
    if len(born) > labels_left:
        approximations["births without a label"] += len(born) - labels_left
    return born[:labels_left]
