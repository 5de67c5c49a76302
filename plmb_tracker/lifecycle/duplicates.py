"""Merging two tracks that follow one target."""

from __future__ import annotations

import math

import numpy as np

from plmb_tracker.arrays import Indices, Mask, Records
from plmb_tracker.core.attributes import combined, may_be_one
from plmb_tracker.core.boxes import along_sides
from plmb_tracker.core.context import Context
from plmb_tracker.core.gating import near_pairs
from plmb_tracker.core.lineage import is_unranged
from plmb_tracker.core.lmb import Lmb, copied_records
from plmb_tracker.core.matching import similar_pairs
from plmb_tracker.core.mixture import Mixture
from plmb_tracker.models.gaussian import log_peak
from plmb_tracker.models.motion import STILL, velocity_cov
from plmb_tracker.models.scan import MAX_STAMP

_STILL_DUPLICATE = 0.9  # similarity; it is higher since things that stand may stand close together
_DISAGREEMENT = 4.0  # deviations of their noise, by which two sensors may differ on one target
_LOG_SAME_VELOCITY = math.log(0.05)  # Two estimates of one velocity fit better 19 times in 20.


def without_duplicates(lmb: Lmb, context: Context) -> Lmb:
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
    if settings.is_learning:
        # Two that coast grow alike only because both grow vague, so one must have been detected.
        is_seen = lmb.records["seen"][rows] > lmb.stamp - settings.period_ns
        if len(strong):
            still = leads.tag[strong] & leads.tag[weak] & STILL > 0
            is_close = log_similarity > math.log(_STILL_DUPLICATE)
            is_one = np.where(still, is_close, is_seen[strong] | is_seen[weak])
            is_one &= may_be_one(lmb.records.take(rows[strong]), lmb.records.take(rows[weak]))
            strong, weak = strong[is_one], weak[is_one]
        if not len(strong):  # Both tests together could give one pair in both orders.
            strong, weak = _companions(lmb.records.take(rows), leads, is_seen, context)
    strong, weak = rows[strong], rows[weak]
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
    # The weaker one's sensors may begin it again, and must then still count as strangers.
    records["sensors"][weak] = 0
    records[strong] = combined(records[strong], records[weak], -MAX_STAMP)
    alive = np.ones(len(records), bool)
    alive[weak] = False
    return lmb._replace(records=records).with_components(alive[lmb.mixture.track])


def _companions(
    records: Records, leads: Mixture, is_seen: Mask, context: Context
) -> tuple[Indices, Indices]:
    """Return pairs of a confirmed track and another view of its target, which moves along with it.

    That is a track with no size within its solid box, as when a radar has followed a car's rear
    before a lidar came to see the whole. Or it is a weaker one nearby that only other sensors have
    detected: each sensor has then kept to its own track, and never learned how far they differ.
    """
    motion, none = context.motion, np.empty(0, np.intp)
    boxes, noise, sensors = records["box"], records["noise"], records["sensors"]
    is_confirmed, is_point = records["confirmed"], boxes[:, 0] == 0
    is_solid = is_confirmed & (boxes[:, 2] > 0)
    share_a_sensor = np.bitwise_and.reduce(sensors[is_confirmed]) > 0
    if share_a_sensor and not (np.count_nonzero(is_solid) and np.count_nonzero(is_point)):
        return none, none
    places, sides = motion.position(leads.mean)[:2], boxes[:, :2] * is_solid[:, None]
    reach = sides.max(axis=1) + _DISAGREEMENT * np.hypot(noise, noise.max())
    i, j = near_pairs(places, reach**2, places, context.approximations)
    are_strangers = (i < j) & (sensors[i] & sensors[j] == 0) & is_confirmed[i] & is_confirmed[j]
    are_strangers &= leads.tag[i] & leads.tag[j] & STILL == 0  # Posts may stand close together.
    may_fit = (are_strangers | (is_solid[i] & is_point[j])) & (is_seen[i] | is_seen[j])
    if not len(pairs := may_fit.nonzero()[0]):
        return none, none
    i, j = i[pairs], j[pairs]
    offsets = abs(along_sides((places[:, j] - places[:, i]).T, boxes[i]))
    is_near = np.hypot(*offsets.T) < _DISAGREEMENT * np.hypot(noise[i], noise[j])
    is_within = (offsets < sides[i] / 2 + noise[j, None]).all(axis=1) & is_solid[i] & is_point[j]
    slip, cov = leads.mean[:, i] - leads.mean[:, j], leads.cov[:, :, i] + leads.cov[:, :, j]
    log_fit = log_peak(motion.velocity(slip), velocity_cov(motion, cov))[0]
    is_one = (is_within | (are_strangers[pairs] & is_near)) & may_be_one(records[i], records[j])
    is_one &= log_fit > _LOG_SAME_VELOCITY
    return i[is_one], j[is_one]
