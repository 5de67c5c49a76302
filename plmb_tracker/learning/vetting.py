"""Whether a track is of a real object. A false detection can recur, and only its scores tell."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from plmb_tracker.arrays import Array, Floats, Indices, Mask
from plmb_tracker.core.lineage import DOUBTED
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.learning.notes import Known
from plmb_tracker.models.motion import MotionModel

_VOUCHED = 0.5  # the belief that a new track needs; a confirmed one needs only some
_MOST_BELIEF = 10.0  # so that many weak scores in a row can still undo it
# False detections that recur stand still. So what has been detected this often and moves is real.
_PROVEN_HITS, _MOVING = 20, 3.0  # the latter in deviations of the velocity


class Doubts(NamedTuple):
    """The verdict of a sensor with scores: the detections whose track they speak against."""

    detections: Mask

    def mark(self, posterior: Lmb, leading: Indices, power: float) -> None:  # noqa: ARG002
        """Set or lift the doubt, in place, on each track that took a `leading` detection."""
        tag = posterior.mixture.tag
        if np.count_nonzero(self.detections) or np.count_nonzero(tag & DOUBTED):
            detection = leading[posterior.mixture.track]
            hit = (detection >= 0).nonzero()[0]
            tag[hit] = tag[hit] & ~DOUBTED | DOUBTED * self.detections[detection[hit]]


class Vouchers(NamedTuple):
    """The verdict of a camera beside such a sensor: the known tracks that it sees too."""

    tracks: Mask

    def mark(self, posterior: Lmb, leading: Indices, power: float) -> None:  # noqa: ARG002
        """Lift the doubt on those, in place. The camera's own newborns begin in doubt."""
        track, tag = posterior.mixture.track, posterior.mixture.tag
        # A doubt lasts only if all shares have it, so a share abstains by having it.
        tag[(track >= len(self.tracks)) | (power < 1.0)] |= DOUBTED
        tag[np.isin(track, self.tracks.nonzero()[0])] &= ~DOUBTED


Verdict = Doubts | Vouchers


def doubted_detections(
    notes: Array,
    rows: Indices,
    taken: Indices,
    margins: Floats,
    known: Known,
    motion: MotionModel,
    last_scan: int,
) -> Indices:
    """Add the scores' margins to the tracks that took them. Return those of doubted tracks.

    `rows` of the `notes` took the detections `taken`: first known tracks, and then newborns.
    """
    belief = notes["belief"][rows] = np.clip(
        notes["belief"][rows] + margins[taken], 0, _MOST_BELIEF
    )
    doubted = belief < _VOUCHED
    prior, tracks = known.prior, rows[rows < len(known.notes)]
    leads, old = prior.first[tracks], slice(len(tracks))
    spread = motion.velocity(motion.velocity(prior.mixture.cov).swapaxes(0, 1)).trace()[leads]
    moves = (known.velocities[tracks] ** 2).sum(axis=1) > _MOVING**2 * spread
    by_others = (prior.records["seen"][tracks] > last_scan) & (
        prior.mixture.tag[leads] & DOUBTED == 0
    )
    doubted[old] &= ~(
        (moves & (notes["hits"][tracks] >= _PROVEN_HITS))
        | (prior.records["confirmed"][tracks] & (belief[old] > 0))
        | by_others
    )
    # A known track's detection may start a newborn as well, and the known one decides.
    doubted[len(tracks) :] &= ~np.isin(taken[len(tracks) :], taken[old])
    return taken[doubted]
