"""Where each type of message has the parts of a detection. `sensor.fields` is one more such row."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

# By the label of an ObjectClassification.
AUTOWARE_CLASSES = (
    *("", "car", "truck", "bus", "trailer", "motorcycle", "bicycle", "pedestrian"),
    *("animal", "hazard", "over_drivable", "under_drivable"),
)
RADAR_CLASSES = {0: "", 1: "static", 2: "dynamic"}
# radar_msgs leaves the numbers from 32000 to vendors. These are the ones that Autoware reads.
_RADAR_NAMES = RADAR_CLASSES | dict(enumerate(AUTOWARE_CLASSES[:8], 32000))


class Row(NamedTuple):
    """The path of each part, as `settings/field_paths.py` describes them."""

    paths: Mapping[str, str]
    class_name: Callable[[Any], str] = str


# In ROS 1 and Foxy, a hypothesis has an id and a score of its own.
_RESULTS = {
    "list": "detections",
    "class": "results.best.hypothesis.class_id|results.best.class_id|results.best.id",
    "score": "results.best.hypothesis.score|results.best.score",
}
DETECTION_3D = Row(
    _RESULTS
    | {"position": "bbox.center.position", "orientation": "bbox.center.orientation"}
    | {"size": "bbox.size", "covariance": "results.best.pose.covariance"}
)
DETECTED_OBJECTS = Row(
    {"list": "objects", "class": "classification.best.label", "score": "existence_probability"}
    | {"position": "kinematics.pose_with_covariance.pose.position"},
    lambda label: AUTOWARE_CLASSES[label] if label < len(AUTOWARE_CLASSES) else str(label),
)
_BOX_2D = "bbox.center.position|bbox.center bbox.size_x bbox.size_y bbox.center.theta"
# Ultralytics turns a box clockwise. Only the node that has depth fills the 3-D box.
_YOLO = Row(
    {"list": "detections", "class": "class_name", "score": "score"}
    | {"position": "bbox3d.center.position", "size": "bbox3d.size", "frame": "bbox3d.frame_id"}
    | {"box": "bbox.center.position bbox.size bbox.center.theta/-1"}
)
# The states 2 and 3 are predictions. The dimensions are width, height and length.
_ZED = Row(
    {"list": "objects", "skip": "tracking_state 2 3", "class": "label", "score": "confidence/100"}
    | {"position": "position", "covariance": "position_covariance"}
    | {"size": "dimensions_3d.2 dimensions_3d.0 dimensions_3d.1"},
    lambda label: re.sub(r"^body_\d+$", "person", label.lower()),
)
# A Luxonis camera names its optical frame, and yet has y up.
_LEFT_HANDED = "{0}.x {0}.y/-1 {0}.z"

ROWS = {
    "geometry_msgs/msg/PoseArray": Row({"list": "poses", "position": "position"}),
    "vision_msgs/msg/Detection2DArray": Row(_RESULTS | {"box": _BOX_2D}),
    "vision_msgs/msg/BoundingBox3DArray": Row(
        {"list": "boxes", "position": "center.position", "orientation": "center.orientation"}
        | {"size": "size"}
    ),
    "radar_msgs/msg/RadarTracks": Row(
        {"list": "tracks", "class": "classification", "size": "size"}
        | {"position": "position", "covariance": "position_covariance"}
        | {"velocity": "velocity", "velocity_covariance": "velocity_covariance"},
        lambda number: _RADAR_NAMES.get(number, str(number)),
    ),
    "yolo_msgs/msg/DetectionArray": _YOLO,
    "yolov8_msgs/msg/DetectionArray": _YOLO,
    "zed_msgs/msg/ObjectsStamped": _ZED,
    "zed_interfaces/msg/ObjectsStamped": _ZED,
    "depthai_ros_msgs/msg/SpatialDetectionArray": Row(
        _RESULTS | {"position": _LEFT_HANDED.format("position")}
    ),
    # The states 2 and 3 are lost and removed, and the score is only the detector's threshold.
    "depthai_ros_msgs/msg/TrackDetection2DArray": Row(
        {"list": "detections", "skip": "tracking_status 2 3", "class": _RESULTS["class"]}
        | {"position": _LEFT_HANDED.format("results.best.pose.pose.position")}
    ),
}
