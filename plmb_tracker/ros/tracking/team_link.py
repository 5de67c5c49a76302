"""A node's announcements of itself, and what it hears of the others."""

from __future__ import annotations

import secrets
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from rclpy.node import Node

from plmb_tracker import msg
from plmb_tracker.errors import InputError
from plmb_tracker.inputs.timeline.clocks import ClockReport
from plmb_tracker.network.membership import INTERVAL, VERSION, Announcement, Membership
from plmb_tracker.network.nodes import Role
from plmb_tracker.outputs.builder import Builder
from plmb_tracker.ros.topics import TEAM, TEAM_HEARD_QOS, TEAM_SENT_QOS
from plmb_tracker.settings import Settings
from plmb_tracker.times import stamp_of

_MEMBER_FIELDS = tuple(msg.TeamMember.get_fields_and_field_types())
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
        self._publisher = node.create_publisher(msg.Announcement, TEAM, TEAM_SENT_QOS)
        node.create_subscription(msg.Announcement, TEAM, self._on_announcement, TEAM_HEARD_QOS)

    def announce(
        self,
        tracks_topics: Sequence[str] = (),
        on_robots: Sequence[str] = (),
        clocks: Sequence[ClockReport] = (),
    ) -> None:
        """Publish this node's state if that is new or due. With no topics it is not running."""
        own = self._sent._replace(
            is_running=bool(tracks_topics),
            tracks_topics=tuple(tracks_topics),
            on_robots=tuple(on_robots),
        )
        own = self.membership.announcement(own)
        is_due = time.monotonic() >= self._sent_at + INTERVAL
        if is_due or own != self._sent or self.are_news(clocks):
            now = self._node.get_clock().now().nanoseconds
            self._send(own._replace(clocks=tuple(clocks), stamp=now))

    def are_news(self, clocks: Sequence[ClockReport]) -> bool:
        """Should the others hear of these clocks before the next announcement is due?"""
        return any(map(ClockReport.is_news_after, clocks, self._sent.clocks))

    def leave(self) -> None:
        """Tell the others not to wait for this node."""
        self._send(self._sent._replace(is_leaving=True))

    def on_robots(self) -> set[str]:
        """Return the sensors, here and elsewhere, that ride on a robot."""
        return {name for each in (self._sent, *self.membership.others) for name in each.on_robots}

    def problems(self) -> list[str]:
        """Return what is wrong between this node and the others."""
        problems = self.membership.problems(self._sent) + self._unknown_publishers()
        return problems + [
            f"{name} runs another version of plmb_tracker, and is ignored; run {VERSION} on all"
            " nodes of a team"
            for name in sorted({*self.membership.of_other_versions, *self._with_other_types()})
        ]

    def _with_other_types(self) -> Iterator[str]:
        """Yield the nodes that DDS keeps apart from this one, since their message types differ."""
        for subscription in self._node.subscriptions:
            if subscription.msg_type in (msg.Announcement, msg.FusionMessage):
                for each in self._node.get_publishers_info_by_topic(subscription.topic_name):
                    if not each.topic_type.endswith(f"/{subscription.msg_type.__name__}"):
                        yield _name_of(each)

    def _unknown_publishers(self) -> list[str]:
        """Name a publisher of the same tracks that does not announce itself, as a bag's player."""
        announced = Counter(each.node for each in (self._sent, *self.membership.others))
        problems, now = [], time.monotonic()
        for topic in self._sent.tracks_topics:
            names = Counter(map(_name_of, self._node.get_publishers_info_by_topic(topic)))
            if not (strangers := names - announced):
                self._strangers.pop(topic, None)
            elif now - self._strangers.setdefault(topic, now) > _LEASE:
                problems.append(
                    f"another node, {min(strangers)}, publishes {topic} too; stop it, or if it"
                    " plays a bag, leave that topic out"
                )
        return problems

    def _send(self, own: Announcement) -> None:
        self._sent, self._sent_at = own, time.monotonic()
        self._publisher.publish(_to_ros(own))

    def _on_announcement(self, message: Any) -> None:
        if message.member.instance == self._sent.instance:
            return
        try:
            self.membership.hear(_from_ros(message), time.monotonic())
        except InputError as error:
            self.drops[f"bad announcements: {str(error).partition(':')[0][:60]}"] += 1
        self.has_news = True


def _to_ros(own: Announcement) -> Any:
    fields = {name: getattr(own, name) for name in _MEMBER_FIELDS}
    lists = {name: list(value) for name, value in fields.items() if isinstance(value, tuple)}
    stamp = Builder().time(own.stamp)
    clocks = [msg.SensorClock(stamp=stamp, **report._asdict()) for report in own.clocks]
    member = msg.TeamMember(**fields | lists)
    return msg.Announcement(version=own.version, member=member, clocks=clocks)


def _from_ros(given: Any) -> Announcement:
    fields = {name: getattr(given.member, name) for name in _MEMBER_FIELDS}
    fields |= {name: tuple(value) for name, value in fields.items() if isinstance(value, list)}
    clocks = ([getattr(clock, name) for name in ClockReport._fields] for clock in given.clocks)
    return Announcement(
        **fields,
        clocks=tuple(map(ClockReport._make, clocks)),
        stamp=max((stamp_of(clock.stamp) for clock in given.clocks), default=0),
        version=given.version,
    )


def _name_of(endpoint: Any) -> str:
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"
