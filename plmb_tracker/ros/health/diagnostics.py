"""A node's health on /diagnostics, once a second of wall time so that a paused clock shows too."""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Mapping
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from plmb_tracker.ros.topics import DIAGNOSTICS, OUTPUT_QOS

DROPPED = "dropped: "
UNCONNECTED = "links not connected"
SUBSCRIBERS = "subscribers to tracks"

_INTERVAL = 1.0  # s
_RATE_INTERVALS = 5  # over which rates are averaged
_HARMLESS = "repeated messages"  # nodes repeat themselves on purpose


class Health(NamedTuple):
    """What a node has to report."""

    state: dict[str, Any]
    counts: dict[str, int]  # totals, each of which also gets its rate
    drops: Counter[str]
    problems: list[str]
    logged: list[str]  # problems that are in the log already, or need not be
    is_between_laps: bool = False  # What a replay loses there is no fault.


class Diagnostics:
    """Turns a node's counters into rates, and its troubles into a warning."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, DIAGNOSTICS, OUTPUT_QOS)
        self._counts: deque[tuple[float, Mapping[str, float]]] = deque(maxlen=_RATE_INTERVALS)
        self._counts.append((time.monotonic(), {"CPU s": time.process_time()}))
        self._drops: Counter[str] = Counter()
        self._problems: list[str] = []

    def is_due(self) -> bool:
        """Has a second passed since the last report?"""
        return time.monotonic() >= self._counts[-1][0] + _INTERVAL

    def report(self, health: Health) -> None:
        """Publish the state, each count with its rate, and the drops. Log each new problem."""
        state, counts, drops, problems, logged, is_between_laps = health
        for problem in problems:
            if problem not in self._problems:
                self._node.get_logger().warning(problem)
        new = {} if is_between_laps else drops - self._drops
        recent = [f"dropped {cause}: {n}" for cause, n in new.items() if cause != _HARMLESS]
        self._problems, self._drops = problems, drops
        problems = problems + logged
        values = {**state, **self._rates(counts)}
        values |= {DROPPED + cause: count for cause, count in sorted(drops.items())}
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if problems or recent else DiagnosticStatus.OK,
            name=self._node.get_fully_qualified_name(),
            message="; ".join(problems + recent) or "OK",
            hardware_id="plmb_tracker",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)

    def _rates(self, counts: Mapping[str, float]) -> dict[str, float]:
        now, (then, before) = time.monotonic(), self._counts[0]
        counts = {**counts, "CPU s": round(time.process_time(), 3)}
        self._counts.append((now, counts))
        values = {}
        for name, count in counts.items():
            values[name] = count
            values[f"{name} a second"] = round((count - before.get(name, 0)) / (now - then), 3)
        return values


def values_of(status: Any) -> dict[str, str]:
    """Return the values in a DiagnosticStatus by key."""
    return {item.key: item.value for item in status.values}
