# The fields of other packages' message types, for bags that store no definitions.

# The nodes read or write these, so `make setup` builds each package that ROS 2 lacks.
standard:
  tf2_msgs:
    TFMessage: geometry_msgs/TransformStamped[] transforms
  bond:
    Status: std_msgs/Header header, string id, string instance_id, bool active,
      float32 heartbeat_timeout, float32 heartbeat_period
  nav_msgs:
    Odometry: std_msgs/Header header, string child_frame_id, geometry_msgs/PoseWithCovariance pose,
      geometry_msgs/TwistWithCovariance twist
  people_msgs:
    Person: string name, geometry_msgs/Point position, geometry_msgs/Point velocity,
      float64 reliability, string[] tagnames, string[] tags
    People: std_msgs/Header header, Person[] people
  vision_msgs:
    ObjectHypothesis: string class_id, float64 score
    ObjectHypothesisWithPose: ObjectHypothesis hypothesis, geometry_msgs/PoseWithCovariance pose
    BoundingBox3D: geometry_msgs/Pose center, geometry_msgs/Vector3 size
    BoundingBox3DArray: std_msgs/Header header, BoundingBox3D[] boxes
    Detection3D: std_msgs/Header header, ObjectHypothesisWithPose[] results, BoundingBox3D bbox,
      string id
    Detection3DArray: std_msgs/Header header, Detection3D[] detections
    Point2D: float64 x, float64 y
    Pose2D: Point2D position, float64 theta
    BoundingBox2D: Pose2D center, float64 size_x, float64 size_y
    Detection2D: std_msgs/Header header, ObjectHypothesisWithPose[] results, BoundingBox2D bbox,
      string id
    Detection2DArray: std_msgs/Header header, Detection2D[] detections
  radar_msgs:
    RadarReturn: float32 range, float32 azimuth, float32 elevation, float32 doppler_velocity,
      float32 amplitude
    RadarScan: std_msgs/Header header, RadarReturn[] returns
    RadarTrack: unique_identifier_msgs/UUID uuid, geometry_msgs/Point position,
      geometry_msgs/Vector3 velocity, geometry_msgs/Vector3 acceleration,
      geometry_msgs/Vector3 size, uint16 classification, float32[6] position_covariance,
      float32[6] velocity_covariance, float32[6] acceleration_covariance, float32[6] size_covariance
    RadarTracks: std_msgs/Header header, RadarTrack[] tracks
  autoware_perception_msgs:
    ObjectClassification: uint8 label, float32 probability
    Shape: uint8 type, geometry_msgs/Polygon footprint, geometry_msgs/Vector3 dimensions
    DetectedObjectKinematics: geometry_msgs/PoseWithCovariance pose_with_covariance,
      bool has_position_covariance, uint8 orientation_availability,
      geometry_msgs/TwistWithCovariance twist_with_covariance, bool has_twist,
      bool has_twist_covariance
    DetectedObject: float32 existence_probability, ObjectClassification[] classification,
      DetectedObjectKinematics kinematics, Shape shape
    DetectedObjects: std_msgs/Header header, DetectedObject[] objects
    TrackedObjectKinematics: geometry_msgs/PoseWithCovariance pose_with_covariance,
      geometry_msgs/TwistWithCovariance twist_with_covariance,
      geometry_msgs/AccelWithCovariance acceleration_with_covariance,
      uint8 orientation_availability, bool is_stationary
    TrackedObject: unique_identifier_msgs/UUID object_id, float32 existence_probability,
      ObjectClassification[] classification, TrackedObjectKinematics kinematics, Shape shape
    TrackedObjects: std_msgs/Header header, TrackedObject[] objects

# These serve only bags. Whoever runs such a driver has its package.
drivers:
  yolo_msgs: &yolo
    Point2D: float64 x, float64 y
    Vector2: float64 x, float64 y
    Pose2D: Point2D position, float64 theta
    BoundingBox2D: Pose2D center, Vector2 size
    BoundingBox3D: geometry_msgs/Pose center, geometry_msgs/Vector3 size, string frame_id
    Mask: int32 height, int32 width, Point2D[] data
    KeyPoint2D: int32 id, Point2D point, float64 score
    KeyPoint2DArray: KeyPoint2D[] data
    KeyPoint3D: int32 id, geometry_msgs/Point point, float64 score
    KeyPoint3DArray: KeyPoint3D[] data, string frame_id
    Detection: int32 class_id, string class_name, float64 score, string id, BoundingBox2D bbox,
      BoundingBox3D bbox3d, Mask mask, KeyPoint2DArray keypoints, KeyPoint3DArray keypoints3d
    DetectionArray: std_msgs/Header header, Detection[] detections
  yolov8_msgs: *yolo
  # The boxes and skeletons are not read. As flat arrays they have the same bytes, and are faster.
  zed_msgs: &zed
    Object: string label, int16 label_id, string sublabel, float32 confidence, float32[3] position,
      float32[6] position_covariance, float32[3] velocity, bool tracking_available,
      int8 tracking_state, int8 action_state, uint32[8] bounding_box_2d,
      float32[24] bounding_box_3d, float32[3] dimensions_3d, bool skeleton_available,
      int8 body_format, float32[8] head_bounding_box_2d, float32[24] head_bounding_box_3d,
      float32[3] head_position, float32[140] skeleton_2d, float32[210] skeleton_3d
    ObjectsStamped: std_msgs/Header header, Object[] objects
  zed_interfaces: *zed
  depthai_ros_msgs:
    SpatialDetection: vision_msgs/ObjectHypothesis[] results, vision_msgs/BoundingBox2D bbox,
      geometry_msgs/Point position, bool is_tracking, string tracking_id
    SpatialDetectionArray: std_msgs/Header header, SpatialDetection[] detections
    TrackDetection2D: vision_msgs/ObjectHypothesisWithPose[] results,
      vision_msgs/BoundingBox2D bbox, bool is_tracking, string tracking_id, int32 tracking_age,
      int32 tracking_status
    TrackDetection2DArray: std_msgs/Header header, TrackDetection2D[] detections
