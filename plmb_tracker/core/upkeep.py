"""What happens to the whole posterior at the end of a round: pruning, merging and confirming."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from plmb_tracker.arrays import Floats, Mask
from plmb_tracker.core.attributes import combined
from plmb_tracker.core.lmb import Lmb, copied_records
from plmb_tracker.core.matching import similar_pairs
from plmb_tracker.core.mixture import distinct
from plmb_tracker.models.area import deviations_inside
from plmb_tracker.models.motion import MotionModel, position_cov
from plmb_tracker.settings import MAX_TRACKS, Settings

_SPREAD_IN_NOISES = 20.0
_OVER_THE_EDGE = 2.0  # deviations


def prune_merge_confirm(
    lmb: Lmb, motion: MotionModel, settings: Settings, approximations: Counter[str]
) -> Lmb:
    """Return the posterior that is reported and carried into the next round."""
    options, log_odds = settings.filter, lmb.log_odds()
    alive = _within_limit(_alive(lmb, log_odds, motion, settings), log_odds, approximations)
    records = copied_records(lmb.records)
    records["confirmed"] |= log_odds > -math.log(options.confirm)
    keep = distinct(lmb.mixture, lmb.first, options.merge) & alive[lmb.mixture.track]
    lmb = lmb._replace(records=records).with_components(keep)
    return _without_duplicates(lmb, motion, options.duplicate, approximations)


def _alive(lmb: Lmb, log_odds: Floats, motion: MotionModel, settings: Settings) -> Mask:
    """Mark the tracks that are possible enough, known well enough, and in the area."""
    options = settings.filter
    least = max(settings.sensor.noise, settings.birth.speed * settings.period / 4)
    limit = options.max_spread or _SPREAD_IN_NOISES * np.maximum(lmb.records["noise"], least)
    spread = position_cov(motion, lmb.mixture.cov).take(lmb.first, 2)
    alive: Mask = (log_odds >= math.log(options.prune)) & (spread.trace() <= len(spread) * limit**2)
    if settings.area:
        positions = motion.position(lmb.mixture.mean).take(lmb.first, 1)
        margin = deviations_inside(settings.area, positions, spread)
        # A track just over the edge stays for as long as detections say that it has not left.
        alive &= margin >= np.where(log_odds > 0, -_OVER_THE_EDGE, 0.0)
    return alive


def _within_limit(alive: Mask, log_odds: Floats, approximations: Counter[str]) -> Mask:
    """End the weakest tracks, so that half of MAX_TRACKS is left for the next round's births."""
    excess = np.count_nonzero(alive) - MAX_TRACKS // 2
    if excess > 0:
        approximations["tracks over the limit"] += int(excess)
        alive[np.where(alive, log_odds, np.inf).argsort()[:excess]] = False
    return alive


def _without_duplicates(
    lmb: Lmb, motion: MotionModel, threshold: float, approximations: Counter[str]
) -> Lmb:
    """Of two present tracks on one target keep the stronger, under the label that lasted longer.

    Sensors that update in parallel can each feed both, and a healed network holds both.
    """
    log_odds = lmb.log_odds()
    rows = (log_odds > 0).nonzero()[0]
    if len(rows) < 2 or threshold == 1:
        return lmb
    rows = rows[(-log_odds[rows]).argsort(kind="stable")]
    leads = lmb.mixture.taken(lmb.first[rows])
    strong, weak, _ = similar_pairs(leads, leads, motion, threshold, approximations)
    ordered = strong < weak
    if not ordered.any():
        return lmb
    strong, weak = rows[strong[ordered]], rows[weak[ordered]]
    # A chain is undone a link a round, so that no label goes to two tracks.
    direct = ~np.isin(strong, weak)
    weak, once = np.unique(weak[direct], return_index=True)
    strong = strong[direct][once]
    records = copied_records(lmb.records)
    records[strong] = combined(records[strong], records[weak])
    alive = np.ones(len(records), bool)
    alive[weak] = False
    return lmb._replace(records=records).with_components(alive[lmb.mixture.track])
