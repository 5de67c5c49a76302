"""The messages that DDS loses on their way to a subscription, and what to do about that."""

from __future__ import annotations

import contextlib
from collections.abc import Collection
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.qos import QoSProfile, ReliabilityPolicy

from plmb_tracker.ros.topics import input_qos
from plmb_tracker.shipped import shipped_folder

LOST, FEWEST_LOST = "messages lost on the way", 3  # Fewer may be a fluke.
# Humble has it under the second name.
_Event = getattr(_rclpy, "EventHandle" if hasattr(_rclpy, "EventHandle") else "QoSEvent")


def lost_messages(subscription: Any) -> int:
    """Return the total. DDS numbers the messages, so it knows of a loss even if none arrives.

    A callback would crash the events executor, if an event outlived its subscription in the queue.
    """
    kind = _rclpy.rcl_subscription_event_type_t.RCL_SUBSCRIPTION_MESSAGE_LOST
    with contextlib.suppress(RuntimeError), subscription.handle:  # Not every middleware counts.
        return int(getattr(_Event(subscription.handle, kind).take_event(), "total_count", 0))
    return 0


def loss_advice(offers: Collection[QoSProfile], reliability: str = "auto") -> str:
    """Return the cause and the remedy, given what the topic's publishers offer."""
    profile = shipped_folder("config") / "large_messages.xml"
    remedy = f"on one computer, start its driver with FASTRTPS_DEFAULT_PROFILES_FILE={profile}"
    if input_qos("auto", offers).reliability != ReliabilityPolicy.RELIABLE:
        remedy = f"make its publisher reliable or, {remedy}"
    elif reliability == "best_effort":
        remedy = "set sensor.reliability to auto"
    return f"many of its messages are lost on the way; {remedy}"
