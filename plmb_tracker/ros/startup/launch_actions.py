"""A plan of what to start, as actions of ROS 2 launch. This module imports without ROS 2."""

from __future__ import annotations

import atexit
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from plmb_tracker.ros.startup.node_plan import NODE_MODULE, NodeSpec

_CHOSEN_FRAME = re.compile(rb"tracking in the frame ([^\s,;\x1b]+)")  # as a tracker logs it


class Plan(NamedTuple):
    """All that a launch file starts."""

    nodes: list[NodeSpec]
    bag_player: list[str]  # a command, or nothing
    rviz: list[str]  # its arguments, or nothing; with no -f it waits for the tracker's frame
    namespace: str  # of every node; absolute, or empty
    remaps: dict[str, str]  # of every node
    finisher: NodeSpec | None  # it starts when the player has ended, and all end with it


def launch_actions(plan: Plan) -> list[Any]:
    """Return the actions that carry out a plan."""
    from ament_index_python import get_packages_with_prefixes
    from launch.actions import ExecuteProcess, LogInfo, RegisterEventHandler, Shutdown
    from launch.event_handlers import OnProcessIO
    from launch_ros.actions import Node

    folder = Path(tempfile.mkdtemp(prefix="plmb-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    place = {"namespace": plan.namespace or "/", "remappings": list(plan.remaps.items())}

    def node(spec: NodeSpec, **options: Any) -> Any:
        parameters = [str(spec.write_parameters(folder))]
        options = {"package": "plmb_tracker", "executable": spec.executable} | options
        return Node(name=spec.name, parameters=parameters, output="screen", **place, **options)

    def after_playback(event: Any, context: Any) -> Any:
        if plan.finisher is None or context.is_shutdown:
            return None
        if event.returncode:
            return Shutdown(reason="the player failed")
        return node(
            plan.finisher,
            package=None,
            executable=sys.executable,
            arguments=["-m", NODE_MODULE, plan.finisher.executable, str(os.getpid())],
            exec_name=plan.finisher.name,
            on_exit=Shutdown(reason="the recording has been played"),
        )

    shown: list[bytes] = []

    def rviz_in_chosen_frame(event: Any) -> Any:
        """rviz2 takes its fixed frame only at its start, so it starts when that is known."""
        if shown or not (found := _CHOSEN_FRAME.search(event.text)):
            return None
        shown.append(found[1])
        return rviz(["-f", found[1].decode(errors="replace"), *plan.rviz])

    def rviz(arguments: list[str]) -> Any:
        return Node(package="rviz2", executable="rviz2", arguments=arguments, **place)

    actions = [
        node(spec, on_exit=after_playback if spec.executable == "player" else None)
        for spec in plan.nodes
    ]
    if plan.bag_player:
        actions.append(ExecuteProcess(cmd=plan.bag_player, output="screen", on_exit=after_playback))
    if plan.rviz and "rviz2" not in get_packages_with_prefixes():
        actions.append(LogInfo(msg="rviz2 is not installed, so the nodes run without it"))
    elif "-f" in plan.rviz:
        actions.append(rviz(plan.rviz))
    elif plan.rviz:
        streams = dict.fromkeys(("on_stdout", "on_stderr"), rviz_in_chosen_frame)
        actions.append(RegisterEventHandler(OnProcessIO(target_action=actions[0], **streams)))
    return actions
