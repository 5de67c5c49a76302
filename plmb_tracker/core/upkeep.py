"""What happens to the whole posterior at the end of a round: pruning, merging and confirming."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from plmb_tracker.core.attributes import combined
from plmb_tracker.core.lmb import Lmb, joined_records
from plmb_tracker.core.matching import similar_pairs
from plmb_tracker.core.mixture import distinct
from plmb_tracker.models.birth import deviations_inside
from plmb_tracker.settings import MAX_TRACKS, Settings

_SPREAD_IN_NOISES = 20.0
_OVER_THE_EDGE = 2.0  # deviations


def tidied(lmb: Lmb, settings: Settings, approximations: Counter[str]) -> Lmb:
    """Return the posterior that is reported and carried into the next round."""
    options, odds = settings.filter, lmb.log_odds()
    least = max(settings.sensor.noise, settings.birth.speed * settings.period / 4)
    spread = options.max_spread or _SPREAD_IN_NOISES * np.maximum(lmb.records["noise"], least)
    alive = odds >= math.log(options.prune)
    alive &= lmb.position_variances() <= lmb.dimensions * spread**2
    if settings.area:
        margin = deviations_inside(settings.area, lmb.mixture.mean, lmb.mixture.cov)[lmb.first]
        # A track just over the edge stays for as long as detections say that it has not left.
        alive &= margin >= np.where(odds > 0, -_OVER_THE_EDGE, 0.0)
    # Half the limit is left for the births of the next round.
    excess = np.count_nonzero(alive) - MAX_TRACKS // 2
    if excess > 0:
        approximations["tracks over the limit"] += int(excess)
        alive[np.where(alive, odds, np.inf).argsort()[:excess]] = False
    records = joined_records(lmb.records)
    records["confirmed"] |= odds > -math.log(options.confirm)
    lmb = Lmb(lmb.stamp, records, lmb.mixture, lmb.first)
    keep = distinct(lmb.mixture, lmb.first, options.merge) & alive[lmb.mixture.track]
    return _without_duplicates(lmb.with_components(keep), options.duplicate, approximations)


def _without_duplicates(lmb: Lmb, threshold: float, approximations: Counter[str]) -> Lmb:
    """Of two present tracks on one target keep the stronger, under the label that lasted longer.

    Sensors that update in parallel can each feed both, and a healed network holds both.
    """
    odds = lmb.log_odds()
    rows = (odds > 0).nonzero()[0]
    if len(rows) < 2 or threshold == 1:
        return lmb
    rows = rows[(-odds[rows]).argsort(kind="stable")]
    leads = lmb.mixture.taken(lmb.first[rows])
    strong, weak, _ = similar_pairs(leads, leads, threshold, approximations)
    ordered = strong < weak
    if not ordered.any():
        return lmb
    strong, weak = rows[strong[ordered]], rows[weak[ordered]]
    # A chain is undone a link a round, so that no label goes to two tracks.
    direct = ~np.isin(strong, weak)
    weak, once = np.unique(weak[direct], return_index=True)
    strong = strong[direct][once]
    records = joined_records(lmb.records)
    records[strong] = combined(records[strong], records[weak])
    alive = np.ones(len(records), bool)
    alive[weak] = False
    return Lmb(lmb.stamp, records, lmb.mixture, lmb.first).with_components(alive[lmb.mixture.track])
