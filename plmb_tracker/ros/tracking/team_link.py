"""A node's announcements of itself, and what it hears of the others."""

from __future__ import annotations

import secrets
import time
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from rclpy.node import Node

from plmb_tracker.errors import InputError
from plmb_tracker.msg import TeamMember
from plmb_tracker.network.membership import INTERVAL, Announcement, Membership
from plmb_tracker.network.nodes import Role
from plmb_tracker.ros.topics import TEAM, TEAM_HEARD_QOS, TEAM_SENT_QOS
from plmb_tracker.settings import Settings

# DDS takes up to 20 s to forget a publisher that was killed, and that one is no double.
_LEASE = 25.0  # s


class TeamLink:
    """Keeps `membership` up to date. `has_news` is set whenever another node has been heard."""

    def __init__(self, node: Node, settings: Settings, role: Role) -> None:
        self.membership, self.has_news = Membership(settings, role), False
        self.drops: Counter[str] = Counter()
        self._node = node
        self._sent = Announcement(node.get_fully_qualified_name(), secrets.randbits(64))
        self._sent_at = -INTERVAL
        self._strangers: dict[str, float] = {}  # since when each topic has had an unknown publisher
        self._publisher = node.create_publisher(TeamMember, TEAM, TEAM_SENT_QOS)
        node.create_subscription(TeamMember, TEAM, self._on_member, TEAM_HEARD_QOS)

    def announce(
        self, tracks_topics: Sequence[str], on_robots: Sequence[str], peers: Collection[Role]
    ) -> None:
        """Publish this node's state if that is new or due. With no topics it is not running."""
        own = self._sent._replace(
            is_running=bool(tracks_topics),
            tracks_topics=tuple(tracks_topics),
            on_robots=tuple(on_robots),
        )
        own = self.membership.announcement(own, peers)
        if own != self._sent or time.monotonic() >= self._sent_at + INTERVAL:
            self._send(own)

    def leave(self) -> None:
        """Tell the others not to wait for this node."""
        self._send(self._sent._replace(is_leaving=True))

    def on_robots(self) -> set[str]:
        """Return the sensors, here and elsewhere, that ride on a robot."""
        return {name for each in (self._sent, *self.membership.others) for name in each.on_robots}

    def problems(self) -> list[str]:
        """Return what is wrong between this node and the others."""
        return self.membership.problems(self._sent) + self._unknown_publishers()

    def _unknown_publishers(self) -> list[str]:
        """Name a publisher of the same tracks that does not announce itself, as a bag's player."""
        announced = Counter(each.node for each in (self._sent, *self.membership.others))
        problems, now = [], time.monotonic()
        for topic in self._sent.tracks_topics:
            names = Counter(
                f"{each.node_namespace.rstrip('/')}/{each.node_name}"
                for each in self._node.get_publishers_info_by_topic(topic)
            )
            # A tracker of an earlier release stands in for its fusion node, and says nothing.
            is_own_team = self._sent.mode == "consensus"
            known = announced + Counter(_siblings(self._sent) if is_own_team else ())
            if not (strangers := names - known):
                self._strangers.pop(topic, None)
            elif now - self._strangers.setdefault(topic, now) > _LEASE:
                problems.append(
                    f"another node, {min(strangers)}, publishes {topic} too; stop it, or if it"
                    " plays a bag, leave that topic out"
                )
        return problems

    def _send(self, own: Announcement) -> None:
        self._sent, self._sent_at = own, time.monotonic()
        fields = {k: list(v) if isinstance(v, tuple) else v for k, v in own._asdict().items()}
        self._publisher.publish(TeamMember(**fields))

    def _on_member(self, message: Any) -> None:
        if message.instance == self._sent.instance:
            return
        values = (getattr(message, name) for name in Announcement._fields)
        other = Announcement._make(tuple(v) if isinstance(v, list) else v for v in values)
        try:
            self.membership.hear(other, time.monotonic())
        except InputError as error:
            self.drops[f"bad announcements: {str(error).partition(':')[0][:60]}"] += 1
        self.has_news = True


def _siblings(own: Announcement) -> list[str]:
    """Return the name that the launch files give to the other node of a sensor."""
    other = "fusion" if own.kind == "tracker" else "tracker"
    namespace, _, name = own.node.rpartition("/")
    return [f"{namespace}/{name.replace(own.kind, other, 1)}"]
