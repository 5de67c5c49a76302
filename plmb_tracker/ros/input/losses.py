"""The messages that DDS loses on their way to a subscription, and what to do about that."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Collection
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import SubscriptionEventCallbacks

from plmb_tracker.drops import GOOD_PART
from plmb_tracker.ros.topics import input_qos
from plmb_tracker.shipped import shipped_folder

LOST = "messages lost on the way"
_LATEST, _FEWEST = 30, 3  # messages that are judged by, and lost ones among them that are no fluke
_LATELY = 3.0  # s


class Losses:
    """DDS numbers each publisher's messages, so it knows of a loss even if none arrives whole."""

    def __init__(self) -> None:
        self.count, self._lost_at = 0, 0.0
        self.latest: deque[bool] = deque(maxlen=_LATEST)  # Append False for each that arrives.

    def events(self) -> SubscriptionEventCallbacks:
        """Return a subscription's callbacks. rclpy's own would outlive it, and keep its type."""
        return SubscriptionEventCallbacks(message_lost=self._on_lost, use_default_callbacks=False)

    def problem(self, offers: Collection[QoSProfile], reliability: str = "auto") -> str:
        """Return the cause and the remedy, if a good part is lost of what these publishers send."""
        is_heavy = sum(self.latest) >= max(_FEWEST, GOOD_PART * len(self.latest))
        if not (offers and is_heavy and time.monotonic() < self._lost_at + _LATELY):
            return ""
        profile = shipped_folder("config") / "large_messages.xml"
        remedy = f"on one computer, start its driver with FASTRTPS_DEFAULT_PROFILES_FILE={profile}"
        if input_qos("auto", offers).reliability != ReliabilityPolicy.RELIABLE:
            remedy = f"make its publisher reliable or, {remedy}"
        elif reliability == "best_effort":
            remedy = "set sensor.reliability to auto"
        return f"over {GOOD_PART:.0%} of its messages are lost on the way; {remedy}"

    def _on_lost(self, event: Any) -> None:
        self.count, self._lost_at = self.count + event.total_count_change, time.monotonic()
        self.latest.extend([True] * min(event.total_count_change, _LATEST))
