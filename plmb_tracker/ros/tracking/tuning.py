"""Parameters that are set while a node runs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from plmb_tracker.errors import InputError
from plmb_tracker.ros.node_parameters import ros_value
from plmb_tracker.settings import Settings
from plmb_tracker.settings.parameters import is_ros_own
from plmb_tracker.settings.tuning import retuned


class Tuning:
    """Refuses a bad value with its cause, and calls `apply` with the settings after a good one."""

    def __init__(self, node: Node, settings: Settings, apply: Callable[[Settings], None]) -> None:
        self._node, self._settings, self._apply = node, settings, apply
        self._shown = settings.learned
        node.add_on_set_parameters_callback(self._on_set)

    def show(self, settings: Settings) -> None:
        """Take settings that the node has chosen, so that its dump is a configuration."""
        old, new = self._settings.to_dict(), settings.to_dict()
        self._settings, self._shown = settings, settings.learned
        for key in old.keys() - new.keys():
            self._node.undeclare_parameter(key)
        changed = [Parameter(k, value=ros_value(v)) for k, v in new.items() if old.get(k) != v]
        self._node.remove_on_set_parameters_callback(self._on_set)  # This is no request to judge.
        self._node.set_parameters(changed)
        self._node.add_on_set_parameters_callback(self._on_set)

    def show_learned(self) -> None:
        """Bring `learned` up to date, which cannot be done while another key is being set."""
        if self._shown != self._settings.learned:
            self._shown = self._settings.learned
            self._node.set_parameters([Parameter("learned", value=ros_value(self._shown))])

    def _on_set(self, parameters: Sequence[Any]) -> Any:
        changes = {each.name: each.value for each in parameters if not is_ros_own(each.name)}
        try:
            settings = retuned(self._settings, changes)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if "learned" in changes:
            self._shown = settings.learned
        if settings != self._settings:
            self._settings = settings
            self._apply(settings)
        return SetParametersResult(successful=True)
