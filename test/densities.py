"""Densities that are written out track by track, for tests of one step of the filter."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from plmb_tracker.core.context import Context
from plmb_tracker.core.lmb import LOG_CERTAIN, RECORD, assembled
from plmb_tracker.core.mixture import Mixture
from plmb_tracker.models.constant_velocity import ConstantVelocity
from plmb_tracker.sensor.statistics import Outcome, TrackStatistics
from plmb_tracker.settings import Settings

SECOND = 10**9
NOW = 100  # s


def settings_of(changes=()):
    """Return the defaults with rounds of one second, so that times count rounds."""
    return Settings.from_dict({"period": 1.0} | dict(changes))


MOTION = ConstantVelocity(settings_of())


def context_of(settings=None, motion=MOTION):
    return Context(motion, settings or settings_of(), Counter())


@dataclass
class Track:
    """A track and its leading component. Times are in seconds, and `others` are components."""

    x: float = 0.0
    y: float = 0.0
    vx: float = 0.0
    vy: float = 0.0
    variance: object = 1.0  # one for all four entries, or one for each
    log_odds: float = 5.0
    tag: int = 0
    label: int | None = None  # None numbers the tracks from 1
    born: float = 0.0
    seen: float = NOW
    confirmed: bool = True
    noise: float = 1.0
    log_birth: float = -8.0
    category: str = ""
    votes: float = 0.0
    size: tuple = (0.0, 0.0, 0.0)
    log_real: float = LOG_CERTAIN
    sensors: int = 1  # a bit for each
    others: list = field(default_factory=list)


def records_of(*tracks):
    records = np.zeros(len(tracks), RECORD)
    for row, track in enumerate(tracks):
        for name in ("confirmed", "noise", "log_birth", "category", "votes", "log_real", "sensors"):
            records[name][row] = getattr(track, name)
        records["box"][row, :3] = track.size
        records["box_stamps"][row] = track.seen * SECOND * any(track.size)
        records["box_variance"][row, :3] = 0.09 * (np.array(track.size) > 0)
        records["label"][row] = row + 1 if track.label is None else track.label
        records["born"][row], records["seen"][row] = track.born * SECOND, track.seen * SECOND
    return records


def density(*tracks, now=NOW):
    rows = [row for row, track in enumerate(tracks) for _ in range(1 + len(track.others))]
    parts = [part for track in tracks for part in (track, *track.others)]
    mixture = Mixture(
        np.array(rows, np.intp),
        np.array([part.log_odds for part in parts], float),
        np.array([(part.x, part.y, part.vx, part.vy) for part in parts], float).reshape(-1, 4).T,
        np.array([np.eye(4) * part.variance for part in parts]).reshape(-1, 4, 4).T,
        np.array([part.tag for part in parts], np.int64),
    )
    return assembled(round(now * SECOND), records_of(*tracks), mixture)


def prior_tracks(*tracks, last_scan=NOW - 1, **statistics):
    """Return the tracks as a sensor's model sees them, with what it has recorded of each."""
    prior = TrackStatistics(MOTION).of(density(*tracks), round(last_scan * SECOND))
    for name, values in statistics.items():
        prior.statistics[name] = values
    return prior


def outcome_of(*detections):
    """Return the outcome in which each track took this detection, or none for -1."""
    taken = np.array(detections, np.intp)
    tracks = (taken >= 0).nonzero()[0]
    return Outcome(taken >= 0, tracks, taken[tracks], taken[tracks])


def labels_in(lmb):
    return lmb.records["label"].tolist()
