"""What nodes send each other, and what makes such a message unusable."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from plmb_tracker.core.lmb import LOG_CERTAIN, Lmb
from plmb_tracker.core.share import Share
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.extrinsics.reports import MOST_POINTS, PoseReport
from plmb_tracker.models.gaussian import whitened
from plmb_tracker.models.rigid import UNMOVED
from plmb_tracker.models.scan import MAX_COORDINATE, MAX_STAMP
from plmb_tracker.settings import MAX_COMPONENTS, MAX_TRACKS, Settings

SHARE = "share"  # tracker to its fusion node
FUSED = "fused"  # fusion node to its trackers
EXCHANGE = "exchange"  # between consensus neighbours
CENTRE = ""  # stands for the sensor's name in a node that has no sensor of its own
_LEAST_POWER = 1e-6
_MAX_LOOKS = 10_000
_OLDEST_LOOK = 2 * 86_400 * 10**9  # twice the longest period


class Message(NamedTuple):
    """A density on its way. Its round, channel, sender and iteration identify it."""

    channel: str
    sender: str
    session: int  # changes when the sender restarts or its time jumps back
    share: Share
    iteration: int = 0
    degree: int = 0  # exchange: the sender's live neighbours
    next_share: float = 1.0  # fused: the power of the prior that a tracker takes next
    request: bool = False  # a repeat, which asks the receiver to repeat its side too
    relayed: tuple[Share, ...] = ()  # in a wide network, further densities that go with it
    epoch: int = 0  # grows with each requested reset
    poses: tuple[PoseReport, ...] = ()  # those that are new to this channel

    @property
    def stamp(self) -> int:
        """The end of the round."""
        return self.share.lmb.stamp

    @property
    def dimensions(self) -> int:
        """2 or 3. On the wire, a state is a position and a velocity."""
        return len(self.share.lmb.mixture.mean) // 2

    def among(self, sensors: int) -> Message:
        """Return the message in a team that has grown to this size."""
        relayed = tuple(share.among(sensors) for share in self.relayed)
        return self._replace(share=self.share.among(sensors), relayed=relayed)

    def size(self) -> int:
        """Return the bytes of its numbers in Lmb messages, each of which adds some 200."""
        size, total = self.dimensions, sum(200 + 24 * len(report.points) for report in self.poses)
        component, look = 8 * (2 + 2 * size + size * (2 * size + 1)), 8 * (4 + size) + 2
        for share in (self.share, *self.relayed):
            track = 50 + 76 * bool(np.count_nonzero(share.lmb.records["box_variance"]))
            total += track * len(share.lmb.records) + component * len(share.lmb.mixture.track)
            total += look * len(share.looks) + 8 * len(share.sensor_powers)
        return total


Output = list[Message | Tracks]


def fault_in(message: Message, settings: Settings) -> str | None:
    """Return what makes a message unusable here, if anything. Its arrays' lengths agree."""
    for share in (message.share, *message.relayed):
        if fault := _fault_in_part(message._replace(share=share), settings):
            return fault
    return None if all(_is_sound(each, message) for each in message.poses) else "bad poses"


def _fault_in_part(message: Message, settings: Settings) -> str | None:
    share = message.share
    if message.dimensions != settings.dimensions:
        return "other dimensions"
    # A teammate may not have heard of the latest guests yet.
    if not len(settings.founders) <= len(share.sensor_powers) <= len(settings.sensor_names):
        return "other sensor_names"
    if message.stamp % settings.period_ns or abs(message.stamp) > MAX_STAMP:
        return "other period"
    if not 0 <= message.iteration < settings.network.iterations:
        return "other iterations"
    if not _LEAST_POWER <= message.next_share <= 1 or not _has_sound_powers(share):
        return "bad powers"
    if any(abs(message.stamp - look.stamp) > _OLDEST_LOOK for look in share.looks):
        return "scans of another time"
    return _fault_in_density(share.lmb)


def _is_sound(report: PoseReport, message: Message) -> bool:
    motions = np.array([report.motion, report.correction, report.jumps, report.pose or UNMOVED])
    return bool(
        report.sensor < len(message.share.sensor_powers)
        and len(report.points) == len(report.labels) <= MOST_POINTS
        and report.noise > 0
        and (abs(np.r_[report.points, report.noise, motions[:, 1]]) < 10 * MAX_COORDINATE).all()
        and (abs(abs(motions[:, 0]) - 1) < 1e-6).all()
    )


def _has_sound_powers(share: Share) -> bool:
    limit = 1 + 1e-9
    return (
        _LEAST_POWER <= share.prior_power <= limit
        and bool(((share.sensor_powers >= 0) & (share.sensor_powers <= limit)).all())
        and len(share.looks) <= _MAX_LOOKS
        and all(
            look.sensor < len(share.sensor_powers)
            and 0 <= look.power <= limit
            and 0 <= look.detection <= 1
            and all(abs(value) < MAX_COORDINATE for value in (look.yaw, *look.position.tolist()))
            for look in share.looks
        )
    )


def _fault_in_density(lmb: Lmb) -> str | None:
    records, mixture, cov = lmb.records, lmb.mixture, lmb.mixture.cov
    if not len(records):
        return None
    if len(records) > MAX_TRACKS or np.bincount(mixture.track).max() > MAX_COMPONENTS:
        return "too large"
    numbers = [records[name] for name in ("log_birth", "noise", "votes", "front_votes", "box")]
    spreads = np.hstack((records["box_variance"], records["box_drift"]))
    if not ((spreads >= 0).all() and (abs(records["log_real"]) <= LOG_CERTAIN).all()):
        return "values out of range"
    numbers += [spreads, mixture.log_weight, mixture.mean]
    bounded = all(np.abs(values).max() < 10 * MAX_COORDINATE for values in numbers)
    if not (bounded and np.abs(cov).max() < MAX_COORDINATE**2):
        return "values not finite"
    with np.errstate(all="ignore"):
        if not (np.log(whitened(cov)[1]).sum(axis=0) > -40.0 * len(cov)).all():
            return "covariance not positive definite"
    labels = np.sort(records["label"])
    if labels[0] < 0 or (labels[1:] == labels[:-1]).any():
        return "labels repeated"
    return None
