"""A consensus peer: averages its tracker's share with its neighbours', with Metropolis weights."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from plmb_tracker.core.share import Share
from plmb_tracker.network.fusion_node import KEPT_ROUNDS, FusionNode
from plmb_tracker.network.messages import EXCHANGE, SHARE, Message, Output
from plmb_tracker.network.node import Address
from plmb_tracker.network.topology import first_shares, metropolis, neighbours
from plmb_tracker.settings import Settings


@dataclass
class _Exchange:
    """The iteration under way."""

    share: Share
    message: Message
    sent_at: int


class Peer(FusionNode):
    """A missing neighbour's weight stays with the peer itself.

    That does not conserve the network's total, and need not: each share carries its own account,
    and is raised only as far as that allows.
    """

    def __init__(self, settings: Settings, session: int, sensor: str) -> None:
        self._tracker = (SHARE, sensor)
        self._neighbours = [(EXCHANGE, name) for name in neighbours(settings)[sensor]]
        subscribes = [self._tracker, *self._neighbours]
        super().__init__(settings, session, sensor, [(EXCHANGE, sensor)], subscribes)

    def deadline(self) -> int | None:
        """Return when the present wait ends, or the message is repeated."""
        if not self._open:
            return None
        if self._exchange is None or not self._timing.resend:
            return self._wait_ends()
        return min(self._wait_ends(), self._exchange.sent_at + self._timing.resend)

    def _forget(self) -> None:
        super()._forget()
        self._exchange: _Exchange | None = None
        self._prior_power = first_shares(self._settings)[self._name]

    def _forget_tracks(self) -> None:
        super()._forget_tracks()
        self._prior_power = first_shares(self._settings)[self._name]
        if self._exchange is not None:
            self._exchange.share = self._own_prior(self._stamp(), self._prior_power)

    def _voters(self) -> list[Address]:
        return [self._tracker] if self._links[self._tracker].alive else super()._voters()

    def _stamp(self) -> int:
        return min(self._open) if self._exchange is None else self._exchange.message.stamp

    def _wait_ends(self) -> int:
        # A fixed timetable, so that a neighbour's own wait does not make it late here.
        steps = 0 if self._exchange is None else self._exchange.message.iteration + 1
        timing = self._timing
        return self._open[self._stamp()].opened_at + timing.shares + steps * timing.timeout

    def _advance(self, now: int) -> Output:
        output: Output = []
        while self._open and (step := self._step(now)):
            output += step
        exchange, resend = self._exchange, self._timing.resend
        if exchange is not None and resend and self._ticked >= exchange.sent_at + resend:
            exchange.sent_at = now
            output.append(exchange.message._replace(request=True))
        return output

    def _step(self, now: int) -> Output:
        """Start the round, or do an iteration. Return nothing if that has to wait."""
        stamp, overdue, exchange = self._stamp(), self._ticked >= self._wait_ends(), self._exchange
        if exchange is None:
            own = self._gathered(stamp, [self._tracker], 0, overdue)
            if own is None:
                return []
            return self._offer(
                own[0].share if own else self._own_prior(stamp, self._prior_power), 0, now
            )
        iteration = exchange.message.iteration
        reach = (KEPT_ROUNDS - 1) * self._timing.period if self._timing.resend else 0
        messages = self._gathered(stamp, self._neighbours, iteration, overdue, reach)
        if messages is None:
            return []
        shares = [exchange.share, *(message.share for message in messages)]
        weights = metropolis([message.degree for message in messages])
        mixed = self._fusion.product([share.power(w) for share, w in zip(shares, weights)])
        if iteration + 1 < self._settings.network.iterations:
            return self._offer(mixed, iteration + 1, now)
        self._exchange = None
        self._prior_power = min(float(mixed.sensor_powers.max()), 1.0) or self._prior_power
        return self._close(mixed, self._prior_power, now)

    def _offer(self, share: Share, iteration: int, now: int) -> Output:
        degree = sum(self._links[address].alive for address in self._neighbours)
        offered = _significant(share, self._settings.network.partial)
        message = Message(EXCHANGE, self._name, self._session, offered, iteration, degree)
        self._exchange = _Exchange(share, message, now)
        return [self._send(message)]


def _significant(share: Share, threshold: float) -> Share:
    """Keep the components whose possibility γ w reaches `threshold`, at the share's safe power."""
    if not threshold:
        return share
    lmb = share.lmb
    log_possibility = lmb.mixture.log_weight - np.maximum(lmb.log_odds(), 0.0)[lmb.mixture.track]
    significant = log_possibility * share.safe_power() >= math.log(threshold)
    return share._replace(lmb=lmb.with_components(significant))
