"""On the wire a message holds one density. Those relayed with it go first, on the same topic."""

from __future__ import annotations

from plmb_tracker.drops import Drops
from plmb_tracker.network.messages import RELAYED, Message
from plmb_tracker.settings import MAX_SENSORS, Settings


def split(message: Message) -> list[Message]:
    """Return the messages to send for one, in order."""
    last = message._replace(relayed=())
    return [*(last._replace(channel=RELAYED, share=share) for share in message.relayed), last]


class Parts:
    """Puts one topic's messages together again. A part that is lost is only a scan fewer."""

    def __init__(self, settings: Settings, drops: Drops) -> None:
        may_grow = settings.network.open or settings.network.join
        self._most, self._drops = MAX_SENSORS if may_grow else len(settings.sensor_names), drops
        self._waiting: list[Message] = []

    def add(self, part: Message) -> Message | None:
        """Return the whole message, if this part is its last."""
        is_last = part.channel != RELAYED
        own = [held for held in self._waiting if _place(held) == _place(part)]
        own = own if is_last else own[: self._most - 1]
        if strays := len(self._waiting) - len(own):
            self._drops["relayed parts without their message"] += strays
        self._waiting = [] if is_last else [*own, part]
        return part._replace(relayed=tuple(held.share for held in own)) if is_last else None


def _place(message: Message) -> tuple[int, int, int]:
    return message.session, message.stamp, message.iteration
