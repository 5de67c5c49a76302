"""The message types that are read and written, and layouts for bags that store none."""

from __future__ import annotations

from plmb_tracker.shipped import shipped_folder

AUTOWARE = "autoware_perception_msgs/msg"
# By the value of `sensor.type`, from the type that says most about a detection to the least.
MESSAGE_TYPES = {
    "scan": "plmb_tracker/msg/Scan",
    "extended_scan": "plmb_tracker/msg/ExtendedScan",
    "foreground_scan": "plmb_tracker/msg/ForegroundScan",
    "oriented_scan": "plmb_tracker/msg/OrientedScan",
    "detection3d_array": "vision_msgs/msg/Detection3DArray",
    "detected_objects": f"{AUTOWARE}/DetectedObjects",
    "radar_tracks": "radar_msgs/msg/RadarTracks",
    "pose_array": "geometry_msgs/msg/PoseArray",
    "radar_scan": "radar_msgs/msg/RadarScan",
    "point_cloud2": "sensor_msgs/msg/PointCloud2",
    "point_cloud": "sensor_msgs/msg/PointCloud",
    "marker_array": "visualization_msgs/msg/MarkerArray",
    "detection2d_array": "vision_msgs/msg/Detection2DArray",
    "laser_scan": "sensor_msgs/msg/LaserScan",
    "raw_cloud": "sensor_msgs/msg/PointCloud2",
}
KINDS = {name: kind for kind, name in MESSAGE_TYPES.items() if kind != "raw_cloud"}
RAW_KINDS = ("laser_scan", "raw_cloud")
CLOUD_KINDS = ("point_cloud2", "point_cloud")  # which may turn out to be raw_cloud
FOREGROUND_KINDS = (*RAW_KINDS, *CLOUD_KINDS, "foreground_scan")  # whose scans may have one
# Those that may carry covariances.
COVARIANCE_KINDS = [*MESSAGE_TYPES][: [*MESSAGE_TYPES].index("pose_array")]
# Those that carry finished positions.
POSITION_KINDS = [kind for kind in MESSAGE_TYPES if kind not in ("detection2d_array", *RAW_KINDS)]
CAMERA_INFO_TYPE = "sensor_msgs/msg/CameraInfo"
TRACKED_OBJECTS_TYPE = f"{AUTOWARE}/TrackedObjects"
ODOMETRY_TYPE = "nav_msgs/msg/Odometry"
TF_TYPE = "tf2_msgs/msg/TFMessage"
BOND_TYPE = "bond/msg/Status"

_FIELDS = {
    TF_TYPE: ["geometry_msgs/TransformStamped[] transforms"],
    BOND_TYPE: [
        "std_msgs/Header header",
        "string id",
        "string instance_id",
        "bool active",
        "float32 heartbeat_timeout",
        "float32 heartbeat_period",
    ],
    ODOMETRY_TYPE: [
        "std_msgs/Header header",
        "string child_frame_id",
        "geometry_msgs/PoseWithCovariance pose",
        "geometry_msgs/TwistWithCovariance twist",
    ],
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
    "vision_msgs/msg/Point2D": ["float64 x", "float64 y"],
    "vision_msgs/msg/Pose2D": ["vision_msgs/Point2D position", "float64 theta"],
    "vision_msgs/msg/BoundingBox2D": [
        "vision_msgs/Pose2D center",
        "float64 size_x",
        "float64 size_y",
    ],
    "vision_msgs/msg/Detection2D": [
        "std_msgs/Header header",
        "vision_msgs/ObjectHypothesisWithPose[] results",
        "vision_msgs/BoundingBox2D bbox",
        "string id",
    ],
    "vision_msgs/msg/Detection2DArray": [
        "std_msgs/Header header",
        "vision_msgs/Detection2D[] detections",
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
    f"{AUTOWARE}/ObjectClassification": ["uint8 label", "float32 probability"],
    f"{AUTOWARE}/Shape": [
        "uint8 type",
        "geometry_msgs/Polygon footprint",
        "geometry_msgs/Vector3 dimensions",
    ],
    f"{AUTOWARE}/DetectedObjectKinematics": [
        "geometry_msgs/PoseWithCovariance pose_with_covariance",
        "bool has_position_covariance",
        "uint8 orientation_availability",
        "geometry_msgs/TwistWithCovariance twist_with_covariance",
        "bool has_twist",
        "bool has_twist_covariance",
    ],
    f"{AUTOWARE}/DetectedObject": [
        "float32 existence_probability",
        "ObjectClassification[] classification",
        "DetectedObjectKinematics kinematics",
        "Shape shape",
    ],
    f"{AUTOWARE}/DetectedObjects": ["std_msgs/Header header", "DetectedObject[] objects"],
    f"{AUTOWARE}/TrackedObjectKinematics": [
        "geometry_msgs/PoseWithCovariance pose_with_covariance",
        "geometry_msgs/TwistWithCovariance twist_with_covariance",
        "geometry_msgs/AccelWithCovariance acceleration_with_covariance",
        "uint8 orientation_availability",
        "bool is_stationary",
    ],
    f"{AUTOWARE}/TrackedObject": [
        "unique_identifier_msgs/UUID object_id",
        "float32 existence_probability",
        "ObjectClassification[] classification",
        "TrackedObjectKinematics kinematics",
        "Shape shape",
    ],
    TRACKED_OBJECTS_TYPE: ["std_msgs/Header header", "TrackedObject[] objects"],
}
# The .msg text of each type from a package that may not be installed.
FALLBACK_DEFINITIONS = {name: "\n".join(fields) + "\n" for name, fields in _FIELDS.items()}


def own_definitions() -> dict[str, str]:
    """Return the .msg text of each of this package's types."""
    return {
        f"plmb_tracker/msg/{path.stem}": path.read_text(encoding="utf-8")
        for path in sorted(shipped_folder("msg").glob("*.msg"))
    }
