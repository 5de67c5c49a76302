"""How long a message may have waited in the node's own queue, and shedding to keep that short."""

from __future__ import annotations

import functools
import math
import time
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from plmb_tracker.times import SECOND

_PROBE_INTERVAL = SECOND // 10
_NEGLIGIBLE = SECOND // 4  # An idle node may have last probed nearly this long ago.
_TOO_LONG = SECOND  # A node that is busy for longer without a break does not keep up.
_WARNING_LASTS = 5 * SECOND


class Backlog:
    """Sends a probe through the executor's queue, to learn when that was last empty.

    It was empty if the probe comes back before any message. DDS knows when each message arrived,
    but neither the events executor nor Humble's passes that on.
    """

    def __init__(self, node: Node, period: float) -> None:
        self._node, self._clock = node, node.get_clock()
        self._scale = max(period, 1.0)  # A long round may rightly take long.
        self._newest: dict[str, tuple[str, str, Any]] = {}
        self._empty_at = self._last_found_empty = self._times()
        self._probed_at: tuple[int, int] | None = None
        self._was_overtaken = False
        self._overloaded_at = -math.inf
        # The plain executor runs tasks ahead of messages, and the other has no guard conditions.
        self._probe = functools.partial(node.executor.create_task, self._on_probe)
        if isinstance(node.executor, SingleThreadedExecutor):
            self._probe = node.create_guard_condition(self._on_probe).trigger

    def poll(self) -> None:
        """Send a probe if one is due. Call this between spins."""
        is_due = time.monotonic_ns() - self._last_found_empty[0] >= _PROBE_INTERVAL
        if is_due and self._probed_at is None:
            self._probed_at, self._was_overtaken = self._times(), False
            self._probe()

    def note_message(self) -> None:
        """Take note that a message has come out of the queue."""
        self._was_overtaken = True
        # A clock that stands still or leaps does not make the node late.
        if min(self._since(self._empty_at)) > _TOO_LONG * self._scale:
            self._overloaded_at = time.monotonic_ns()

    def longest_wait(self) -> int:
        """Return the most ns that a message taken now can have waited, or 0 if that is little."""
        on_wall, on_clock = self._since(self._empty_at)
        return max(on_wall, on_clock) if on_wall > _NEGLIGIBLE or on_clock > _TOO_LONG else 0

    def is_overloaded(self) -> bool:
        """Has the node lately failed to keep up with its messages?"""
        return time.monotonic_ns() - self._overloaded_at < _WARNING_LASTS

    def is_behind(self) -> bool:
        """May messages have been waiting in the queue for some time?"""
        return min(self._since(self._last_found_empty)) > _NEGLIGIBLE * self._scale

    def is_shedding(self) -> bool:
        """Should sensors' messages be held back, so that the queue is worked off at once?

        A single hold-up under `_TOO_LONG` costs no scan. An overloaded node sheds much sooner.
        """
        return self.is_behind() and self.is_overloaded()

    def hold(self, sensor: str, kind: str, message: Any) -> bool:
        """Keep a sensor's newest message, so that none starves. Return whether one was shed."""
        is_shed = self._newest.pop(sensor, None) is not None
        self._newest[sensor] = (sensor, kind, message)
        return is_shed

    def release(self) -> list[tuple[str, str, Any]]:
        """Return the messages that were held back."""
        held, self._newest = self._newest, {}
        return list(held.values())

    def _times(self) -> tuple[int, int]:
        return time.monotonic_ns(), int(self._clock.now().nanoseconds)

    def _since(self, times: tuple[int, int]) -> list[int]:
        """Return the time on the wall and on the node's clock, which may have jumped back."""
        return [abs(now - then) for now, then in zip(self._times(), times)]

    def _on_probe(self) -> None:
        if self._probed_at is not None and not self._was_overtaken:
            # After a stall of the whole process, DDS may not have read its sockets yet. So the
            # first probe after a long gap counts only once the next one bears it out.
            follows_gap = self._probed_at[0] - self._last_found_empty[0] > _NEGLIGIBLE
            self._empty_at = self._last_found_empty if follows_gap else self._probed_at
            self._last_found_empty = self._probed_at
        self._probed_at = None
        self._node.spin_on()
