"""One rclpy node with its own context and executor, and scopes for what it creates."""

from __future__ import annotations

import contextlib
import functools
import re
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any, cast

import rclpy
from rclpy.exceptions import InvalidHandle
from rclpy.lifecycle import LifecycleNodeMixin
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from plmb_tracker.errors import InputError

try:  # a ninth of the usual executor's cost for each message
    from rclpy.experimental.events_executor import EventsExecutor as Executor
except ImportError:
    from rclpy.executors import SingleThreadedExecutor as Executor


class _Node(LifecycleNodeMixin, Node):  # type: ignore[misc]
    """A plain node, which `Managed` can give a lifecycle once its parameters have been read."""

    def __init__(self, name: str, **options: Any) -> None:
        self.spins_on, self._muted = False, weakref.WeakSet[Subscription]()
        Node.__init__(self, name, **options)

    @property
    def subscriptions(self) -> Iterator[Subscription]:
        """Those that an executor is to wait for."""
        return (each for each in super().subscriptions if each not in self._muted)

    @property
    def waitables(self) -> Iterator[Any]:
        """Likewise. The plain executor would wake for a message while it waits for QoS events."""
        muted = [handler for each in self._muted for handler in each.event_handlers]
        return (each for each in super().waitables if each not in muted)

    def mute(self, subscription: Subscription, is_muted: bool = True) -> None:
        """Leave its messages for `catch_up`. Waking for one costs more than taking several."""
        if is_muted != (subscription in self._muted):
            self._muted ^= {subscription}
            self.executor.wake()

    def catch_up(self, subscription: Subscription) -> None:
        """Run its callback on the messages that wait."""
        for _ in range(subscription.qos_profile.depth):
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                break
            subscription.callback(taken[0])
        self.spins_on = False  # The caller may have left something to do.

    def spin_on(self) -> None:
        """Have the wait go on after the running callback, which has left nothing to do."""
        self.spins_on = True


class Scope:
    """Its `node` is used as the real one. `close` destroys all that was created through it."""

    def __init__(self, node: Node) -> None:
        self._real, self.node = node, cast(Node, self)
        self._made: dict[Any, str] = {}  # the kind of each entity, such as "publisher"

    def __getattr__(self, name: str) -> Any:
        verb, _, kind = name.partition("_")
        member = getattr(self._real, name)
        return functools.partial(self._create, kind, member) if verb == "create" else member

    def destroy_subscription(self, subscription: Any) -> None:
        """Let go of one early. While anything refers to it, DDS keeps the topic's type."""
        self._destroy(subscription)

    def close(self) -> None:
        """Destroy them all. Call this between spins, or in the callback that has created them."""
        for entity in reversed(list(self._made)):
            self._destroy(entity)

    def _create(self, kind: str, make: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        entity = make(*arguments, **options)
        self._made[entity] = kind
        return entity

    def _destroy(self, entity: Any) -> None:
        if (kind := self._made.pop(entity)) == "subscription":
            # The events executor still delivers the messages that are already in its queue.
            entity.callback = lambda _: None
        getattr(self._real, f"destroy_{kind}")(entity)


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
            self.node = _Node(name, context=self._context, allow_undeclared_parameters=True)
        except RuntimeError as error:
            self._context.try_shutdown()
            cause = re.sub(r",? at \S+:\d+", "", " ".join(str(error).split()))
            raise InputError(f"ROS 2 did not start: {cause}") from error
        self._executor = Executor(context=self._context)
        self._executor.add_node(self.node)

    def spin(self, seconds: float) -> None:
        """Run one callback, and any that `spin_on` before it, waiting this long at most."""
        end = time.monotonic() + seconds
        while True:
            self.node.spins_on = False
            # A request or a QoS event may have been queued for an entity that has since been
            # destroyed. The plain executor skips it, and the events executor raises.
            with contextlib.suppress(InvalidHandle):
                self._executor.spin_once(max(seconds, 1e-6))
            if not self.node.spins_on or (seconds := end - time.monotonic()) <= 0:
                return

    def close(self) -> None:
        """Leave the network."""
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
