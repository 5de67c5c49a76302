"""Whether the nodes can run here. This module imports without ROS 2."""

from __future__ import annotations

import importlib


def why_no_nodes(*message_packages: str) -> str:
    """Return what is missing and how to get it, or nothing if the nodes can run with these."""
    for module, remedy in (
        ("rclpy", "source a ROS 2 installation"),
        ("plmb_tracker.msg", "build the package with colcon and source the workspace"),
        *((f"{package}.msg", "install it with rosdep") for package in message_packages),
    ):
        try:
            importlib.import_module(module)
        except ImportError:
            return (
                f"{module} cannot be imported; {remedy}, or in a clone run `make setup` and"
                " `source scripts/activate`"
            )
    return ""
