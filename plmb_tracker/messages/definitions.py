"""The message types that are read and written, and layouts for bags that store none."""

from __future__ import annotations

from plmb_tracker.shipped import shipped_folder

# By the value of `sensor.type`, from the type that says most about a detection to the least.
MESSAGE_TYPES = {
    "scan": "plmb_tracker/msg/Scan",
    "detection3d_array": "vision_msgs/msg/Detection3DArray",
    "radar_tracks": "radar_msgs/msg/RadarTracks",
    "pose_array": "geometry_msgs/msg/PoseArray",
    "radar_scan": "radar_msgs/msg/RadarScan",
    "point_cloud2": "sensor_msgs/msg/PointCloud2",
    "point_cloud": "sensor_msgs/msg/PointCloud",
    "marker_array": "visualization_msgs/msg/MarkerArray",
}
KINDS = {name: kind for kind, name in MESSAGE_TYPES.items()}
TF_TYPE = "tf2_msgs/msg/TFMessage"

_FIELDS = {
    TF_TYPE: ["geometry_msgs/TransformStamped[] transforms"],
    "vision_msgs/msg/ObjectHypothesis": ["string class_id", "float64 score"],
    "vision_msgs/msg/ObjectHypothesisWithPose": [
        "vision_msgs/ObjectHypothesis hypothesis",
        "geometry_msgs/PoseWithCovariance pose",
    ],
    "vision_msgs/msg/BoundingBox3D": ["geometry_msgs/Pose center", "geometry_msgs/Vector3 size"],
    "vision_msgs/msg/Detection3D": [
        "std_msgs/Header header",
        "vision_msgs/ObjectHypothesisWithPose[] results",
        "vision_msgs/BoundingBox3D bbox",
        "string id",
    ],
    "vision_msgs/msg/Detection3DArray": [
        "std_msgs/Header header",
        "vision_msgs/Detection3D[] detections",
    ],
    "radar_msgs/msg/RadarReturn": [
        f"float32 {name}"
        for name in ("range", "azimuth", "elevation", "doppler_velocity", "amplitude")
    ],
    "radar_msgs/msg/RadarScan": ["std_msgs/Header header", "radar_msgs/RadarReturn[] returns"],
    "radar_msgs/msg/RadarTrack": [
        "unique_identifier_msgs/UUID uuid",
        "geometry_msgs/Point position",
        *(f"geometry_msgs/Vector3 {name}" for name in ("velocity", "acceleration", "size")),
        "uint16 classification",
        *(f"float32[6] {of}_covariance" for of in ("position", "velocity", "acceleration", "size")),
    ],
    "radar_msgs/msg/RadarTracks": ["std_msgs/Header header", "radar_msgs/RadarTrack[] tracks"],
}
# The .msg text of each type from a package that may not be installed.
FALLBACK_DEFINITIONS = {name: "\n".join(fields) + "\n" for name, fields in _FIELDS.items()}


def own_definitions() -> dict[str, str]:
    """Return the .msg text of each of this package's types."""
    return {
        f"plmb_tracker/msg/{path.stem}": path.read_text(encoding="utf-8")
        for path in sorted(shipped_folder("msg").glob("*.msg"))
    }
