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
  ForegroundScan:
  - OrientedScan oriented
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
  Scan: [foreground]  # Only the built-in detector fills it.
  Tracks: [yaws, yaw_stamps]
parameters: {}
node_parameters: {}
launch_files: {}
# The new choices of older parameters.
choices:
  sensor.type: [oriented_scan, foreground_scan]
