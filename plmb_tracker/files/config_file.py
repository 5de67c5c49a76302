"""Configurations as ROS 2 parameters files."""

from __future__ import annotations

import json
import logging
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from plmb_tracker.errors import InputError
from plmb_tracker.files.text import read_lines
from plmb_tracker.settings import SCHEMA, Settings
from plmb_tracker.settings.parameters import ROS_OWN, Parameter, is_ros_own
from plmb_tracker.settings.schema import common_key
from plmb_tracker.shipped import shipped_folder

_log = logging.getLogger(__name__)
_MAX_BYTES = 1 << 20
_TOO_LONG = "over the limit of 1 MiB; is this a configuration?"
_NOT_TEXT = "not UTF-8 text; save it with the encoding UTF-8"
_MAX_KEYS = 20_000  # aliases can multiply the keys of a small file without end
_SECTION = "ros__parameters"
# A dump has one of these sets, whose keys are the node's own if they are no settings. Only a whole
# set is passed over, since `rate` or `sensor_name` alone is a slip of the pen.
_PLAYBACK = {"rate", "loop", "clock_rate"}
_ROLE = {"sensor_name", "sensor_names"}
_NODES_OWN = (
    _ROLE,
    _ROLE | {"topics", "managed"},
    _PLAYBACK | {"scene", "seed"},
    _PLAYBACK | {"input"},
)
_PLAIN = re.compile(r"(?!(y|n|yes|no|on|off|true|false|null)$)[a-z][a-z0-9_]*")  # needs no quotes


def shipped_names() -> list[str]:
    """Return the names of the configurations that come with the package."""
    return sorted(path.stem for path in shipped_folder("config").glob("*.yaml"))


def shipped_path(name: str) -> Path:
    """Return the file of a shipped configuration."""
    if name not in shipped_names():
        raise InputError(
            f"{name}: no such file or configuration; give a file or one of "
            + ", ".join(shipped_names())
        )
    return shipped_folder("config") / f"{name}.yaml"


def config_path(name_or_path: str | Path) -> Path:
    """Return the file of that name, or else the shipped configuration."""
    path = Path(name_or_path).expanduser()
    return path if path.exists() and not path.is_dir() else shipped_path(str(name_or_path))


def load_settings(name_or_path: str | Path) -> Settings:
    """Read a parameters file, what `ros2 param dump` wrote, or a shipped configuration."""
    path = config_path(name_or_path)
    given, lines = _read(path)
    ignored = {*ROS_OWN, *(key for own in _NODES_OWN if own <= given.keys() for key in own)}
    ignored -= SCHEMA.keys()
    values = {key: value for key, value in given.items() if key.partition(".")[0] not in ignored}
    try:
        return Settings.from_dict(values)
    except InputError as error:
        subject = str(error).removeprefix("unknown parameter '")
        named = (f"{path}:{lines[k]}" for k in lines if subject.startswith((f"{k}:", f"{k}'")))
        raise InputError(f"{next(named, path)}: {error}") from error


def uses_sim_time(name_or_path: str | Path) -> bool:
    """Return a configuration's `use_sim_time`, which is ROS's own and no part of the settings."""
    path = config_path(name_or_path)
    values, lines = _read(path)
    try:
        return Parameter(False, "").convert("use_sim_time", values.get("use_sim_time", False))
    except InputError as error:
        raise InputError(f"{path}:{lines['use_sim_time']}: {error}") from error


def _read(path: Path) -> tuple[dict[str, Any], dict[str, int]]:
    """Return the value and the line of each dotted key."""
    text = "".join(read_lines(path, _MAX_BYTES, too_long=_TOO_LONG, not_text=_NOT_TEXT))
    values: dict[str, Any] = {}
    lines: dict[str, int] = {}
    try:
        # Values stay text until the schema converts them, since YAML's own guesses misread
        # 1e-5, 010 and a sensor named "no".
        root = yaml.compose(text, yaml.SafeLoader)
        for count, (key, line, value) in enumerate(_entries(_section(root, path), "", path)):
            if count > _MAX_KEYS:
                raise InputError(f"{path}: over {_MAX_KEYS} keys; is this a configuration?")
            is_repeated = key in values and (value, values[key]) != (None, None)
            if is_repeated and not is_ros_own(key):
                raise InputError(f"{path}:{line}: {key} is also on line {lines[key]}; keep one")
            values[key], lines[key] = value, line
    except yaml.YAMLError as error:
        raise _syntax_error(path, error) from error
    except RecursionError as error:
        raise InputError(f"{path}: nested without end; write the values out") from error
    return values, lines


