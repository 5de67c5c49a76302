"""A publisher for which nothing is built while nobody watches."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.publisher import PublisherEventCallbacks

from plmb_tracker.ros.input.sensor_input import installed
from plmb_tracker.ros.topics import OUTPUT_QOS


class Outlet:
    """One kind of message on some topics. It has none if the type is not installed."""

    def __init__(self, node: Node, type_name: str, topics: list[str]) -> None:
        kind = installed(type_name)
        # The plain executor pays for each handler at every wait, and a subscriber has its own.
        none = PublisherEventCallbacks(use_default_callbacks=False)
        self._publishers = [
            node.create_publisher(kind, t, OUTPUT_QOS, event_callbacks=none) for t in topics if kind
        ]

    def subscribers(self) -> int:
        """Return how many are watching."""
        return sum(publisher.get_subscription_count() for publisher in self._publishers)

    def offer(self, make: Callable[..., Any], *arguments: Any) -> None:
        """Publish `make(*arguments)` where it is watched."""
        watched = [p for p in self._publishers if p.get_subscription_count()]
        message = make(*arguments) if watched else None
        for publisher in watched:
            publisher.publish(message)
