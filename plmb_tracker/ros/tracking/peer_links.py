"""The topics on which a node exchanges densities with the others."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection
from typing import Any

from rclpy.node import Node

from plmb_tracker.errors import InputError
from plmb_tracker.msg import FusionMessage
from plmb_tracker.network.messages import EXCHANGE, Message
from plmb_tracker.network.node import Address
from plmb_tracker.network.node import Node as Core
from plmb_tracker.network.topology import neighbours
from plmb_tracker.ros import topics
from plmb_tracker.ros.tracking.lmb_message import from_ros, to_ros
from plmb_tracker.settings.tuning import Part


class PeerLinks(Part):
    """Calls `take(message)` for each message of another node."""

    def __init__(self, node: Node, core: Core, take: Callable[[Message], None]) -> None:
        self.bytes_sent = 0
        super().__init__(core.current)
        self._node, self._core, self._take = node, core, take
        self._qos = qos = topics.network_qos(self._settings)
        self._publishers = {
            address: node.create_publisher(FusionMessage, self._topic(address), qos)
            for address in core.publishes
        }
        self._subscribed: set[Address] = set()
        self.discover()

    def discover(self) -> None:
        """Subscribe to the nodes that the core has come to listen to."""
        for address in self._core.subscribes:
            if address not in self._subscribed:
                self._subscribed.add(address)
                take = functools.partial(self._on_message, address)
                self._node.create_subscription(FusionMessage, self._topic(address), take, self._qos)

    def send(self, message: Message) -> None:
        """Publish a message."""
        publisher = self._publishers[message.channel, message.sender]
        publisher.publish(to_ros(message, self._settings.frame))
        self.bytes_sent += message.size()

    def present(self) -> list[Address]:
        """Return the nodes that this one listens to, as far as DDS has found them."""
        count, resolve = self._node.count_publishers, self._node.resolve_topic_name
        return [each for each in self._core.subscribes if count(resolve(self._topic(each)))]

    def unconnected(self, away: Collection[str]) -> int:
        """Return how many links DDS has yet to find, to and from the nodes that are not `away`."""
        unheard = set(self._core.subscribes).difference(self.present())
        missing = sum(sender not in away for _, sender in unheard)
        for (channel, sender), publisher in self._publishers.items():
            listeners = [sender] if sender else self._settings.sensor_names
            if channel == EXCHANGE:
                listeners = neighbours(self._settings)[sender]
            missing += max(len(set(listeners) - set(away)) - publisher.get_subscription_count(), 0)
        return missing

    def _topic(self, address: Address) -> str:
        channel, sender = address
        return topics.topic_of(self._settings, sender, channel)

    def _on_message(self, address: Address, given: Any) -> None:
        try:
            message = from_ros(given, self._settings.frame)
            if (message.channel, message.sender) != address:
                raise InputError("other sender than the topic's")
        except InputError as error:
            self._core.drops[f"bad messages: {error}"] += 1
        else:
            self._take(message)
