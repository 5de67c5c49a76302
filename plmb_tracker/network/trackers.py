"""The nodes that take scans: the sequential tracker, and a sensor's tracker in a network."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plmb_tracker.core.lmb import Lmb, empty_lmb
from plmb_tracker.core.moving import moved_tracks
from plmb_tracker.core.predict import predicted
from plmb_tracker.core.relay import detected
from plmb_tracker.core.share import Share
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.errors import InputError
from plmb_tracker.extrinsics.own_poses import OwnPoses
from plmb_tracker.filter.round import Progress, RoundFilter
from plmb_tracker.lifecycle.reporting import believed_tracks
from plmb_tracker.models.cleaning import cleaned
from plmb_tracker.models.constant_velocity import Scales
from plmb_tracker.models.rigid import Rigid
from plmb_tracker.models.scan import Scan, detection_count
from plmb_tracker.network.messages import CENTRE, FUSED, SHARE, Message, Output
from plmb_tracker.network.node import Address, Link, Node
from plmb_tracker.network.topology import first_shares, relays
from plmb_tracker.outputs.plausibility import Plausibility
from plmb_tracker.sensor.findings import Findings, described, warnings

_MAX_FEEDBACK = 16


class SequentialTracker(Node):
    """One filter that takes every scan of its sensors in time order.

    With `output.each_scan` its rounds and posteriors are the same, and the reports come sooner.
    """

    def _forget(self) -> None:
        self._open_round: int | None = None  # whose first scans have been applied
        super()._forget()

    def _forget_tracks(self) -> None:
        super()._forget_tracks()
        self._filter = RoundFilter(self.current, self._name, self.approximations)
        self.own_poses = OwnPoses(self.current, self._filter, self.poses)
        self._plausibility = Plausibility(self.current)
        self._posterior: Lmb | None = None
        self._progress: Progress | None = None
        self._scans: list[Scan] = []  # of the open round
        # What is left of this round would give labels that its first part has used.
        self._spent_round = self._open_round

    @property
    def sensors(self) -> tuple[str, ...]:
        """Its own sensor, or all if it has none of its own."""
        return (self._name,) if self._name else self._settings.sensor_names

    def deadline(self) -> int | None:
        """Return when a round closes, or the next scan has waited long enough for earlier ones."""
        early = self.timeline.scan_deadline() if self._settings.output.each_scan else None
        times = (self.timeline.round_deadline(), early)
        return min((time for time in times if time is not None), default=None)

    def status(self) -> dict[str, str | float]:
        """Return the node's state, with what it has learned of each sensor."""
        poses = {f"{name} corrected pose": str(p) for name, p in self.own_poses.found().items()}
        return super().status() | described(self.findings()) | poses

    def warnings(self) -> list[str]:
        """Return what the findings and the latest tracks show to be wrong."""
        found = warnings(self.findings()) + self._plausibility.warnings()
        return self.own_poses.warnings() + found

    def findings(self) -> Findings:
        """Return what has been learned so far."""
        findings = self._filter.findings()
        for name, pose in self.own_poses.sensors.items():  # Its own doubles are no match.
            own = findings.sensors[name]
            findings.sensors[name] = own._replace(matched=min(own.matched, pose.met))
        return findings

    def knowledge(self) -> tuple[Lmb, Scales, Rigid]:
        """Return the last posterior, the motion's scales, and the way from its frame to the map."""
        assert self._posterior is not None
        return self._posterior, self._filter.learner.motion.scales, self.to_own_frame

    def step(self, end: int, scans: Sequence[Scan]) -> Output:
        """Run a round, or what is left of it."""
        output = self._applied(end, scans)
        progress = self._progress or Progress(self._prior(end, end))
        self.own_poses.end_round(end)
        tracks = self._close(self._filter.ended(progress, end))
        self._check(self._scans)
        self._progress, self._scans = None, []
        self.rounds += 1
        # Where each scan is reported, a round is so only while none come, so that silence shows.
        each_scan = self._settings.output.each_scan
        if not each_scan or (not progress.looks and self.timeline.is_silent()):
            output.append(tracks)
        return output

    def _advance(self) -> Output:
        output: Output = []
        while True:
            if self._settings.output.each_scan and (early := self.timeline.pop_early(self._ticked)):
                output += self._applied(early.end, early.scans)
            elif closed := self.timeline.pop(self._ticked):
                output += self.step(closed.end, closed.scans)
            else:
                return output

    def _applied(self, end: int, scans: Sequence[Scan]) -> Output:
        """Apply a round's next scans. Those that share a stamp share a report."""
        scans = [] if end == self._spent_round else self._cleaned(scans)
        self._scans, self._open_round = [*self._scans, *scans], end
        output: Output = []
        for stamp, together in itertools.groupby(scans, lambda scan: scan.stamp):
            progress = self._progress or Progress(self._prior(end, stamp))
            self._progress = self._filter.advanced(progress, list(together))
            if self._settings.output.each_scan:
                tracks = self._reporter.preview(*self._progress[:2], self._filter.context)
                output.append(moved_tracks(tracks, self.own_poses.to_map()))
        return output

    def _cleaned(self, scans: Sequence[Scan]) -> list[Scan]:
        """Leave out bad scans and bad detections, and count them. Place the others."""
        usable = []
        for given in scans:
            try:
                scan, rejected = cleaned(given, self._settings.dimensions)
            except InputError:
                self.drops.add_scan(given.sensor, "bad scans")
                continue
            if rejected > detection_count(scan):  # so many that the scan is as good as lost
                self.drops.add_scan(scan.sensor, "bad detections", rejected)
            elif rejected:
                self.drops["bad detections"] += rejected
            usable.append(scan)
        return self.own_poses.placed(usable)

    def _prior(self, end: int, stamp: int) -> Lmb:
        size = self._filter.context.motion.state_size
        previous = self._posterior or empty_lmb(end - self._timing.period, size)
        return self._filter.prior(previous, end, stamp)

    def _close(self, whole: Share) -> Tracks:
        self._posterior, tracks = self._closed(whole, self._filter.context)
        return tracks

    def _check(self, scans: Sequence[Scan]) -> None:
        """Compare the scans of the round that has just closed with its posterior."""
        if self.is_live and self._posterior is not None and self._plausibility.add(scans):
            self._plausibility.check(believed_tracks(self._posterior, self._filter.context))


