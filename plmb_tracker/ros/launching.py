"""The launch files' arguments, and what each file starts."""

from __future__ import annotations

import importlib.util
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from plmb_tracker.errors import InputError
from plmb_tracker.files.config_file import load_settings, uses_sim_time
from plmb_tracker.files.inputs import open_input
from plmb_tracker.inputs.frames.transforms import COMMON_TF
from plmb_tracker.inputs.topic_names import (
    EXTENDED_TOPIC,
    detection_topics,
    sensor_namespaces,
    tf_topics,
)
from plmb_tracker.ros.node_parameters import PLAYBACK, ROLE, SIMULATOR, names_no_sensor
from plmb_tracker.ros.startup.bag_player import play_command, recorded_topics
from plmb_tracker.ros.startup.launch_actions import Plan, launch_actions
from plmb_tracker.ros.startup.node_plan import (
    NodeSpec,
    as_played,
    finisher_node,
    searching_node,
    source_node,
    tracking_nodes,
)
from plmb_tracker.settings import MODES, SCHEMA, Settings
from plmb_tracker.settings.parameters import Parameter
from plmb_tracker.shipped import shipped_folder

_COMMON = {
    "config": Parameter("", "A parameters file, or the name of a shipped one."),
    "mode": Parameter("", f"{', '.join(MODES)}. Empty: the configuration's."),
    "namespace": Parameter("", "Namespace of the nodes and of their relative topics."),
    "robot": Parameter(
        "", "Start only this sensor's nodes, or `centre`; several with commas. Empty: all."
    ),
    "rviz": Parameter(False, "Start rviz2 too."),
}
_SIM_TIME = Parameter(
    "", "true takes the time from /clock. Empty: the configuration's, else false."
)
_PLAYER = Parameter(
    "auto",
    "rosbag2 plays a ROS 2 bag's topics, except a tracker's own. plmb plays the detections of any"
    " bag or CSV. auto: rosbag2 if it is installed, can read the bag, and a config is given.",
    choices=("auto", "rosbag2", "plmb"),
)
_NAMES = re.compile(r"(/[A-Za-z_][A-Za-z0-9_]*)*")


def _case_arguments(name: str) -> dict[str, Parameter]:
    defaults = {"config": name, "rate": 5.0, "loop": True}
    arguments = _COMMON | {key: SIMULATOR[key] for key in ("seed", *PLAYBACK)}
    return {k: replace(p, default=defaults.get(k, p.default)) for k, p in arguments.items()}


ARGUMENTS = {
    "case_a": _case_arguments("case_a"),
    "case_b": _case_arguments("case_b"),
    "tracking": _COMMON
    | {"use_sim_time": _SIM_TIME}
    | {key: ROLE[key] for key in ("topics", "managed")},
    "replay": {"bag": Parameter("", "A bag or a detections CSV."), "player": _PLAYER}
    | _COMMON
    | PLAYBACK,
}


def launch_plan(file: str, given: Mapping[str, str]) -> Plan:
    """Return what a launch file starts with these arguments. Raise InputError on a bad one."""
    values = {k: p.convert(k, given.get(k, p.default)) for k, p in ARGUMENTS[file].items()}
    robots = [name.strip() for name in values["robot"].split(",") if name.strip()]
    namespace = full_namespace(values["namespace"], given.get("ros_namespace") or "")
    if file == "tracking":
        return _tracking_plan(values, robots, namespace)
    return _playback_plan(file, values, robots, namespace)


def description(file: str) -> Any:
    """Return the LaunchDescription of a launch file."""
    from launch import LaunchDescription
    from launch.actions import DeclareLaunchArgument, OpaqueFunction

    def actions(context: Any) -> list[Any]:
        return launch_actions(launch_plan(file, context.launch_configurations))

    arguments = [
        DeclareLaunchArgument(key, default_value=_default_text(p), description=p.description)
        for key, p in ARGUMENTS[file].items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=actions)])


def full_namespace(given: str, pushed: str) -> str:
    """Return the absolute namespace, or nothing for the root. An including file pushed `pushed`."""
    pushed, own = pushed.rstrip("/"), f"/{given.removeprefix('/')}".rstrip("/")
    if not _NAMES.fullmatch(own):
        raise InputError(
            f"namespace: {given!r} is no ROS name; use letters, digits, _ and /, with no digit"
            " at the start or after a /"
        )
    if given.startswith("/"):
        return own
    # A file that pushes its own `namespace` argument also hands that argument down to this one.
    return pushed if pushed.endswith(own) else pushed + own


def playback_remaps(namespace: str, settings: Settings, plays_bag: bool) -> dict[str, str]:
    """Move the clock into the namespace, and the inputs that rosbag2 plays under global names."""
    topics = ["/clock"]
    if plays_bag:
        trees = sorted({COMMON_TF, *tf_topics(settings).values()})
        topics += [*detection_topics(settings).values(), *trees, *(f"{t}_static" for t in trees)]
        topics += (t for s in settings.of_sensors for t in (s.camera_info, s.odom_topic) if t)
    names = (f"/{topic.removeprefix('/')}" for topic in topics)
    return {name: namespace + name for name in names}


def _default_text(parameter: Parameter) -> str:
    """Return a default as it is written on a command line."""
    text = str(parameter.default)
    return text.lower() if isinstance(parameter.default, bool) else text


