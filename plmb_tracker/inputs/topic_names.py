"""Where each sensor's topics are, live and in bags."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

from plmb_tracker.inputs.frames.transforms import COMMON_TF
from plmb_tracker.settings import Settings

EXTENDED_TOPIC = "extended_detections"
_LONGEST = 100  # a whole topic name may have 247 characters


def sensor_namespaces(settings: Settings) -> dict[str, str]:
    """Return, for each sensor, its name or the nearest that ROS allows. No two are the same."""
    namespaces = {name: name for name in settings.sensor_names if _allowed(name) == name}
    for number, name in enumerate(settings.sensor_names, 1):
        if name not in namespaces:
            namespace = _allowed(name)
            while namespace in namespaces.values():
                namespace += f"_{number}"
            namespaces[name] = namespace
    return namespaces


def detection_topics(settings: Settings) -> dict[str, str]:
    """Return each sensor's topic: the configured one, or NAME/detections."""
    return {
        name: settings.of_sensor(name).topic or f"{namespace}/detections"
        for name, namespace in sensor_namespaces(settings).items()
    }


def tf_topics(settings: Settings) -> dict[str, str]:
    """Return each sensor's tf topic. Its static transforms are on that name with `_static`.

    A node listens to /tf as well, from which `Intake` takes what a sensor's own tree lacks.
    """
    return {name: settings.of_sensor(name).tf_topic or COMMON_TF for name in settings.sensor_names}


def odometry_trees(settings: Settings, sensors: Iterable[str]) -> dict[str, list[str]]:
    """Return these sensors' odometry topics, each with the tf trees that it completes."""
    trees: dict[str, set[str]] = {}
    for name in sensors:
        if topic := settings.of_sensor(name).odom_topic:
            trees.setdefault(topic, set()).add(tf_topics(settings)[name])
    return {topic: sorted(names) for topic, names in trees.items()}


def resolved(wanted: str, names: Collection[str]) -> str | None:
    """Return the one of these absolute names that a configured name means, if any."""
    if (exact := "/" + wanted.strip("/")) in names:
        return exact
    inside = [name for name in names if name.endswith("/" + wanted)]
    return inside[0] if len(inside) == 1 else None


def natural_order(name: str) -> list[str]:
    """Return a sort key under which cam2 comes before cam10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _allowed(name: str) -> str:
    words = "_".join(re.findall("[A-Za-z0-9]+", name[:_LONGEST]))
    return words if words[:1].isalpha() else f"sensor_{words}".rstrip("_")
