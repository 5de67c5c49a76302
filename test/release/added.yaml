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
  - float32[] yaws
  - int64[] yaw_stamps
  FullScan:
  - OrientedScan oriented
  - bool is_camera
  - float64 view_angle
  - float64[] grounds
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
  OrientedScan:
  - ExtendedScan extended
  - float64[] yaws
configurations: []
commands: {}
exports: []
signatures: {}
members:
  Rays: [grounds]
  Scan: [foreground, view_angle]  # Only the built-in detector fills the first.
  Tracks: [yaws, yaw_stamps]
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
