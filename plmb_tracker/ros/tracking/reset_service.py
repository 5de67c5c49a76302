"""The services that make all nodes forget their tracks and what they have learned."""

from __future__ import annotations

import time
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from plmb_tracker.network.node import Node as Core
from plmb_tracker.network.nodes import Role
from plmb_tracker.settings import Settings

_DONE = "Forgot all tracks and what was learned"


def offer_reset(node: Node, core: Core, settings: Settings, role: Role) -> None:
    """Serve NODE/reset, and the plain `reset` too on the node that publishes the plain `tracks`."""
    answer = _DONE + ("; the other nodes follow with the next rounds" if core.subscribes else "")

    def reset(_: Any, response: Any) -> Any:
        core.request_reset(int(time.time()))
        node.get_logger().info(answer)
        response.success, response.message = True, answer
        return response

    node.create_service(Trigger, "~/reset", reset)
    is_first_fusion = role.kind == "fusion" and role.sensor in ("", settings.sensor_names[0])
    if is_first_fusion or settings.mode == "sequential":
        node.create_service(Trigger, "reset", reset)
