"""The second half of the update (Proposition 2): the posterior that an association calls for."""

from __future__ import annotations

import numpy as np

from plmb_tracker.arrays import Indices
from plmb_tracker.core import lineage
from plmb_tracker.core.association import Association
from plmb_tracker.core.indexing import rows_of
from plmb_tracker.core.lmb import RECORD, SENSOR_BITS, Lmb, assembled, copied_records, extended
from plmb_tracker.core.pairs import OUTLIER_WIDENING
from plmb_tracker.models.gaussian import conditioned, log_peak, trace
from plmb_tracker.models.motion import MotionModel


def updated(
    prior: Lmb, association: Association, motion: MotionModel, share: float = 1.0
) -> tuple[Lmb, Indices]:
    """Return the posterior of `prior`, a share ω of the whole, and each track's leading detection.

    The leading detection is -1 for a track whose leading component was missed.
    """
    evidence, known = association.evidence, _known_tracks(prior, association, share)
    posterior = _with_newborns(known, association, share)
    leading = np.concatenate((association.detection[known.first], association.newborns.detection))
    hit = (leading >= 0).nonzero()[0]
    if evidence.only_steers is not None:
        steered = prior.records["label"][evidence.only_steers]
        hit = hit[rows_of(posterior.records["label"][hit], steered) < 0]
    posterior.records["seen"][hit] = prior.stamp
    posterior.records["sensors"][hit] |= np.uint64(1 << evidence.sensor % SENSOR_BITS)
    if evidence.birth_deviation is None:
        axes = len(motion.position(prior.mixture.mean))
        posterior.records["noise"][hit] = np.sqrt(trace(evidence.noise[:axes]) / axes)[leading[hit]]
    return posterior, leading


def _known_tracks(prior: Lmb, association: Association, share: float) -> Lmb:
    """A component that took z gets the Kalman update, and N̄(z; h(m), S) on its weight."""
    mixture = prior.mixture.taken(association.source)  # a copy, which is changed in place
    mixture.log_weight[:] += association.log_factor
    hits = (association.detection >= 0).nonzero()[0]
    if len(hits):
        detection, evidence = association.detection[hits], association.evidence
        mean, cov = mixture.mean.take(hits, 1), mixture.cov.take(hits, 2)
        measured, noise = evidence.measured.take(detection, 1), evidence.noise.take(detection, 2)
        expected, cross, spread = evidence.model.projected(mean, cov, measured)
        if evidence.has_outliers is not None:
            noise[:, :, association.is_outlier[hits]] *= OUTLIER_WIDENING
        innovation = measured - expected
        moved, cov, log_fit = conditioned(
            mean, cov, innovation, cross, spread + evidence.persistence * noise
        )
        if evidence.persistence != 1.0:
            log_fit = log_peak(innovation, spread + noise)[0]
        cov, located = evidence.model.settled(mean, moved, cov, share)
        mixture.mean[:, hits], mixture.cov[:, :, hits] = moved, cov
        mixture.log_weight[hits] += log_fit
        tags = mixture.tag[hits] & ~(lineage.UNRANGED * located)
        mixture.tag[hits] = tags | lineage.choice(evidence.sensor, detection)
    return assembled(prior.stamp, prior.records, mixture)


def _with_newborns(lmb: Lmb, association: Association, share: float) -> Lmb:
    """A newborn is a share too: its γ_b and its prior at birth are raised to ω."""
    evidence, newborns = association.evidence, association.newborns
    if not len(born := newborns.detection):  # The caller changes the records in place.
        return lmb._replace(records=copied_records(lmb.records))
    mean, cov = evidence.model.newborn(
        evidence.measured.take(born, 1), evidence.noise.take(born, 2), share
    )
    records = np.zeros(len(born), RECORD)
    records["label"] = np.arange(evidence.next_label, evidence.next_label + len(born))
    records["born"], records["log_birth"] = lmb.stamp, newborns.log_birth
    if evidence.birth_deviation is not None:
        records["noise"] = evidence.birth_deviation[born]
    log_weight = newborns.log_odds + (share - 1.0) * newborns.log_birth
    return extended(lmb, records, log_weight, mean, cov)
