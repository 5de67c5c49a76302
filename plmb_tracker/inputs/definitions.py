"""The message types that are read and written, and layouts for bags that store none."""

from __future__ import annotations

import yaml

from plmb_tracker.inputs.decoding.livox import LIVOX_TYPES
from plmb_tracker.inputs.decoding.table import ROWS
from plmb_tracker.settings import groups
from plmb_tracker.shipped import shipped_folder

AUTOWARE = "autoware_perception_msgs/msg"
MESSAGE_TYPES = groups.MESSAGE_TYPES


class _Kinds(dict[str, str]):
    def __missing__(self, name: str) -> str:
        return "detection3d_array"  # for a type that `sensor.fields` describes


# The kind of each type that is read. Those of particular drivers have that of a standard one.
KINDS = _Kinds({name: kind for kind, name in MESSAGE_TYPES.items() if kind != "raw_cloud"})
KINDS |= {name: KINDS[name] for name in ROWS} | dict.fromkeys(LIVOX_TYPES, "raw_cloud")
RAW_KINDS = ("laser_scan", "raw_cloud")
CLOUD_KINDS = ("point_cloud2", "point_cloud")  # which may turn out to be raw_cloud
CAMERA_KINDS = ("detection2d_array", "detection3d_array")  # whose messages may hold image boxes
# Those that may carry covariances.
COVARIANCE_KINDS = [*MESSAGE_TYPES][: [*MESSAGE_TYPES].index("pose_array")]
# Those that carry finished positions.
POSITION_KINDS = [kind for kind in MESSAGE_TYPES if kind not in ("detection2d_array", *RAW_KINDS)]
CAMERA_INFO_TYPE = "sensor_msgs/msg/CameraInfo"
TRACKED_OBJECTS_TYPE = f"{AUTOWARE}/TrackedObjects"
ODOMETRY_TYPE = "nav_msgs/msg/Odometry"
TF_TYPE = "tf2_msgs/msg/TFMessage"
BOND_TYPE = "bond/msg/Status"


def foreign_definitions(group: str) -> dict[str, str]:
    """Return the .msg text of each type in a group of msg/layouts.yaml."""
    text = (shipped_folder("msg") / "layouts.yaml").read_text(encoding="utf-8")
    packages = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))[group]
    return {
        f"{package}/msg/{name}": fields.replace(", ", "\n") + "\n"
        for package, types in packages.items()
        for name, fields in types.items()
    }


FALLBACK_DEFINITIONS = foreign_definitions("standard")


def own_definitions() -> dict[str, str]:
    """Return the .msg text of each of this package's types."""
    return {
        f"plmb_tracker/msg/{path.stem}": path.read_text(encoding="utf-8")
        for path in sorted(shipped_folder("msg").glob("*.msg"))
    }
