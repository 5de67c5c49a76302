# What is new since version 3. Add to it, and never change an entry.
# These sections have the form of those in surface.yaml.
messages:
  Announcement:
  - string version
  - TeamMember member
  - SensorClock[] clocks
  Density:
  - Lmb lmb
  - bool[] look_has_range
  - float32[] log_reals
  - uint64[] detected_by
  - float32[] boxes
  - float32[] box_variances
  - float32[] box_drifts
  - int64[] box_stamps
  - float32[] front_votes
  FullScan:
  - OrientedScan oriented
  - bool is_camera
  - float64 view_angle
  - float64[] grounds
  - string carrier
  - float64[] carrier_pose
  - bool has_foreground
  - float64[] points
  - float64[] heights
  - int32[] clusters
  - float64[] evidence
  - float64[] idle
  - float64[] held
  - float32[] clear
  FusionMessage:
  - string version
  - uint64 epoch
  - Density density
  - Density[] relayed
  - PoseReport[] poses
  OrientedScan:
  - ExtendedScan extended
  - float64[] yaws
  PoseReport:
  - uint8 sensor
  - int64 stamp
  - int64 slot
  - float64[] points
  - int64[] labels
  - float64 noise
  - float64[] pose
  - string robot
  - bool has_map
  - int32[] agrees
  - uint8 origin
  - uint64 moves
  - float64[] motion
  - float64[] correction
  - float64[] jumps
  - bool is_surveyed
  - bool is_doubted
  - bool is_apart
  TrackDetails:
  - std_msgs/Header header
  - int64[] ids
  - float64[] scores
  - float64[] yaws
  - int64[] yaw_stamps
configurations: []
commands:
  evaluate:
    --overlap: {type: switch}
exports: []
signatures: {}
members:
  Rays: [grounds, serials]
  Scan: [foreground, view_angle, carrier, serials]  # Users fill only view_angle.
  Tracker: [smooth]
  Tracks: [yaws, yaw_stamps, scores, detections, serials, scans]
parameters:
  output.ahead: {type: float, default: 0.0, range: [-7, 7]}
  output.follow: {type: str, default: ""}
  output.follow_gap: {type: float, default: 4.0, range: [0, 60]}
  sensor.classes: {type: str list, default: []}
  sensor.fields: {type: str list, default: []}
node_parameters: {}
launch_files: {}
# The new choices of older parameters.
choices:
  sensor.reliability: [auto]
  sensor.type: [oriented_scan, full_scan]