def _section(root: yaml.Node | None, path: Path) -> yaml.Node:
    """Return the mapping of our parameters, from a file that may serve other nodes too."""
    if not isinstance(root, yaml.MappingNode):
        raise InputError(
            f"{path}: holds no parameters; `plmb init INPUT` prints a file to start from"
        )
    sections = list(_node_sections(root, ""))
    if not sections:
        return root
    wanted = [s for s in sections if s[0] in ("/**", "")] or sections
    if len(wanted) > 1:
        raise InputError(
            f"{path}: has several {_SECTION} sections; put the tracker's under one /**"
        )
    name, section, holder = wanted[0]
    for parent in (root, holder):
        for key, value in parent.value:
            if value not in (section, holder) and not any(_node_sections(value, "")):
                raise InputError(
                    f"{path}:{_line(key)}: {key.value} is outside {_SECTION}; indent it"
                )
    if others := [other for other, _, _ in sections if other != name]:
        _log.warning("%s: only /** is read, and not %s", path, ", ".join(others))
    return section


def _node_sections(node: yaml.Node, name: str) -> Iterator[tuple[str, yaml.Node, yaml.Node]]:
    """Yield each node name with its parameters and the mapping that holds them."""
    if isinstance(node, yaml.MappingNode) and name.count(" ") < 3:
        for key, value in node.value:
            if str(key.value).strip() == _SECTION:
                yield name.strip(), value, node
            else:
                yield from _node_sections(value, f"{name} {key.value}")


def _entries(node: yaml.Node, prefix: str, path: Path) -> Iterator[tuple[str, int, Any]]:
    """Yield the dotted key, the line and the value of each entry under a mapping."""
    if not isinstance(node, yaml.MappingNode) and node.value:
        raise InputError(f"{path}:{_line(node)}: expected indented `key: value` lines here")
    for key, child in node.value:
        name = prefix + str(_scalar(key, path)).strip()
        if isinstance(child, yaml.MappingNode):
            yield from _entries(child, name + ".", path)
        elif isinstance(child, yaml.SequenceNode):
            yield name, _line(key), [_scalar(item, path) for item in child.value]
        else:
            yield name, _line(key), _scalar(child, path)


def _scalar(node: yaml.Node, path: Path) -> str | None:
    if not isinstance(node, yaml.ScalarNode):
        raise InputError(f"{path}:{_line(node)}: ROS takes no nested list; write one flat list")
    if node.tag.endswith(":null"):
        return None
    return str(node.value).strip("“”‘’").replace("\N{MINUS SIGN}", "-")


def _line(node: yaml.Node) -> int:
    return int(node.start_mark.line) + 1


def _syntax_error(path: Path, error: yaml.YAMLError) -> InputError:
    mark = getattr(error, "problem_mark", None)
    problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
    remedy = "indent with spaces" if "\\t" in problem else "check indents, colons and brackets"
    place = f"{path}:{mark.line + 1}" if mark else path
    return InputError(f"{place}: not valid YAML ({problem}); {remedy}")


def dump_commented(values: Mapping[str, Any]) -> str:
    """Return a parameters file with these dotted keys, each under its description."""
    groups: dict[tuple[str, ...], list[str]] = {(): []}
    for key in sorted(values, key=lambda key: key.startswith("sensors.")):
        group = key.rpartition(".")[0]
        groups.setdefault(tuple(group.split(".", 1)) if group else (), []).append(key)
    lines = ["/**:", f"  {_SECTION}:"]
    opened: set[tuple[str, ...]] = set()
    described: set[str] = set()
    for parents, keys in groups.items():
        for depth, parent in enumerate(parents, 1):
            if parents[:depth] not in opened:
                opened.add(parents[:depth])
                name = parent if _PLAIN.fullmatch(parent) else literal(parent)
                lines.append(f"{'  ' * (depth + 1)}{name}:")
        indent = "  " * (len(parents) + 2)
        for key in keys:
            leaf, declared = key.rpartition(".")[2], common_key(key)
            if declared not in described:
                described.add(declared)
                wrapped = textwrap.wrap(SCHEMA[declared].description, 96 - len(indent))
                lines += [f"{indent}# {line}" for line in wrapped]
            lines.append(f"{indent}{leaf}: {literal(values[key])}")
    return "\n".join(lines) + "\n"


def literal(value: Any) -> str:
    """Return a value in a form that ROS and every YAML reader take for the same type."""
    if isinstance(value, (list, tuple)):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, float):
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value)))
    return json.dumps(value, ensure_ascii=False)
