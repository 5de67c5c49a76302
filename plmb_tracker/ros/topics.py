"""The topics between nodes and to consumers, and their quality of service."""

from __future__ import annotations

from collections.abc import Collection

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from plmb_tracker.inputs.topic_names import sensor_namespaces
from plmb_tracker.settings import MAX_SENSORS, Settings

DIAGNOSTICS = "/diagnostics"
TEAM = "team"  # shared by all nodes
# A node that starts later gets each other node's last announcement at once.
TEAM_SENT_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TEAM_HEARD_QOS = QoSProfile(depth=2 * MAX_SENSORS, durability=DurabilityPolicy.TRANSIENT_LOCAL)
MOVING_POINTS, FIXED_POINTS = "moving_points", "fixed_points"
OUTPUT_QOS = QoSProfile(depth=20)
# Transforms are taken some times a second, and a large robot sends thousands.
TF_QOS = QoSProfile(depth=1000)
ANY_TF_QOS = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
STATIC_TF_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def topic_of(settings: Settings, sensor: str, name: str) -> str:
    """Return the relative topic NAME/name of a sensor's node, or the plain name if it has none."""
    return f"{sensor_namespaces(settings)[sensor]}/{name}" if sensor else name


def output_topics(settings: Settings, sensor: str, name: str) -> list[str]:
    """Return where a node reports. With no centre, the first sensor's node stands in for it."""
    stands_in = settings.mode == "consensus" and sensor == settings.sensor_names[0]
    return [topic_of(settings, sensor, name)] + [name] * stands_in


def input_qos(reliability: str, offers: Collection[QoSProfile] = ()) -> QoSProfile:
    """An input that is set to reliable holds a whole round; any other prefers the recent scans.

    With auto it is reliable if all its publishers' `offers` are, since best effort loses a large
    message with any one of its fragments.
    """
    depth = 4096 if reliability == "reliable" else 50
    if reliability == "auto":
        is_offered = all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers)
        reliability = "reliable" if is_offered else "best_effort"
    return _qos(reliability, depth)


def network_qos(settings: Settings) -> QoSProfile:
    """Hold the messages of some rounds. A node that is further behind has been given up on."""
    return _qos(settings.network.reliability, 16 + settings.network.iterations)


def _qos(reliability: str, depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy[reliability.upper()])
