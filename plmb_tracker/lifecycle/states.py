"""What happens to the whole posterior at the end of a round: pruning, merging and confirming."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from plmb_tracker.arrays import Floats, Indices, Mask
from plmb_tracker.core.attributes import combined, may_be_one
from plmb_tracker.core.boxes import along_sides
from plmb_tracker.core.context import Context
from plmb_tracker.core.gating import near_pairs
from plmb_tracker.core.lineage import is_unranged
from plmb_tracker.core.lmb import Lmb, copied_records
from plmb_tracker.core.matching import similar_pairs
from plmb_tracker.core.mixture import distinct
from plmb_tracker.core.predict import deviations_inside
from plmb_tracker.lifecycle.labels import with_labels_taken_back
from plmb_tracker.models.gaussian import log_peak, trace
from plmb_tracker.models.motion import STILL, MotionModel, position_cov, velocity_cov
from plmb_tracker.models.scan import MAX_STAMP
from plmb_tracker.settings import MAX_TRACKS, Settings

_SPREAD_IN_NOISES = 20.0  # A track that is vaguer than this would claim its neighbours' detections.
_STILL_DUPLICATE = 0.9  # similarity; it is higher since things that stand may stand close together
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
    return _without_duplicates(lmb.with_components(keep), context)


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


def _without_duplicates(lmb: Lmb, context: Context) -> Lmb:
    """Of two present tracks on one target keep the stronger, under the label that lasted longer.

    Sensors that update in parallel can each feed both, and a healed network holds both.
    """
    log_odds, settings = lmb.log_odds(), context.settings
    rows = ((log_odds > 0) & ~is_unranged(lmb.mixture.tag[lmb.first])).nonzero()[0]
    if len(rows) < 2 or settings.filter.duplicate == 1:
        return lmb
    rows = rows[(-log_odds[rows]).argsort(kind="stable")]
    leads = lmb.leads(rows)
    strong, weak, log_similarity = similar_pairs(leads, leads, settings.filter.duplicate, context)
    if settings.is_learning and len(strong):
        one, other = lmb.records.take(rows[strong]), lmb.records.take(rows[weak])
        still = leads.tag[strong] & leads.tag[weak] & STILL > 0
        # Two that coast grow alike only because both grow vague.
        is_seen = np.maximum(one["seen"], other["seen"]) > lmb.stamp - settings.period_ns
        is_one = np.where(still, log_similarity > math.log(_STILL_DUPLICATE), is_seen)
        is_one &= may_be_one(one, other)
        strong, weak = strong[is_one], weak[is_one]
    strong, weak = rows[strong], rows[weak]
    if settings.is_learning and not len(strong):
        strong, weak = _parts_of_boxes(lmb, rows, context)
    if not len(strong):
        return lmb
    # A chain is undone a link a round, so that no label goes to two tracks.
    direct = ~np.isin(strong, weak)
    weak, once = np.unique(weak[direct], return_index=True)
    strong = strong[direct][once]
    records = copied_records(lmb.records)
    if settings.is_learning:  # a label that has hardly been in use must not replace one that has
        used = records["seen"] - records["born"]
        records["confirmed"][weak] &= 2 * used[weak] > used[strong]
    records[strong] = combined(records[strong], records[weak], -MAX_STAMP)
    alive = np.ones(len(records), bool)
    alive[weak] = False
    return lmb._replace(records=records).with_components(alive[lmb.mixture.track])


def _parts_of_boxes(lmb: Lmb, rows: Indices, context: Context) -> tuple[Indices, Indices]:
    """Return pairs of a solid box and a track with no size that moves along within it.

    A radar may have followed a car's rear before a lidar came to see the whole.
    """
    records, motion = lmb.records, context.motion
    sides, is_confirmed = records["box"][rows], records["confirmed"][rows]
    solids, points = rows[(sides[:, 2] > 0) & is_confirmed], rows[sides[:, 0] == 0]
    if not (len(solids) and len(points)):
        return rows[:0], rows[:0]
    one, other, boxes = lmb.leads(solids), lmb.leads(points), records["box"][solids]
    places, others = motion.position(one.mean)[:2], motion.position(other.mean)[:2]
    i, j = near_pairs(places, boxes[:, :2].max(axis=1) ** 2, others, context.approximations)
    offsets = abs(along_sides((others[:, j] - places[:, i]).T, boxes[i]))
    is_part = (offsets < boxes[i, :2] / 2 + records["noise"][points[j], None]).all(axis=1)
    slip, cov = one.mean[:, i] - other.mean[:, j], one.cov[:, :, i] + other.cov[:, :, j]
    log_fit = log_peak(motion.velocity(slip), velocity_cov(motion, cov))[0]
    is_part &= log_fit > math.log(context.settings.filter.duplicate)
    pairs = is_part.nonzero()[0]
    pairs = pairs[may_be_one(records[solids[i[pairs]]], records[points[j[pairs]]]).astype(bool)]
    return solids[i[pairs]], points[j[pairs]]
