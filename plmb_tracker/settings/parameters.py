"""Declaring a parameter, and converting and checking the values that people give it."""

from __future__ import annotations

import dataclasses
import difflib
import math
from collections.abc import Iterable, Mapping
from typing import Any

from plmb_tracker.errors import InputError

ROS_OWN = ("use_sim_time", "qos_overrides", "start_type_description_service")
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclasses.dataclass(frozen=True)
class Parameter:
    """A key's default, meaning and allowed values. A list's limits apply to each element."""

    default: Any
    description: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    element: type | None = None  # float or str, for a list
    interval: bool = False  # [low, high], where one number stands for both

    def convert(self, key: str, value: Any) -> Any:
        """Return the value in the parameter's own type, or raise an error that names the key."""
        if self.element is None:
            return self._scalar(key, value, type(self.default))
        if hasattr(value, "tolist"):
            value = value.tolist()
        if not isinstance(value, (list, tuple)):
            value = [] if value is None or value == "" else [value]
        items = tuple(self._scalar(key, item, self.element) for item in value)
        if self.interval:
            if len(items) not in (1, 2) or items[0] > items[-1]:
                raise InputError(f"{key}: expected one number or [low, high], got {list(items)}")
            return (items[0], items[-1])
        return items

    def _scalar(self, key: str, value: Any, kind: type) -> Any:
        if value is None or isinstance(value, (list, tuple, dict)):
            raise InputError(f"{key}: expected one value, got {value!r}")
        if kind is bool:
            if str(value).strip().lower() not in _BOOLEANS:
                raise InputError(f"{key}: expected true or false, got {value!r}")
            return _BOOLEANS[str(value).strip().lower()]
        if kind is not str:
            return self._number(key, value, kind)
        if isinstance(value, bool):
            raise InputError(f"{key}: expected text, got {value!r}; put it in quotes")
        text = str(value).strip()
        if self.choices and text.lower() not in self.choices:
            raise InputError(f"{key}: {text!r} is not one of {', '.join(self.choices)}")
        return text.lower() if self.choices else text

    def _number(self, key: str, value: Any, kind: type) -> Any:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise InputError(f"{key}: expected a finite number such as 0.5, got {value!r}")
        if kind is int and not number.is_integer():
            raise InputError(f"{key}: expected a whole number, got {value!r}")
        check_range(key, kind(number), self.low, self.high)
        return kind(number)


def check_range(key: str, value: float, low: float, high: float) -> None:
    """Raise InputError unless a number is within these limits."""
    if not low <= value <= high:
        given = str(value).removesuffix(".0")
        raise InputError(f"{key}: {given} is out of range; use {low:g} to {high:g}")


def parameter(default: Any, description: str, *limits: float, **options: Any) -> Any:
    """Declare a dataclass field as a parameter."""
    declared = Parameter(default, description, *limits, **options)  # type: ignore[arg-type]
    return dataclasses.field(default=default, metadata={"parameter": declared})


def interval(default: tuple[float, float], description: str, low: float, high: float) -> Any:
    """Declare a dataclass field as a parameter of the form [low, high]."""
    return parameter(default, description, low, high, element=float, interval=True)


def declared_in(group: type, prefix: str = "") -> dict[str, Parameter]:
    """Return a dataclass's parameters by dotted key, those of its nested groups included."""
    found: dict[str, Parameter] = {}
    for field in dataclasses.fields(group):
        if "parameter" in field.metadata:
            found[prefix + field.name] = field.metadata["parameter"]
        elif dataclasses.is_dataclass(field.default):
            found.update(declared_in(type(field.default), f"{prefix}{field.name}."))
    return found


def flatten(values: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested mappings into one with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        name = f"{prefix}{str(key).strip()}"
        entries = flatten(value, name + ".") if isinstance(value, Mapping) else {name: value}
        for repeated in entries.keys() & flat.keys():
            raise InputError(f"{repeated}: given twice; keep one")
        flat.update(entries)
    return flat


def is_ros_own(key: str) -> bool:
    """Is this one of the parameters that ROS gives every node?"""
    return key.partition(".")[0] in ROS_OWN


def unknown_key(key: str, valid: Iterable[str]) -> InputError:
    """Return the error for a key that does not exist, with the nearest that does."""
    keys = list(valid)
    same_leaf = [k for k in keys if k.rpartition(".")[2] == key.lower().rpartition(".")[2]]
    nearest = difflib.get_close_matches(key.lower(), same_leaf or keys, n=1, cutoff=0.0)
    return InputError(f"unknown parameter {key!r}; did you mean {nearest[0]!r}?")
