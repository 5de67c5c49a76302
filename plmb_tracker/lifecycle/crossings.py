"""Telling targets from ghosts where only two cameras see them, so that any two rays may cross.

Within a round the rays fit every pairing alike, and the filter keeps the one that it met first.
Over seconds they do not: a ghost's path bends where those of its two targets are straight.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from plmb_tracker.arrays import Array, Indices, Integers, Mask
from plmb_tracker.core.assignment import best_matching
from plmb_tracker.core.boxes import sizes_of
from plmb_tracker.core.context import Context
from plmb_tracker.core.indexing import least, rows_of
from plmb_tracker.core.lineage import hits_by, regime
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.core.marginals import max_marginals
from plmb_tracker.models.area import corners
from plmb_tracker.models.motion import position_cov
from plmb_tracker.models.view import Look

_STEP = 5  # rounds between samples of a track's rays, over which its errors are renewed
_LAGS = (0, 1, 2, 3, 5, 8, 12, 18)  # samples on each side, between which a path may be straight
_SAMPLES = 4 * _LAGS[-1]
_DEVIATIONS = 2.0  # of a track, within which a path is straight and a crossing is its own
_SURE = 5.0  # log possibility of a pairing over all others, from which it is reported
_BETTER = 0.5  # and over the filter's own, from which it replaces that
_SHARPEST = 5.0  # the most that one bend costs, since real targets turn too
_PAIRED = 2 * _SURE  # of any crossing, over two targets that only one camera sees each
_LINGERING = 3  # samples in line, after which two rays are no longer told apart by their rates
_MOST_TRACKS = 30  # of two cameras; more rays lie too close together to be told apart
_NEW, _AMBIGUOUS, _UNOPPOSED, _PROVEN = range(4)


class Crossings:
    """Weighs every way of pairing two cameras' rays, and moves the tracks to the best."""

    def __init__(self, sensors: Sequence[int], dimensions: int) -> None:
        self.sensors = sensors
        self._labels, self._verdicts = np.empty(0, np.int64), np.array([_NEW])
        self._votes: list[tuple[Integers, Array]] = []  # 1 for a camera's hit, -1 for its miss
        # The cameras' places and each track's rays, as (samples, cameras, d, 1 or tracks). A ray is
        # NaN while its camera does not see it.
        self._origins, self._rays = (np.empty((0, len(sensors), dimensions, n)) for n in (1, 0))

    def is_held(self, lmb: Lmb) -> Mask:
        """Mark the tracks that may be ghosts."""
        is_open = self._verdicts[rows_of(lmb.records["label"], self._labels)] < _UNOPPOSED
        return is_open & ~sizes_of(lmb.records).any(axis=1)  # The ground gave a size, and a range.

    def resolved(self, lmb: Lmb, cameras: Sequence[Look], context: Context) -> Lmb:
        """Take a round's posterior and each camera's last look. Return it with its rays paired."""
        labels, tags = lmb.records["label"], np.append(lmb.mixture.tag[lmb.first], 0)
        scanned = [[look.stamp > lmb.stamp - context.settings.period_ns] for look in cameras]
        hits = np.array([hits_by(tags, [sensor]) for sensor in self.sensors])
        self._votes.append((labels, 2 * hits - scanned))
        if len(self._votes) < _STEP:
            return lmb
        seen = np.sum([votes[:, rows_of(labels, then)] for then, votes in self._votes], axis=0) > 0
        origins = np.array([look.position for look in cameras])[:, :, None]
        offsets = context.motion.position(lmb.mixture.mean)[:, lmb.first] - origins
        now = np.divide(offsets, _length(offsets), out=offsets * np.nan, where=seen[:, None])
        before = rows_of(labels, self._labels)
        past = np.insert(self._rays, len(self._labels), np.nan, axis=3)[..., before]
        self._rays = np.concatenate((past, [now]))[-_SAMPLES:]
        self._origins = np.concatenate((self._origins, [origins]))[-_SAMPLES:]
        verdicts, witnesses = self._verdicts[before], seen.sum(axis=0)
        was_proven = verdicts == _PROVEN
        verdicts[(verdicts == _NEW) & lmb.records["confirmed"]] = _UNOPPOSED
        verdicts[witnesses > 2] = _PROVEN
        witnesses[sizes_of(lmb.records).any(axis=1)] = 0
        keep = np.ones(len(lmb.mixture.track), bool)
        lmb = lmb._replace(mixture=lmb.mixture.taken(keep.nonzero()[0]))  # a copy, to be changed
        for pair in np.array(sorted(set(map(tuple, seen.T[witnesses == 2].tolist())))):
            rows = (seen[pair].any(axis=0) & ~seen[~pair].any(axis=0)).nonzero()[0]
            present = rows[lmb.log_odds()[rows] > 0]
            verdicts[rows[witnesses[rows] == 2]] = _AMBIGUOUS
            if 0 < len(present) <= _MOST_TRACKS:
                sure, outdated = self._paired(lmb, pair, present, was_proven[present], context)
                # Rays that have no track yet may be the true partners of one that has just begun.
                is_early = (len(present) < len(rows)) & ~was_proven[sure]
                verdicts[sure[~is_early]], keep[outdated] = _PROVEN, False
        self._labels, self._verdicts, self._votes = labels, np.append(verdicts, _NEW), []
        return lmb.with_components(keep)

    def _paired(
        self, lmb: Lmb, cameras: Mask, rows: Indices, was_proven: Mask, context: Context
    ) -> tuple[Indices, Indices]:
        """Move tracks in place. Return those that are sure, and the outdated components."""
        mixture, motion, leads = lmb.mixture, context.motion, lmb.first[rows]
        rays, origins = self._rays[:, cameras][..., rows], self._origins[:, cameras]
        cov = _DEVIATIONS**2 * position_cov(motion, mixture.cov)[:, :, leads]
        ranges = _length(motion.position(mixture.mean)[:, leads] - origins[-1])[:, 0]
        across = cov.trace() - np.einsum("cin,ijn,cjn->cn", rays[-1], cov, rays[-1])
        variance, is_own = np.nanmedian(across / ranges**2), np.eye(len(rows), dtype=bool)
        apart = ((rays[..., None] - rays[..., None, :]) ** 2).sum(axis=2)
        in_line = (apart < 4 * variance).any(axis=1)  # Each may be off by its deviations.
        # Two tracks that linger in line with a camera may exchange rays, whatever their past says.
        mixed = (in_line[::-1].cumsum(axis=0)[::-1] >= _LINGERING) & ~is_own
        with np.errstate(all="ignore"):
            places, gains = _crossings(origins, rays, variance, mixed)
        if context.settings.area:
            low, high = (corner[..., None] for corner in corners(context.settings.area))
            gains[((places[-1] < low) | (places[-1] > high)).any(axis=0) & ~is_own] = np.nan
        # What was proven stays so beside a newcomer, and while the targets stand.
        gains -= ((was_proven[:, None] | was_proven) & ~is_own & ~mixed[0]) * (_SURE / 2 + _BETTER)
        i, j = (gains > -_PAIRED).nonzero()
        total = _PAIRED + gains[i, j]
        best = best_matching(i, j, total, context.approximations)
        total += max_marginals(i, j, total, gains.shape, context.approximations)[0]
        rivals = ~(_length(places[-1][:, i, j] - places[-1][:, i, i])[0] ** 2 < cov.trace()[i])
        lead = total + np.minimum(least(i[rivals], -total[rivals], len(rows)), 0.0)[i]
        stays = i[best] == j[best]
        sure = rows[i[best[stays & (lead[best] > _SURE)]]]
        i, j = i[best[~stays]], j[best[~stays]]
        changed = np.union1d(i, j)
        if len(places) < 2 or gains[i, j].sum() < _BETTER:
            return sure, rows[:0]
        moved, entries = leads[i], np.eye(motion.state_size)
        speeds = np.nan_to_num(places[-1] - places[-2])[:, i, j] / (_STEP * context.settings.period)
        mixture.mean[:, moved] = motion.position(entries).T @ places[-1][:, i, j]
        mixture.mean[:, moved] += motion.velocity(entries).T @ speeds
        mixture.cov[:, :, moved] *= _DEVIATIONS**2
        mixture.tag[moved] -= regime(mixture.tag[moved])
        self._rays[:, cameras.nonzero()[0][1]][..., rows[i]] = rays[:, 1][..., j]
        return sure, np.setdiff1d(np.isin(mixture.track, rows[changed]).nonzero()[0], moved)


