"""The paper's consensus: a peer averages its share with its neighbours', by Metropolis weights."""

from __future__ import annotations

from plmb_tracker.arrays import Mask
from plmb_tracker.core.fusion import product
from plmb_tracker.core.share import Share
from plmb_tracker.network.fusion_node import KEPT_ROUNDS, FusionNode
from plmb_tracker.network.messages import EXCHANGE, FUSED, SHARE, Message, Output
from plmb_tracker.network.node import Address
from plmb_tracker.network.topology import first_shares, metropolis, neighbours
from plmb_tracker.settings.tuning import rebuilt


class Peer(FusionNode):
    """Takes its tracker's share, and then its neighbours' messages once an iteration.

    A missing neighbour's weight stays with the peer itself. That does not conserve the network's
    total, and need not: each share carries its own account, and is raised only as far as it allows.
    """

    _channels = (FUSED, EXCHANGE)
    _prior_power: float  # that its tracker takes next

    @property
    def subscribes(self) -> list[Address]:
        """Its tracker and its neighbours."""
        return [self._tracker, *self._neighbours]

    @property
    def _tracker(self) -> Address:
        return SHARE, self._name

    @rebuilt()
    def _neighbours(self) -> list[Address]:
        return [(EXCHANGE, name) for name in neighbours(self._settings)[self._name]]

    def deadline(self) -> int | None:
        """Return when the present wait ends, or the message is repeated."""
        if not self._open:
            return None
        return min(self._wait_ends(), self._repeat_at) if self._exchange else self._wait_ends()

    def _begin(self, stamp: int, own: Message | None) -> None:
        """Hold only what the tracker sent, or without that the last posterior."""
        self._held = own.share if own else self._own_prior(stamp, self._prior_power)

    def _take(self, messages: list[Message]) -> None:
        """Add one iteration's messages to what is held. The team may have grown since the last."""
        held = self._held.among(len(self._settings.sensor_names))
        shares = [held, *(message.share for message in messages)]
        weights = metropolis([message.degree for message in messages])
        self._held = product([share.power(w) for share, w in zip(shares, weights)], self._context)

    def _offered(self) -> tuple[Share, tuple[Share, ...]]:
        """Return the next message's density, and those that are relayed with it."""
        return self._held.significant(self._settings.network.partial), ()

    def _fused(self) -> tuple[Share, Mask | bool]:
        """Return the round's result, and which of its tracks may be confirmed."""
        self._prior_power = min(float(self._held.sensor_powers.max()), 1.0) or self._prior_power
        return self._held, True

    def _forget(self) -> None:
        self._exchange: Message | None = None  # its own, of the iteration under way
        super()._forget()

    def _forget_tracks(self) -> None:
        super()._forget_tracks()
        self._prior_power = first_shares(self._settings)[self._name]
        if self._exchange is not None:
            self._begin(self._stamp(), None)

    def _voters(self) -> list[Address]:
        return [self._tracker] if self._links[self._tracker].alive else super()._voters()

    def _stamp(self) -> int:
        return min(self._open) if self._exchange is None else self._exchange.stamp

    def _wait_ends(self) -> int:
        # A fixed timetable, so that a neighbour's own wait does not make it late here.
        steps = 0 if self._exchange is None else self._exchange.iteration + 1
        timing = self._timing
        return self._open[self._stamp()].opened_at + timing.shares + steps * timing.timeout

    def _advance(self) -> Output:
        output: Output = []
        while self._open and (step := self._step()):
            output += step
        return output + self._repeated(self._exchange) if self._exchange else output

    def _step(self) -> Output:
        """Start the round, or do an iteration. Return nothing if that has to wait."""
        stamp, due, exchange = self._stamp(), self._wait_ends(), self._exchange
        if exchange is None:
            own = self._gathered(stamp, [self._tracker], 0, due)
            if own is None:
                return []
            self._begin(stamp, own[0] if own else None)
            return self._offer(0)
        iteration = exchange.iteration
        reach = (KEPT_ROUNDS - 1) * self._timing.period if self._timing.resend else 0
        messages = self._gathered(stamp, self._neighbours, iteration, due, reach)
        if messages is None:
            return []
        self._take(messages)
        if iteration + 1 < self._settings.network.iterations:
            return self._offer(iteration + 1)
        self._exchange = None
        fused, may_confirm = self._fused()
        return self._close(fused, self._prior_power, may_confirm)

    def _offer(self, iteration: int) -> Output:
        degree = sum(self._links[address].alive for address in self._neighbours)
        share, relayed = self._offered()
        self._exchange = self._message(
            EXCHANGE, share, iteration=iteration, degree=degree, relayed=relayed
        )
        return [self._awaiting_answer(self._send(self._exchange))]