class _Sent(NamedTuple):
    """A share that waits for its feedback."""

    message: Message
    scans: Sequence[Scan]
    progress: Progress  # which has the whole too, in case none comes
    deadline: int


class SensorTracker(SequentialTracker):
    """Updates its share of the fused prior, and goes on alone while its fusion node is away."""

    _channels = (SHARE,)

    def _forget_tracks(self) -> None:
        super()._forget_tracks()
        self._prior_power = first_shares(self._settings)[self._name]
        self._sent: _Sent | None = None
        self._feedback: dict[int, Message] = {}

    @property
    def subscribes(self) -> list[Address]:
        """Its fusion node."""
        return [(FUSED, self._name if self._settings.mode == "consensus" else CENTRE)]

    def deadline(self) -> int | None:
        """Return when a round closes, the share is repeated or the wait for feedback ends."""
        return min(self._sent.deadline, self._repeat_at) if self._sent else super().deadline()

    def step(self, end: int, scans: Sequence[Scan]) -> Output:
        """Return the share of a round. The last one must have been settled."""
        self._adopt(end - 1)
        scans, power = self._cleaned(scans), self._prior_power
        prior = self._prior(end, scans[0].stamp if scans else end)
        begun = Progress(prior.power(power), (), power, lambda: prior)
        progress = self._filter.advanced(begun, scans)
        share = self._filter.ended(progress, end)
        alone = self.own_poses.end_round(end)
        message = self._message(SHARE, share)
        if relays(self._settings):
            at_end = predicted(prior, end, self._filter.context.motion)
            relayed = (Share(at_end, 1.0, np.zeros_like(share.sensor_powers)),)
            message = message._replace(share=detected(share, self._timing.period), relayed=relayed)
        # The wait for the last round's feedback counts too, or the delays would add up.
        due = min(self.timeline.now, self.timeline.overdue_at(end))
        self._sent = _Sent(message, scans, progress, due + self._timing.feedback)
        self.rounds += 1
        return [self._awaiting_answer(message), *alone * (self._settings.mode == "consensus")]

    def _take_message(self, message: Message, link: Link) -> Output:
        stamp = message.stamp
        restarted, link.session = link.session != message.session, message.session
        if not self.timeline.admits_round(stamp, restarted):
            self.drops["messages from another time"] += 1
            return []
        if self._predates_reset(message):
            return []
        # Feedback for a round before the posterior's would undo the scans since.
        held = None if self._posterior is None else self._posterior.stamp
        if self._timing.readmits(stamp, held):
            link.alive = True
        if stamp in self._feedback or stamp == link.newest:
            self.drops["repeated messages"] += 1
        elif held is not None and stamp < held:
            self.drops["late messages"] += 1
        else:
            link.newest = stamp
            self._feedback[stamp] = message
            if len(self._feedback) > _MAX_FEEDBACK:
                del self._feedback[min(self._feedback)]
        return []

    def _advance(self) -> Output:
        output: Output = []
        while self._settle(output) and (closed := self.timeline.pop(self._ticked)):
            output += self.step(closed.end, closed.scans)
        return output

    def _settle(self, output: Output) -> bool:
        """End the round in flight with its feedback, or alone. Return False to go on waiting."""
        sent = self._sent
        if sent is None:
            return True
        stamp, fusion = sent.message.stamp, self._links[self.subscribes[0]]
        if stamp in self._feedback:
            self._adopt(stamp)
        elif any(later > stamp for later in self._feedback):
            self._close(self._filter.ended(sent.progress.as_whole(), stamp))
        elif self._ticked >= sent.deadline or not fusion.alive:
            fusion.alive = False
            output.append(self._close(self._filter.ended(sent.progress.as_whole(), stamp)))
        else:
            output += self._repeated(sent.message)
            return False
        self._check(sent.scans)
        self._sent = None
        return True

    def _adopt(self, latest: int) -> None:
        """Replace the posterior by the newest feedback for a round up to `latest`."""
        for stamp in sorted(stamp for stamp in self._feedback if stamp <= latest):
            message = self._feedback.pop(stamp)
            if self._posterior is None or stamp >= self._posterior.stamp:
                self._posterior, self._prior_power = message.share.lmb, message.next_share
                self._filter.hear_of(message.share)
