# What was released after version 2. Add to it, and never change an entry.
# These sections have the form of those in surface.yaml.
messages:
  RobotTracks:
  - std_msgs/Header header
  - string[] sensors
  - int64[] ids
  TeamMember:
  - string node
  - uint64 instance
  - string kind
  - string sensor
  - string mode
  - bool is_running
  - bool is_leaving
  - string[] sensor_names
  - string[] tracks_topics
  - string[] on_robots
  - string refusal
  - string team_parameters
  - string[] guests
  - string[] guest_parameters
  - uint32 revision
configurations: []
commands:
  demo:
    scene: {type: str, choices: [case_b, robot]}
  init:
    --live: {type: switch}
    --topics: {type: str}
    --seconds: {type: float}
exports: []
signatures: {}
members: {}
node_parameters:
  tracker:
    topics: {type: str, default: ''}
    managed: {type: bool, default: false}
  fusion:
    managed: {type: bool, default: false}
launch_files:
  tracking:
    topics: {type: str, default: ''}
    managed: {type: bool, default: false}
# One value of each new parameter, and the new choices of older ones.
parameters:
  sensor.only_frame: front_laser
  sensor.odom_topic: /odom
  sensor.robot_radius: 0.8
  network.open: true
  network.join: true
choices: {}
