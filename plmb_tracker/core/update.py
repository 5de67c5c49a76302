"""The update (Proposition 2), in two halves so that a share can follow the whole prior.

`associate` solves the association and decides which components live on. `updated` builds them,
for the density that was associated or for any share of it.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from plmb_tracker.core.gating import near_pairs
from plmb_tracker.core.gaussian import conditioned, log_peak, whitened
from plmb_tracker.core.labels import SERIALS
from plmb_tracker.core.lineage import choice
from plmb_tracker.core.lmb import RECORD, Lmb, assembled, extended, per_track_max
from plmb_tracker.core.marginals import max_marginals
from plmb_tracker.core.mixture import Mixture, strongest
from plmb_tracker.models.scan import Array
from plmb_tracker.settings import Settings

GATE = 20.0  # squared distance over the trace of S: over six deviations, if S is round


class Evidence(NamedTuple):
    """A scan in the terms of the update. Clutter κ is a density times a volume."""

    positions: Array  # (d, m) z
    noise: Array  # (d, d, m) R
    log_contrast: Array  # (m,) log(d_s / clutter density) at each detection
    log_birth_density: Array  # (m,) log of births per unit volume, -inf where none can be
    log_miss: Array  # (c,) log d_f at each of the prior's components
    next_label: int
    sensor: int = 0


class Association(NamedTuple):
    """The posterior's components, as rows of the prior and factors on their weights."""

    source: Array  # (k,) the prior's component
    factor: Array  # (k,) log of all but N̄(z; Hm, S), which differs between whole and share
    detection: Array  # (k,) the detection that it took, or -1
    newborn: Array  # (b,) detections that start a track
    newborn_weight: Array  # (b,)
    log_birth: Array  # (b,) log γ_b
    explained: Array  # (m,) log odds of a target, known or new, against clutter


def log_component_floor(settings: Settings) -> float:
    """Return the least log weight kept. A change of motion starts low and needs time to rise."""
    return math.log(settings.filter.prune_component * (settings.motion.switch or 1.0))


def associate(
    prior: Lmb,
    evidence: Evidence,
    settings: Settings,
    approximations: Counter[str],
    *,
    keep_tracks: bool = False,
    birth_share: float = 1.0,
) -> Association:
    """Weigh every miss, pairing and birth by the best hypothesis that contains it.

    `keep_tracks` prunes no known track, which another sensor may yet have seen. `birth_share` is
    the power of γ_b, if `prior` is itself a share.
    """
    track, weight, mean, cov, _ = prior.mixture
    options, size = settings.filter, prior.dimensions
    positions, noise = evidence.positions, evidence.noise
    spread = cov[:size, :size]
    reach = GATE * (spread.trace() + noise.trace().max(initial=0.0))
    component, detection = near_pairs(mean[:size], reach, positions, approximations)

    peak, log_root = log_peak(
        positions.take(detection, 1) - mean[:size].take(component, 1),
        spread.take(component, 2) + noise.take(detection, 2),
    )
    log_unit = size / 2 * math.log(math.tau)
    noise_volume = whitened(noise)[1] + log_unit
    volume = log_root + log_unit if options.innovation_volume else noise_volume[detection]
    log_birth = evidence.log_birth_density + noise_volume
    birth_odds = birth_share * log_birth + evidence.log_contrast - noise_volume
    unclaimed = np.maximum(birth_odds, 0.0)  # max(κ, γ_b d_s) / κ
    hit_factor = (evidence.log_contrast - unclaimed)[detection] - volume

    missed = weight + evidence.log_miss
    best = per_track_max(missed, prior.first)
    hit_track, hit = track[component], weight[component] + hit_factor + peak
    gains = hit - np.maximum(best, 0.0)[hit_track]
    shape = (len(best), len(unclaimed))
    rivalry, taken = max_marginals(hit_track, detection, gains, shape, approximations)
    hit += rivalry
    taken += unclaimed

    best = best.copy()
    np.maximum.at(best, hit_track, hit)
    log_prune = math.log(options.prune)
    if not keep_tracks:
        best[best < log_prune] = np.inf
    kept = strongest(
        np.concatenate((track, hit_track)),
        np.concatenate((missed, hit)),
        best,
        log_component_floor(settings),
        options.max_components,
    )
    newborn_weight = birth_odds - np.maximum(taken, 0.0)
    newborn = (newborn_weight >= log_prune).nonzero()[0]
    labels_left = -evidence.next_label % SERIALS or SERIALS
    if len(newborn) >= labels_left:
        approximations["births without a label"] += len(newborn) - labels_left + 1
        newborn = newborn[: labels_left - 1]
    return Association(
        np.concatenate((np.arange(len(track)), component))[kept],
        np.concatenate((evidence.log_miss, hit_factor + rivalry))[kept],
        np.concatenate((np.full(len(track), -1), detection))[kept],
        newborn,
        newborn_weight[newborn] + (1.0 - birth_share) * log_birth[newborn],
        log_birth[newborn],
        np.maximum(taken, birth_odds),
    )


def updated(
    prior: Lmb, evidence: Evidence, association: Association, settings: Settings, share: float = 1.0
) -> tuple[Lmb, Array]:
    """Return the posterior of `prior`, a share ω of the whole, and each track's leading detection.

    A newborn is a share too: its γ_b is raised to ω and its velocity covariance divided by it.
    """
    track, weight, mean, cov, tag = prior.mixture.taken(association.source)
    weight += association.factor
    hits = (association.detection >= 0).nonzero()[0]
    if len(hits):
        taken = association.detection[hits]
        mean[:, hits], cov[:, :, hits], peak = conditioned(
            mean.take(hits, 1),
            cov.take(hits, 2),
            evidence.positions.take(taken, 1),
            evidence.noise.take(taken, 2),
        )
        weight[hits] += peak
        tag[hits] |= choice(evidence.sensor, taken)
    known = assembled(prior.stamp, prior.records, Mixture(track, weight, mean, cov, tag))

    newborn, size = association.newborn, prior.dimensions
    records = np.zeros(len(newborn), RECORD)
    records["label"] = np.arange(evidence.next_label, evidence.next_label + len(newborn))
    records["born"] = prior.stamp
    records["log_birth"] = association.log_birth
    mean, cov = np.zeros((2 * size, len(newborn))), np.zeros((2 * size, 2 * size, len(newborn)))
    mean[:size], cov[:size, :size] = (
        evidence.positions.take(newborn, 1),
        evidence.noise.take(newborn, 2),
    )
    records["noise"] = np.sqrt(cov.trace() / size)
    for axis in range(size, 2 * size):
        cov[axis, axis] = settings.birth.speed**2 / share
    weight = association.newborn_weight + (share - 1.0) * association.log_birth
    posterior = extended(known, records, weight, mean, cov)
    leading = np.concatenate((association.detection[known.first], newborn))
    posterior.records["seen"][leading >= 0] = prior.stamp
    return posterior, leading
