"""What all nodes have in common: the calls that drive them, and their links to other nodes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from plmb_tracker.arrays import Mask
from plmb_tracker.core.context import Context
from plmb_tracker.core.lmb import Lmb
from plmb_tracker.core.moving import moved_tracks
from plmb_tracker.core.share import Share
from plmb_tracker.core.tracks import Tracks
from plmb_tracker.extrinsics.reports import Reports
from plmb_tracker.inputs.timeline.timeline import Timeline
from plmb_tracker.lifecycle.reporting import Reporter
from plmb_tracker.models.rigid import UNMOVED, Rigid
from plmb_tracker.models.view import Look
from plmb_tracker.network.messages import Message, Output, fault_in
from plmb_tracker.settings.timing import Timing
from plmb_tracker.settings.tuning import Current, Part, rebuilt

Address = tuple[str, str]  # channel and sender
_NEVER, _FOREVER = -(2**63), 2**63


@dataclass
class Link:
    """Another node as seen from here. One that is not alive is not waited for."""

    alive: bool = True
    session: int | None = None
    newest: int | None = None  # the latest round heard of
    is_heard: bool = False
    is_away: bool = False  # a guest that has left, or has yet to send: its absence is no fault

    @property
    def state(self) -> str:
        """The word for it in the diagnostics."""
        if not self.alive:
            return "away" if self.is_away else "absent"
        return "alive" if self.is_heard else "not heard yet"


class Node(Part, ABC):
    """Takes messages and the time, and returns what to publish. Bad input is counted.

    Scans reach it through its `timeline`.
    """

    _channels: tuple[str, ...] = ()  # on which it sends

    def __init__(self, current: Current, session: int, name: str) -> None:
        super().__init__(current)
        self._name, self.publishes = name, [(channel, name) for channel in self._channels]
        self.timeline = Timeline(current, self.sensors, "node")
        self.timeline.on_restart.append(self._restart)
        self.on_reset: Callable[[], None] = lambda: None  # is called after a requested reset
        self.drops = self.timeline.drops
        self.approximations: Counter[str] = Counter()
        self.rounds = 0
        # In a runner no message is bad or lost, and the caller has both scans and tracks to check.
        self.is_live = True
        self._session, self._epoch, self._requested_resets = session, 0, 0
        self._known_links = {address: Link() for address in self.subscribes}
        self._ticked, self._repeat_at = _NEVER, _FOREVER
        self._forget()

    @property
    def sensors(self) -> tuple[str, ...]:
        """Those whose scans it takes."""
        return ()

    @property
    def subscribes(self) -> Sequence[Address]:
        """The nodes whose messages it takes."""
        return ()

    def advance(self, now: int) -> Output:
        """Do all that the timeline and the messages so far allow."""
        self.timeline.set_clock(now)
        # A clock that steps back a little takes the last tick with it.
        self._ticked = min(self._ticked, now)
        return self._advance()

    def receive(self, message: Message, now: int) -> Output:
        """Take another node's message."""
        self.timeline.set_clock(now)
        link = self._links.get((message.channel, message.sender))
        if link is None:
            self.drops["messages from an unknown sender"] += 1
            return []
        fault = fault_in(message, self._settings) if self.is_live else None
        if fault is not None:
            self.drops[f"bad messages: {fault}"] += 1
            return []
        link.is_heard, link.is_away = True, False
        if message.epoch > self._epoch:
            self._begin_epoch(message.epoch)
        output = self._take_message(message, link)
        if message.poses and message.epoch == self._epoch and message.stamp == link.newest:
            names = self._settings.sensor_names
            self.poses.hear(r for r in message.poses if names[r.sensor] not in self.sensors)
        return output + self.advance(now)

    def tick(self, now: int) -> Output:
        """Let deadlines pass.

        No other call does: a node that was kept off the CPU must first take all that came in time.
        """
        self.timeline.set_clock(now)
        self._ticked = now
        return self._advance()

    def request_reset(self, wall_seconds: int) -> None:
        """Forget the tracks and what was learned, and have the other nodes do so.

        The wall time puts the new epoch after those that this node has not heard of.
        """
        self._begin_epoch(max(self._epoch + 1, wall_seconds))

    def note_away(self, guests: Collection[str]) -> None:
        """Stop waiting for the nodes of guests that have left."""
        for (_, sender), link in self._links.items():
            if sender in guests:
                link.alive, link.is_away = False, True

    def last_looks(self) -> Mapping[str, Look]:
        """Return the newest scan of each sensor that has reached this node's tracks."""
        looks, by = self._reporter.freshness.looks, self.to_own_frame
        if by == UNMOVED:
            return looks
        return {
            name: look._replace(position=by.apply(look.position), yaw=look.yaw + by.yaw)
            for name, look in looks.items()
        }

    @property
    def to_own_frame(self) -> Rigid:
        """The motion from the filter's frame to the team's, or in consensus to its robot's map."""
        return self.poses.to_frame_of(self._index if self._settings.mode == "consensus" else -1)

    def robots_maps(self) -> dict[str, Rigid]:
        """Return the motion from the frame of the tracks to each sensor's own map."""
        back, names = self.to_own_frame.inverse(), self._settings.sensor_names
        moved = (k for k, report in self.poses.newest.items() if report.correction != UNMOVED)
        return {names[k]: self.poses.to_frame_of(k) @ back for k in moved if k < len(names)}

    def status(self) -> dict[str, str | float]:
        """Return the node's state, for diagnostics."""
        status: dict[str, str | float] = {"rounds": self.rounds, "resets": self.timeline.restarts}
        status["latency allowed, ms"] = round(self._timing.latency / 1e6)
        status["requested resets"] = self._requested_resets
        for (channel, sender), link in self._links.items():
            status[f"peer {sender or 'centre'} ({channel})"] = link.state
        return status | {f"approximated: {cause}": n for cause, n in self.approximations.items()}

    def warnings(self) -> list[str]:
        """Return what the node has found to be wrong with its sensors."""
        return []

    @abstractmethod
    def deadline(self) -> int | None:
        """Return when `tick` is next due."""

    @abstractmethod
    def _advance(self) -> Output:
        """Do all that can be done now."""

    def _forget_tracks(self) -> None:
        """Forget the tracks and what was learned. Rounds go on, so no label can come again."""
        self._reporter, self.poses = Reporter(), Reports()

    def _message(self, channel: str, share: Share, **fields: Any) -> Message:
        fields.update(epoch=self._epoch, poses=self.poses.news(channel))
        return Message(channel, self._name, self._session, share, **fields)

    def _closed(
        self, whole: Share, context: Context, may_confirm: Mask | bool = True
    ) -> tuple[Lmb, Tracks]:
        """Return a round's posterior, and its tracks in this node's frame."""
        whole = whole._replace(lmb=self.poses.with_moves(whole.lmb, context.motion))
        posterior, tracks = self._reporter.close(whole, context, may_confirm)
        return posterior, moved_tracks(tracks, self.to_own_frame)

    @property
    def _index(self) -> int:
        return self._settings.sensor_names.index(self._name) if self._name else -1

    def _awaiting_answer(self, message: Message) -> Message:
        """Return a message that is about to be sent, and note when to repeat it."""
        self._repeat_at = self.timeline.now + (self._timing.resend or _FOREVER)
        return message

    def _repeated(self, message: Message) -> Output:
        """Return the message that awaits an answer, if it is time to ask again."""
        is_due = self._ticked >= self._repeat_at
        return [self._awaiting_answer(message._replace(request=True))] if is_due else []

    @property
    def _timing(self) -> Timing:
        return self.timeline.timing

    @rebuilt("sensor_names")
    def _links(self) -> dict[Address, Link]:
        """A node that has joined since the start is not waited for until it sends in time."""
        for address in self.subscribes:
            self._known_links.setdefault(address, Link(alive=False, is_away=True))
        return self._known_links

    def _forget(self) -> None:
        """Forget the rounds under way too."""
        self._forget_tracks()

    def _begin_epoch(self, epoch: int) -> None:
        self._epoch = epoch
        self._requested_resets += 1
        self._forget_tracks()
        self.on_reset()

    def _predates_reset(self, message: Message) -> bool:
        """Is it from an earlier epoch, so that its tracks must not be used? That is counted."""
        is_stale = message.epoch < self._epoch
        if is_stale:
            self.drops["messages from before a reset"] += 1
        return is_stale

    def _take_message(self, message: Message, link: Link) -> Output:
        raise NotImplementedError("a node with subscriptions takes their messages")

    def _restart(self, _with_clock: bool) -> None:
        self._ticked = _NEVER
        self._session += 1
        for link in self._links.values():
            link.alive, link.newest = not link.is_away, None
        self._forget()
