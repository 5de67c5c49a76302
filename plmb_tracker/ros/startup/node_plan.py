"""The nodes to start for a configuration. The launch files and the commands all start these."""

from __future__ import annotations

import itertools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from plmb_tracker.errors import InputError
from plmb_tracker.inputs.frames.transforms import frame_name
from plmb_tracker.inputs.topic_names import detection_topics, sensor_namespaces
from plmb_tracker.network.messages import CENTRE
from plmb_tracker.network.nodes import Role, plan
from plmb_tracker.ros.node_parameters import ros_value
from plmb_tracker.settings import Settings
from plmb_tracker.settings.timing import Timing
from plmb_tracker.times import SECOND

NODE_MODULE = "plmb_tracker.ros"  # `python -m` runs any node from this module.
CENTRE_ROBOT = "centre"  # as a robot: the node that belongs to no sensor
_AS_PLAYED = {
    "topic": "",
    "reliability": "reliable",
    "frame": "",
    "tf_topic": "",
    "odom_topic": "",
}


class NodeSpec(NamedTuple):
    """One process of this package."""

    executable: str
    name: str
    parameters: dict[str, Any]

    def write_parameters(self, folder: Path) -> Path:
        """Write the node's parameters file. As JSON, a name such as `1` or `no` stays text."""
        values = {key: ros_value(value) for key, value in self.parameters.items()}
        path = folder / f"{self.name}.yaml"
        document = {"/**": {"ros__parameters": values}}
        path.write_text(json.dumps(document, ensure_ascii=False, indent=1), encoding="utf-8")
        return path


def tracking_nodes(
    settings: Settings, use_sim_time: bool = False, robots: Sequence[str] = ()
) -> list[NodeSpec]:
    """Return the trackers and fusion nodes of these robots, or of all if none is named."""
    centre = Role("fusion", CENTRE) if settings.network.join else None  # The team has its own.
    roles = [role for role in plan(settings) if role != centre]
    known = list(dict.fromkeys(role.sensor or CENTRE_ROBOT for role in roles))
    for robot in robots:
        if robot not in known:
            remedy = f"in mode {settings.mode}, use one of {', '.join(known)}"
            raise InputError(f"robot: {robot!r} has no node; {remedy}")
    _check_topics(settings)
    namespaces, common = sensor_namespaces(settings), settings.to_dict()
    return [
        NodeSpec(
            kind,
            f"{kind}_{namespaces[sensor]}" if sensor else kind,
            common | {"sensor_name": sensor, "use_sim_time": use_sim_time},
        )
        for kind, sensor in roles
        if (sensor or CENTRE_ROBOT) in (robots or known)
    ]


def searching_node(settings: Settings | None, topics: str, use_sim_time: bool) -> NodeSpec:
    """Return the tracker that finds its own sensors among `topics`."""
    values = settings.to_dict() if settings else {}
    return NodeSpec("tracker", "tracker", values | {"topics": topics, "use_sim_time": use_sim_time})


def source_node(executable: str, settings: Settings, **options: Any) -> NodeSpec:
    """Return the simulator or the player."""
    return NodeSpec(executable, executable, settings.to_dict() | options)


def finisher_node(settings: Settings, nodes: Sequence[NodeSpec], runs_clock: bool) -> NodeSpec:
    """Return the node that ends when these have published the tracks of a finished playback."""
    timing = Timing(settings)
    waits = settings.tf_timeout + (timing.period + timing.latency + timing.feedback) / SECOND
    values = {"nodes": [node.name for node in nodes], "run_on": waits if runs_clock else 0.0}
    return NodeSpec("finisher", "finisher", values)


def as_played(settings: Settings, source: str = "player") -> Settings:
    """Return the settings for trackers that the `simulator` or the `player` feeds."""
    leaves = _AS_PLAYED | {"type": "scan" if source == "simulator" else "oriented_scan"}
    keys = {key: key.rpartition(".")[2] for key in settings.to_dict() if key.startswith("sensor")}
    played = {key: leaves[leaf] for key, leaf in keys.items() if leaf in leaves}
    # NAME/detections has no room for a foreground or a camera's view.
    for name, namespace in sensor_namespaces(settings).items() if source == "player" else ():
        played[f"sensors.{name}.topic"] = f"{namespace}/full_scan"
        played[f"sensors.{name}.type"] = "full_scan"
    return settings.updated(played | {"network.join": False})  # A recording has no team to join.


def _check_topics(settings: Settings) -> None:
    topics = detection_topics(settings)
    for one, other in itertools.combinations(settings.sensor_names, 2):
        frames = {frame_name(settings.of_sensor(name).only_frame) for name in (one, other)}
        if topics[one] == topics[other] and (len(frames) == 1 or "" in frames):
            raise InputError(
                f"sensors.{other}.topic: {one} has {topics[one]} too, so each detection would"
                " count twice; give each sensor its own, or its own only_frame"
            )
