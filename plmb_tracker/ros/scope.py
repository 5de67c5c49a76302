"""Publishers, subscriptions and services that leave the graph together."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, cast

from rclpy.node import Node

_ENTITIES = ("publisher", "subscription", "service")


class Scope:
    """Its `node` is used as the real one. `close` destroys all that was created through it."""

    def __init__(self, node: Node) -> None:
        self._real, self.node = node, cast(Node, self)
        self._made: list[tuple[str, Any]] = []

    def __getattr__(self, name: str) -> Any:
        verb, _, kind = name.partition("_")
        if verb == "create" and kind in _ENTITIES:
            return functools.partial(self._create, kind, getattr(self._real, name))
        return getattr(self._real, name)

    def destroy_subscription(self, subscription: Any) -> None:
        """Let go of one early. While anything refers to it, DDS keeps the topic's type."""
        self._made.remove(("subscription", subscription))
        self._destroy("subscription", subscription)

    def close(self) -> None:
        """Destroy them all. Call this between spins, and not from a callback."""
        while self._made:
            self._destroy(*self._made.pop())

    def _create(self, kind: str, make: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        entity = make(*arguments, **options)
        self._made.append((kind, entity))
        return entity

    def _destroy(self, kind: str, entity: Any) -> None:
        if kind == "subscription":
            # The events executor still delivers the messages that are already in its queue.
            entity.callback = lambda _: None
        getattr(self._real, f"destroy_{kind}")(entity)
