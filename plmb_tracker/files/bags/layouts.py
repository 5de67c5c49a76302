"""Message layouts for rosbags: from the bag where it has them, or else the standard ones."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from plmb_tracker.errors import InputError
from plmb_tracker.files.bags.records import Channel
from plmb_tracker.inputs.decoding.livox import LIVOX_TYPES, livox_cloud
from plmb_tracker.inputs.definitions import (
    FALLBACK_DEFINITIONS,
    foreign_definitions,
    own_definitions,
)
from plmb_tracker.outputs.builder import Builder

_RULE = "=" * 80 + "\n"


@functools.cache
def standard_store(distribution: Stores = Stores.ROS2_HUMBLE, drivers: bool = False) -> Typestore:
    """Return a distribution's types, with those of this package and of its optional inputs."""
    store = get_typestore(distribution)
    definitions = {"unique_identifier_msgs/msg/UUID": "uint8[16] uuid"}
    definitions |= foreign_definitions("drivers") if drivers else {}  # They take long to parse.
    types = {}
    for name, text in (definitions | FALLBACK_DEFINITIONS | own_definitions()).items():
        if name not in store.types:
            types.update(get_types_from_msg(text, name))
    store.register(types)
    return store


def deserialized(channel: Channel, data: bytes) -> Any:
    """Return a stored message, or the InputError that says why it cannot be read."""
    if channel.topic.type in LIVOX_TYPES:
        return livox_cloud(data, channel.ros1)
    problem = "the bag has no definition of it"
    for store in _stores(channel):
        try:
            read = store.deserialize_ros1 if channel.ros1 else store.deserialize_cdr
            return read(data, channel.topic.type)
        except Exception as error:  # rosbags generates this code, and it fails in many ways
            problem = str(error)[:200]
    return InputError(f"cannot be decoded as {channel.topic.type} ({problem})")


def bag_builder(store: Typestore) -> Builder:
    """Return a builder of rosbags messages, which have no defaults of their own."""

    @functools.cache
    def constructor(type_name: str) -> Callable[..., Any]:
        layout = dict(store.fielddefs[type_name][1])
        defaults = {name: default(field) for name, field in layout.items()}
        if type_name == "geometry_msgs/msg/Quaternion":
            defaults["w"] = 1.0
        arrays = [name for name, value in defaults.items() if isinstance(value, np.ndarray)]

        def make(**fields: Any) -> Any:
            values = defaults | fields
            for name in arrays:
                values[name] = np.asarray(values[name], defaults[name].dtype)
            return store.types[type_name](**values)

        return make

    def default(field: Any) -> Any:
        node, details = field
        if node == Nodetype.NAME:
            return constructor(details)()
        if node == Nodetype.BASE:
            return {"string": "", "bool": False}.get(details[0], 0)
        (element, inner), length = details
        if element == Nodetype.NAME or inner[0] == "string":
            return []
        return np.zeros(length if node == Nodetype.ARRAY else 0, inner[0])

    return Builder(constructor)


@functools.cache
def _stores(channel: Channel) -> list[Typestore]:
    """Return the layouts to try. Each channel has its own, so that no other can spoil it."""
    topic, definition, ros1 = channel
    if definition.strip():
        # Whatever is wrong with the text, the standard layout may still fit.
        with contextlib.suppress(Exception):
            return [_defined_store(topic.type, definition)]
    usual = (Stores.ROS1_NOETIC,) if ros1 else (Stores.ROS2_HUMBLE, Stores.ROS2_FOXY)
    drivers = topic.type in foreign_definitions("drivers")
    stores = (standard_store(distribution, drivers) for distribution in usual)
    return [store for store in stores if topic.type in store.types]


@functools.cache
def _defined_store(type_name: str, definition: str) -> Typestore:
    types = {}
    if definition.startswith(f"{_RULE}IDL: "):
        for part in definition.split(_RULE)[1:]:
            types.update(get_types_from_idl(part.partition("\n")[2]))
    else:
        types = get_types_from_msg(definition, type_name)
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    store.get_msgdef(type_name)  # fails here if a nested type is missing
    return store
