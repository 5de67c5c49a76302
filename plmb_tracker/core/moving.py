"""Tracks in another frame."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

import numpy as np

from plmb_tracker.arrays import Integers
from plmb_tracker.core.boxes import YAW
from plmb_tracker.core.lmb import Lmb, copied_records
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.models.motion import MotionModel
from plmb_tracker.models.poses import wrapped
from plmb_tracker.models.rigid import UNMOVED, Rigid

_Tracks = TypeVar("_Tracks", bound=Tracks)
_LOG_GONE = -100.0  # odds, which are below any `filter.prune`


def moved_tracks(tracks: _Tracks, by: Rigid) -> _Tracks:
    """Return the tracks after a rigid motion."""
    if by == UNMOVED:
        return tracks
    turn = by.rotation(tracks.positions.shape[1])
    of_state = np.kron(np.eye(2), turn)
    return replace(
        tracks,
        positions=by.apply(tracks.positions),
        velocities=tracks.velocities @ turn.T,
        covariances=of_state @ tracks.covariances @ of_state.T,
        yaws=None if tracks.yaws is None else wrapped(tracks.yaws + by.yaw),
    )


def with_tracks_moved(
    lmb: Lmb, labels: Integers, by: Rigid, motion: MotionModel, are_gone: bool = False
) -> Lmb:
    """Return the density with the tracks of these labels moved, or else left to be pruned."""
    records, mixture, entries = copied_records(lmb.records), lmb.mixture, np.eye(motion.state_size)
    is_named = np.isin(records["label"], labels)
    records["box"][is_named, YAW] = wrapped(records["box"][is_named, YAW] + by.yaw)
    position, velocity = motion.position(entries), motion.velocity(entries)
    change = by.rotation(len(position)) - np.eye(len(position))
    turn = entries + position.T @ change @ position + velocity.T @ change @ velocity
    shift, moves = position[:2].T @ by.values[:2], is_named[mixture.track]
    mixture = mixture._replace(
        log_weight=mixture.log_weight + _LOG_GONE * (moves & are_gone),
        mean=np.where(moves, turn @ mixture.mean + shift[:, None], mixture.mean),
        cov=np.where(moves, np.einsum("ij,jkn,lk->iln", turn, mixture.cov, turn), mixture.cov),
    )
    return lmb._replace(records=records, mixture=mixture)
