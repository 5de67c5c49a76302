"""What happens to the whole posterior at the end of a round: pruning and confirming."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from plmb_tracker.arrays import Floats, Indices, Mask
from plmb_tracker.core.context import Context
from plmb_tracker.core.lineage import is_unranged
from plmb_tracker.core.lmb import Lmb, copied_records
from plmb_tracker.core.mixture import distinct
from plmb_tracker.core.predict import deviations_inside
from plmb_tracker.lifecycle.duplicates import without_duplicates
from plmb_tracker.lifecycle.labels import with_labels_taken_back
from plmb_tracker.models.gaussian import trace
from plmb_tracker.models.motion import MotionModel, position_cov
from plmb_tracker.settings import MAX_TRACKS, Settings

_SPREAD_IN_NOISES = 20.0  # A track that is vaguer than this would claim its neighbours' detections.
_OVER_THE_EDGE = 2.0  # deviations outside the area, up to which a detected track stays
_LOG_RULED_OUT = 2.0  # A component that is this far below its track's best no longer counts.
_OUTLASTS = 20.0  # times as long as a track was watched, after which it ends unseen


def prune_merge_confirm(
    lmb: Lmb, context: Context, on_trial: Mask | None = None, may_confirm: Mask | bool = True
) -> Lmb:
    """Return the posterior that is reported and carried into the next round.

    Tracks `on_trial` have had too few scans to prove themselves. They stay unless the evidence, as
    from many other sensors' misses, has put their odds below their possibility of birth.
    `may_confirm` holds back tracks that their odds alone would confirm.
    """
    motion, settings, approximations = context
    options, log_odds = settings.filter, lmb.log_odds()
    log_prune = math.log(options.prune)
    possible = log_odds >= log_prune
    located = _is_located(lmb, motion, settings)
    if on_trial is not None:
        possible |= on_trial & (log_odds >= lmb.records["log_birth"])
    alive = possible & located
    if settings.is_learning:
        unseen, watched = lmb.stamp - lmb.records["seen"], lmb.records["seen"] - lmb.records["born"]
        is_kept = unseen <= options.keep * 1e9
        # Nothing speaks against a track that has left every view, so time has to end it.
        alive &= is_kept | (unseen <= _OUTLASTS * (watched + settings.period_ns))
        dormant = ~alive & lmb.records["confirmed"] & is_kept
        if options.max_spread:
            dormant &= located
        if np.count_nonzero(dormant):
            lmb, alive = _with_odds(lmb, dormant, log_prune), alive | dormant
            log_odds = lmb.log_odds()
    if settings.area:
        # A track just over the edge stays for as long as detections say that it has not left.
        margin = deviations_inside(lmb.mixture, context)[lmb.first]
        alive &= margin >= np.where(log_odds > 0, -_OVER_THE_EDGE, 0.0)
    alive = _within_limit(alive, log_odds, approximations)
    sure = (log_odds > -math.log(options.confirm)) & is_believed(lmb)
    sure[_unranged_tracks(lmb, log_odds)] = False
    newly = (sure & may_confirm & ~lmb.records["confirmed"]).nonzero()[0]
    if len(newly):
        lmb = lmb._replace(records=copied_records(lmb.records))
        lmb.records["confirmed"][newly] = True
    if settings.is_learning:
        lmb, continued = with_labels_taken_back(lmb, newly, context)
        alive[continued] = False
    keep = distinct(lmb.mixture, lmb.first, options.merge, alive)
    keep &= ~(is_unranged(lmb.mixture.tag) & lmb.records["confirmed"][lmb.mixture.track])
    return without_duplicates(lmb.with_components(keep), context)


def is_believed(lmb: Lmb) -> Mask:
    """Mark the tracks that the detectors' scores do not speak against."""
    return lmb.records["log_real"] >= 0


def is_dormant(lmb: Lmb, settings: Settings) -> Mask:
    """Mark the lost tracks that are kept only for their label. They are held at `filter.prune`."""
    at_floor = lmb.mixture.log_weight[lmb.first] < math.log(settings.filter.prune) + 1e-6
    return at_floor & lmb.records["confirmed"]


def _unranged_tracks(lmb: Lmb, log_odds: Floats) -> Indices:
    """Return the tracks that may still be anywhere along a ray."""
    if not len(rows := is_unranged(lmb.mixture.tag).nonzero()[0]):
        return rows
    track = lmb.mixture.track[rows]
    return track[lmb.mixture.log_weight[rows] > log_odds[track] - _LOG_RULED_OUT]


def _is_located(lmb: Lmb, motion: MotionModel, settings: Settings) -> Mask:
    """Mark the tracks whose position is known well enough to be of use, or soon may be."""
    least = max(settings.sensor.noise, settings.birth.speed * settings.period / 4)
    # A newborn's velocity is unknown, so it is vague by its round's end if it was seen early.
    is_new = lmb.records["born"] > lmb.stamp - settings.period_ns * (not settings.filter.max_spread)
    limit = settings.filter.max_spread or _SPREAD_IN_NOISES * np.maximum(
        lmb.records["noise"], least
    )
    spread = position_cov(motion, lmb.mixture.cov)
    awaited = max(round(settings.filter.keep * 1e9), 3 * settings.period_ns)
    on_a_ray = is_unranged(lmb.mixture.tag[lmb.first]) & (lmb.records["seen"] > lmb.stamp - awaited)
    return is_new | on_a_ray | (trace(spread)[lmb.first] <= len(spread) * limit**2)


def _with_odds(lmb: Lmb, tracks: Mask, log_odds: float) -> Lmb:
    shift = np.where(tracks, log_odds - lmb.log_odds(), 0.0)[lmb.mixture.track]
    return lmb._replace(mixture=lmb.mixture._replace(log_weight=lmb.mixture.log_weight + shift))


def _within_limit(alive: Mask, log_odds: Floats, approximations: Counter[str]) -> Mask:
    """End the weakest tracks, so that half of MAX_TRACKS is left for the next round's births."""
    excess = np.count_nonzero(alive) - MAX_TRACKS // 2
    if excess > 0:
        approximations["tracks over the limit"] += int(excess)
        alive[np.where(alive, log_odds, np.inf).argsort()[:excess]] = False
    return alive
