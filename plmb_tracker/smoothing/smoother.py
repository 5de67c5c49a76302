"""Three passes over a recording: the filter's, one backwards, and one that names the tracks."""

from __future__ import annotations

import math
import pickle
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import replace
from tempfile import TemporaryFile
from typing import NamedTuple, TypeVar

import numpy as np

from plmb_tracker.arrays import Array, Mask
from plmb_tracker.core.indexing import rows_of
from plmb_tracker.core.lmb import LOG_CERTAIN, Lmb
from plmb_tracker.core.mixture import Mixture
from plmb_tracker.core.moving import moved_tracks
from plmb_tracker.core.tracks import Tracks, estimate
from plmb_tracker.inputs.timeline.queue import Round
from plmb_tracker.models.constant_velocity import ConstantVelocity, Scales
from plmb_tracker.models.rigid import UNMOVED, Rigid
from plmb_tracker.settings import Settings
from plmb_tracker.smoothing.backward import TRAJECTORY, BackwardPass, Trajectories

# The part of a trajectory that the filter must have shown. It is more where there are scores, since
# the filter then also hides a track for being doubtful, and not only for being unseen.
_LEAST_PART, _LEAST_SCORED_PART = 0.5, 0.7
_LOG_SURE, _LASTING = math.log(100.0), 10  # odds, and rounds
_Item = TypeVar("_Item")


class Filtered(NamedTuple):
    """One round as the filter left it."""

    round: Round
    tracks: Tracks
    posterior: Lmb
    scales: Scales  # of the motion, as learned by then
    to_map: Rigid = UNMOVED  # from the posterior's frame to that of the tracks


def smoothed(rounds: Iterable[Filtered], settings: Settings) -> Iterator[tuple[Round, Tracks]]:
    """Yield each round with its smoothed tracks. Between the passes, the rounds wait on disk."""
    motion, begun = ConstantVelocity(settings), np.zeros(0, TRAJECTORY)
    for round_, causal, held, to_map in last_first(_backwards(rounds, settings)):
        held, begun = _with_beginnings(held, begun)
        records = begun["last"].copy()
        for name in ("seen", "serials", "box_stamps"):
            records[name] = held.rows["now"][name]
        records["box"] = held.rows["box"]
        records["log_real"] = begun["log_real"] / begun["rounds"]
        shown = _are_shown(held.rows, begun)
        each = np.arange(len(records))
        mixture = Mixture(each, begun["log_odds"], held.mean, held.cov, held.rows["regime"])
        lmb = Lmb(causal.stamp, records, mixture, each)
        yield round_, moved_tracks(estimate(lmb, motion, shown, causal.sensors), to_map)


def last_first(items: Iterable[_Item]) -> Iterator[_Item]:
    """Yield the items in reverse, and hold only one in memory at a time."""
    with TemporaryFile() as file:  # it has no name, so nobody else can write what is unpickled
        starts = array("q")
        for item in items:
            starts.append(file.tell())
            pickle.dump(item, file, pickle.HIGHEST_PROTOCOL)
        for start in reversed(starts):
            file.seek(start)
            item = pickle.load(file)
            file.truncate(start)
            yield item


def _are_shown(rows: Array, firsts: Array) -> Mask:
    """Mark the trajectories to write in a round, given their rows of it and their first ones."""
    # What the filter hid for much of its life may be scraps that chance has strung together.
    part = np.where(firsts["last"]["log_real"] < LOG_CERTAIN, _LEAST_SCORED_PART, _LEAST_PART)
    is_whole = firsts["shown_rounds"] >= part * firsts["rounds"]
    is_real = (firsts["log_odds"] > _LOG_SURE) | (firsts["shown_rounds"] >= _LASTING)
    is_real &= firsts["log_real"] >= 0
    return is_real & (is_whole | rows["is_shown"])


def _with_beginnings(held: Trajectories, begun: Array) -> tuple[Trajectories, Array]:
    """Return the trajectories that have been detected by now, and the first row of each."""
    firsts, now = held.rows.copy(), held.rows["now"]
    firsts["last"]["born"] = now["seen"]
    before = rows_of(held.rows["number"], begun["number"])
    firsts[before >= 0] = begun[before[before >= 0]]
    # A birth at a given place is a track before anything detects it.
    rows = ((before >= 0) | (now["seen"] >= now["born"])).nonzero()[0]
    return held.taken(rows), firsts[rows]


def _without_foregrounds(each: Filtered) -> Filtered:
    """Only the filter reads them, and an hour of a lidar's would fill gigabytes."""
    scans = [replace(scan, foreground=None) for scan in each.round.scans]
    return each._replace(round=each.round._replace(scans=scans))


def _backwards(
    rounds: Iterable[Filtered], settings: Settings
) -> Iterator[tuple[Round, Tracks, Trajectories, Rigid]]:
    motion = ConstantVelocity(settings)
    backward = BackwardPass(motion, settings.period_ns)
    for round_, tracks, posterior, scales, to_map in last_first(map(_without_foregrounds, rounds)):
        yield round_, tracks, backward.step(posterior, tracks.ids), to_map
        if round_.follows_restart:
            backward.restart()
        motion.scales = scales
