"""A managed node's states, and its bond with Nav2's lifecycle manager."""

from __future__ import annotations

import functools
import time
import uuid
from collections.abc import Callable
from typing import Any

from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn
from rclpy.node import Node

from plmb_tracker.errors import InputError
from plmb_tracker.inputs.definitions import BOND_TYPE
from plmb_tracker.ros.input.sensor_input import installed

_HEARTBEAT, _BOND_TIMEOUT = 0.1, 4.0  # s, as Nav2's own nodes have them


class Managed:
    """Serves the lifecycle's services. `check` raises InputError for a node that cannot run."""

    def __init__(self, node: Node, check: Callable[[], None]) -> None:
        self._node, self._check = node, check
        node.on_configure = self._on_configure
        assert isinstance(node, LifecycleNodeMixin)
        LifecycleNodeMixin.__init__(node)
        for service in node.services:
            if service.srv_name.endswith("/change_state"):
                service.callback = functools.partial(_refusing, service.callback)
        # The bond's library has another interface in each distribution, and its message has not.
        self._status = installed(BOND_TYPE)
        self._bond = self._status and node.create_publisher(self._status, "bond", 5)
        self._bond_id, self._beaten_at = "", 0.0
        node.executor.wake()  # It has yet to hear of the services.

    @property
    def state(self) -> str:
        """Its label, such as "active". rclpy has no public way to read it."""
        return self._node._state_machine.current_state[1]

    def poll(self) -> None:
        """Keep the bond alive while the node is active, and break it afterwards."""
        if self.state != "active":
            self.close()
        elif time.monotonic() >= self._beaten_at + _HEARTBEAT:
            self._bond_id = self._bond_id or str(uuid.uuid4())
            self._beat(is_active=True)

    def close(self) -> None:
        """Break the bond."""
        if self._bond_id:
            self._beat(is_active=False)
            self._bond_id = ""

    def _beat(self, is_active: bool) -> None:
        self._beaten_at = time.monotonic()
        if self._bond:
            status = self._status(
                id=self._node.get_name(),
                instance_id=self._bond_id,
                active=is_active,
                heartbeat_timeout=_BOND_TIMEOUT,
                heartbeat_period=_HEARTBEAT,
            )
            status.header.stamp = self._node.get_clock().now().to_msg()
            self._bond.publish(status)

    def _on_configure(self, _previous: Any) -> Any:
        try:
            self._check()
        except InputError as error:
            self._node.get_logger().error(str(error))
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS


def _refusing(change_state: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
    """Before Kilted, rclpy raises for a transition that the state lacks, and the node would end."""
    try:
        return change_state(request, response)
    except RuntimeError:
        response.success = False
        return response