def _crossings(origins: Array, rays: Array, variance: float, mixed: Array) -> tuple[Array, Array]:
    """Return where each track's first ray met each one's second, and the log gain of that pairing.

    The gain is over the tracks' own pairings, and NaN where the rays do not meet now. The
    samples of a pairing that are `mixed` do not count.
    """
    origins, ends = origins[..., None], (rays[:, 0, :, :, None], rays[:, 1, :, None])
    rays = np.stack(np.broadcast_arrays(*ends), axis=1)  # (samples, 2, d, tracks, tracks)
    cos = (rays[:, :1] * rays[:, 1:]).sum(axis=2, keepdims=True)
    along = (rays * (origins[:, ::-1] - origins)).sum(axis=2, keepdims=True)
    ranges = (along + cos * along[:, ::-1]) / (1 - cos**2)
    places = (origins + ranges * rays).mean(axis=1)
    places = np.where(mixed[:, None], np.nan, places)
    gains = np.where((ranges[-1] > 0).all(axis=(0, 1)), 0.0, np.nan)
    means, spanned = places, 1
    for lag in _LAGS:
        if lag > 2 * spanned:  # Means over samples show a fainter bend.
            means, spanned = (means[spanned:] + means[:-spanned]) / 2, 2 * spanned
        # Successive bends of one lag overlap, and old ones may be from before two rays were mixed.
        ages = np.arange(min(len(means) - 2 * lag, 3 * lag + 3))
        weights, middle = np.exp(-ages / max(lag, 1)) / max(lag, 1) ** 0.5, -1 - lag - ages
        straight = (means[middle - lag] + means[middle + lag])[:, None] / 2 - origins[middle]
        actual = _unit(means[middle, None] - origins[middle]) if lag else rays[middle]
        misses = ((_unit(straight) - actual) ** 2).sum(axis=(1, 2))
        # The cost grows only as the log, since nobody knows how straight the targets go.
        costs = np.minimum(np.log1p(misses * spanned / variance), _SHARPEST)
        own = costs.diagonal(axis1=1, axis2=2)
        usual = (np.fmin(own[:, None], own[..., None]) + np.fmax(own[:, None], own[..., None])) / 2
        gains += np.tensordot(weights, np.nan_to_num(usual - costs), 1)
    return places, gains


def _length(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=-2, keepdims=True)


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=2, keepdims=True)