def _tracking_plan(values: Mapping[str, Any], robots: list[str], namespace: str) -> Plan:
    if values["use_sim_time"]:
        sim_time = Parameter(False, "").convert("use_sim_time", values["use_sim_time"])
    else:
        sim_time = bool(values["config"]) and uses_sim_time(values["config"])
    settings = None
    if values["topics"] or not values["config"]:
        nodes = [_searching_node(values, sim_time)]
    else:
        settings = _settings(values, opens_bag=False)
        nodes = tracking_nodes(settings, sim_time, robots)
    if values["managed"]:
        nodes = [node._replace(parameters=node.parameters | {"managed": True}) for node in nodes]
    rviz = _rviz_arguments("tracking", settings, robots, sim_time) if values["rviz"] else []
    return Plan(nodes, [], rviz, namespace, {}, None)


def _playback_plan(file: str, values: dict[str, Any], robots: list[str], namespace: str) -> Plan:
    is_replay, recorded = file == "replay", None
    if is_replay:
        if not values["bag"]:
            raise InputError("bag: none given; add bag:=PATH")
        values["bag"] = str(Path(values["bag"]).expanduser())
        recorded = _topics_for_rosbag2(values)
    settings = _settings(values, opens_bag=is_replay and recorded is None)
    remaps = {}
    if values["namespace"]:
        remaps = playback_remaps(namespace, settings, plays_bag=recorded is not None)
    playback = {key: values[key] for key in PLAYBACK}
    sources, command = [], []
    if recorded is not None:
        command = play_command(values, recorded, detection_topics(settings).values(), remaps)
    elif is_replay:
        sources = [source_node("player", settings, input=values["bag"], **playback)]
    else:
        sources = [source_node("simulator", settings, scene=file, seed=values["seed"], **playback)]
    fed = as_played(settings, sources[0].executable) if sources else settings
    nodes = tracking_nodes(fed, use_sim_time=True, robots=robots)
    if robots and tracking_nodes(settings)[0].name not in (node.name for node in nodes):
        sources, command = [], []  # there is one source, and it runs with the first tracker
    rviz = _rviz_arguments(file, settings, robots, sim_time=True) if values["rviz"] else []
    ends = is_replay and bool(sources or command)
    finisher = finisher_node(settings, nodes, runs_clock=bool(command)) if ends else None
    return Plan(nodes + sources, command, rviz, namespace, remaps, finisher)


def _searching_node(values: Mapping[str, Any], sim_time: bool) -> NodeSpec:
    settings = load_settings(values["config"]) if values["config"] else None
    if settings is not None and not names_no_sensor(settings):
        raise InputError(f"topics: {values['config']} names its sensors; leave out one of the two")
    if values["robot"] or values["mode"] not in ("", "sequential"):
        raise InputError(
            "config: none names the sensors, and a team needs that; add config:=FILE, which"
            " `plmb init --live` can write"
        )
    return searching_node(settings, values["topics"] or "*", sim_time)


def _settings(values: Mapping[str, Any], opens_bag: bool) -> Settings:
    """Return the settings that the launch arguments give."""
    settings = load_settings(values["config"]) if values["config"] else None
    if opens_bag:
        settings = open_input(values["bag"], settings).settings
    if settings is None:
        raise InputError("config: none given; add config:=FILE, which `plmb init BAG` can write")
    # Playing faster shortens every wait, and the network and the CPU are no faster for it.
    timeout = settings.network.timeout * max(values.get("rate", 1.0), 1.0)
    timeout = min(timeout, SCHEMA["network.timeout"].high)
    return settings.updated({"mode": values["mode"] or settings.mode, "network.timeout": timeout})


def _topics_for_rosbag2(values: Mapping[str, Any]) -> dict[str, str] | None:
    """Return the type of each of the bag's topics, or None if this package's player is to play."""
    bag, is_installed = Path(values["bag"]), importlib.util.find_spec("ros2bag") is not None
    readable = (bag / "metadata.yaml").is_file() or bag.suffix in (".mcap", ".db3")
    is_chosen = values["player"] == "auto" and is_installed and readable and values["config"]
    if not (is_chosen or values["player"] == "rosbag2"):
        return None
    if not is_installed:
        raise InputError("player: rosbag2 is not installed; use player:=plmb")
    recorded = recorded_topics(bag)
    second = next((name for name in recorded if name.endswith(f"/{EXTENDED_TOPIC}")), None)
    if second and not is_chosen:
        raise InputError(f"player: no tracker would hear {second}; use player:=plmb")
    return None if second else recorded


def _rviz_arguments(
    file: str, settings: Settings | None, robots: list[str], sim_time: bool
) -> list[str]:
    """With no settings there is no frame either, until the tracker has chosen one."""
    view = "simulation" if file.startswith("case_") else "tracking"
    arguments = ["-d", str(shipped_folder("config") / f"{view}.rviz")]
    arguments += ["-f", settings.frame] if settings else []
    arguments += ["--ros-args", "-p", f"use_sim_time:={str(sim_time).lower()}"]
    if settings and robots and settings.mode == "consensus":
        arguments += ["-r", f"markers:={sensor_namespaces(settings)[robots[0]]}/markers"]
    return arguments
