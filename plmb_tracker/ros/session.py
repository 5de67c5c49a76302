"""One rclpy node with its own context and executor."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence
from typing import Any

import rclpy
from rclpy.exceptions import InvalidHandle
from rclpy.lifecycle import LifecycleNodeMixin
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from plmb_tracker.errors import InputError

try:  # a ninth of the usual executor's cost for each message
    from rclpy.experimental.events_executor import EventsExecutor as Executor
except ImportError:
    from rclpy.executors import SingleThreadedExecutor as Executor


class _Node(LifecycleNodeMixin, Node):  # type: ignore[misc]
    """A plain node, which `Managed` can give a lifecycle once its parameters have been read."""

    def __init__(self, name: str, **options: Any) -> None:
        Node.__init__(self, name, **options)


class Session:
    """Callbacks run in the caller's thread, inside `spin`. Signals are left to the caller."""

    def __init__(self, name: str, arguments: Sequence[str], domain: int | None = None) -> None:
        self._context = rclpy.Context()
        try:
            rclpy.init(
                args=list(arguments),
                context=self._context,
                domain_id=domain,
                signal_handler_options=SignalHandlerOptions.NO,
            )
            # A running node can be given sensors.NAME.KEY, which it had no value to declare for.
            self.node: Node = _Node(name, context=self._context, allow_undeclared_parameters=True)
        except RuntimeError as error:
            self._context.try_shutdown()
            cause = re.sub(r",? at \S+:\d+", "", " ".join(str(error).split()))
            raise InputError(f"ROS 2 did not start: {cause}") from error
        self._executor = Executor(context=self._context)
        self._executor.add_node(self.node)

    def spin(self, seconds: float) -> None:
        """Run one callback, waiting this long at most."""
        # A request or a QoS event may have been queued for an entity that has since been destroyed.
        # The plain executor skips it, and the events executor raises.
        with contextlib.suppress(InvalidHandle):
            self._executor.spin_once(max(seconds, 1e-6))

    def close(self) -> None:
        """Leave the network."""
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
