"""Fusion nodes collect the shares of a round, and feed their product back to the trackers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from plmb_tracker.arrays import Mask
from plmb_tracker.core.context import Context
from plmb_tracker.core.fusion import product
from plmb_tracker.core.lmb import Lmb, empty_lmb
from plmb_tracker.core.predict import prior_at
from plmb_tracker.core.share import Share
from plmb_tracker.models.constant_velocity import ConstantVelocity
from plmb_tracker.network.messages import FUSED, SHARE, Message, Output
from plmb_tracker.network.node import Address, Link, Node
from plmb_tracker.settings.tuning import rebuilt

KEPT_ROUNDS = 3  # whose messages can still be repeated on request
_MAX_OPEN_ROUNDS = 64
_STALE_ROUNDS = 10  # an older posterior holds more ghosts than knowledge
_ENOUGH_PRIOR = 0.98


@dataclass
class OpenRound:
    """The messages of a round, by address and iteration. A repeat finds its place taken."""

    opened_at: int
    messages: dict[tuple[Address, int], Message] = field(default_factory=dict)


class FusionNode(Node):
    """What the centre and a consensus peer have in common: closing rounds in order, each once."""

    _channels: tuple[str, ...] = (FUSED,)

    @rebuilt()
    def _context(self) -> Context:
        return Context(ConstantVelocity(self._settings), self._settings, self.approximations)

    def _forget(self) -> None:
        self._posterior: Lmb | None = None
        self._time: tuple[int, int] | None = None  # the latest round, and the clock then
        self._open: dict[int, OpenRound] = {}
        self._strays: dict[Address, Message] = {}
        self._sent: dict[tuple[int, str, int], Message] = {}  # by round, channel and iteration
        super()._forget()

    def _forget_tracks(self) -> None:
        super()._forget_tracks()
        if self._posterior is not None:  # its stamp says which rounds are closed
            self._posterior = empty_lmb(self._posterior.stamp, self._context.motion.state_size)

    def _voters(self) -> list[Address]:
        """Return the nodes that decide what time it is."""
        return [address for address, link in self._links.items() if link.alive]

    def _take_message(self, message: Message, link: Link) -> Output:
        address, stamp, now = (message.channel, message.sender), message.stamp, self.timeline.now
        if self._is_stray(message, link):
            return self._vote(address, message)
        if self._strays.pop(address, None) is not None:
            self.drops["messages from another time"] += 1
        self._time = self._time or (stamp, now)
        link.session = message.session
        link.newest = stamp if link.newest is None else max(link.newest, stamp)
        closed = None if self._posterior is None else self._posterior.stamp
        if self._timing.readmits(stamp, closed):
            link.alive = True
        if closed is not None and stamp <= closed:
            if message.channel == SHARE and not message.request:
                self.drops.add_scan(message.sender, "late messages")
            else:
                self.drops["repeated messages" if message.request else "late messages"] += 1
        elif stamp not in self._open and len(self._open) >= _MAX_OPEN_ROUNDS:
            self.drops["messages over the queue limit"] += 1
        else:
            messages = self._open.setdefault(stamp, OpenRound(now)).messages
            if messages.setdefault((address, message.iteration), message) is not message:
                self.drops["repeated messages"] += 1
        channel = message.channel if message.channel in self._channels else FUSED
        answer = self._sent.get((stamp, channel, message.iteration))
        return [answer] if message.request and answer else []

    def _is_stray(self, message: Message, link: Link) -> bool:
        if self._time is None:
            return False
        stamp, then = self._time
        if message.stamp < stamp - self._timing.jump:
            return message.session != link.session  # otherwise it is just late
        return message.stamp > stamp + (self.timeline.now - then) + self._timing.jump

    def _vote(self, address: Address, message: Message) -> Output:
        """Hold a message from another time, and go there once most of the voters have."""
        if self._strays.get(address) is not None:
            self.drops["messages from another time"] += 1
        self._strays[address] = message
        now, near = self.timeline.now, self._timing.jump
        agreed = {t: m for t, m in self._strays.items() if abs(m.stamp - message.stamp) <= near}
        voters = self._voters() or [address]
        quiet = self._time is not None and now - self._time[1] > 2 * near
        if not quiet and 2 * sum(voter in agreed for voter in voters) <= len(voters):
            return []
        if self._time is not None and message.stamp < self._time[0]:
            self.timeline.restart()
        self._strays, self._time = {}, (message.stamp, now)
        return [
            answer
            for stray_address, stray in agreed.items()
            for answer in self._take_message(stray, self._links[stray_address])
        ]

    def _gathered(
        self, stamp: int, addresses: Sequence[Address], iteration: int, due: int, reach: int = 0
    ) -> list[Message] | None:
        """Return these nodes' messages once no live one is missing, or when they are `due`.

        A node that is over `reach` ahead will not send its message again, and is not waited for.
        A message from before a reset ends the wait for its sender, and is left out.
        """
        messages = self._open[stamp].messages
        awaited = [
            link
            for address in addresses
            if (link := self._links[address]).alive
            and (address, iteration) not in messages
            and (link.newest is None or link.newest <= stamp + reach)
        ]
        if awaited and self._ticked < due:
            return None
        for link in awaited:
            link.alive = False
            self.drops["messages missing at the deadline"] += 1
        arrived = (messages[t, iteration] for t in addresses if (t, iteration) in messages)
        count = len(self._settings.sensor_names)
        return [message.among(count) for message in arrived if not self._predates_reset(message)]

    def _own_prior(self, stamp: int, power: float) -> Share:
        """Return a share of this node's last posterior, to stand in for missing shares."""
        settings, previous = self._settings, self._posterior
        if previous is None or stamp - previous.stamp > _STALE_ROUNDS * settings.period_ns:
            previous = empty_lmb(stamp, self._context.motion.state_size)
        presence = settings.birth.place_presence[0]
        prior = prior_at(previous, stamp, stamp, presence, self._context)
        return Share(prior.power(power), power, np.zeros(len(settings.sensor_names)))

    def _close(self, fused: Share, next_share: float, may_confirm: Mask | bool = True) -> Output:
        """Raise the fused share as far as is safe, make up its prior, and publish it."""
        stamp, now = fused.lmb.stamp, self.timeline.now
        fused = fused.power(fused.safe_power())
        if fused.prior_power < _ENOUGH_PRIOR:
            fused = product([fused, self._own_prior(stamp, 1.0 - fused.prior_power)], self._context)
        self._posterior, tracks = self._closed(fused, self._context, may_confirm)
        self.rounds += 1
        self._time = max((stamp, now), self._time or (stamp, now))
        self._open = {later: held for later, held in self._open.items() if later > stamp}
        oldest = stamp - KEPT_ROUNDS * self._timing.period
        self._sent = {key: sent for key, sent in self._sent.items() if key[0] > oldest}
        whole = Share(self._posterior, 1.0, fused.sensor_powers, fused.looks)
        message = self._message(FUSED, whole, next_share=next_share)
        # A robot that is kept apart has its tracks from its own tracker.
        own = self.poses.newest.get(self._index)
        return [self._send(message)] + [tracks] * (not (own and own.is_apart and own.has_map))

    def _send(self, message: Message) -> Message:
        if self.is_live:
            self._sent[message.stamp, message.channel, message.iteration] = message
        return message


class Centre(FusionNode):
    """Closes a round when every live tracker's share is in, or at the deadline."""

    @property
    def subscribes(self) -> list[Address]:
        """The trackers."""
        return [(SHARE, name) for name in self._settings.sensor_names]

    def deadline(self) -> int | None:
        """Return when the oldest open round closes with the shares that it has."""
        return self._open[min(self._open)].opened_at + self._timing.shares if self._open else None

    def _advance(self) -> Output:
        output: Output = []
        while (deadline := self.deadline()) is not None:
            stamp = min(self._open)
            messages = self._gathered(stamp, self.subscribes, 0, deadline)
            if messages is None:
                break
            shares = [message.share for message in messages] or [self._own_prior(stamp, 1.0)]
            fused = product(shares, self._context)
            output += self._close(fused, 1.0 / max(len(self._voters()), 1))
        return output
