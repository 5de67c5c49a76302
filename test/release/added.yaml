# What was released after version 1. Add to it, and never change an entry.
messages:
  Orientations:
    - std_msgs/Header header
    - float64[] positions
    - float64[] yaws
  SensorClock:
    - builtin_interfaces/Time stamp
    - string sensor
    - bool heard
    - bool settled
    - bool steady
    - bool corrected
    - int64 offset
    - int64 least_delay
    - int64 greatest_delay
  SensorStatus:
    - string name
    - bool contributed
    - bool fresh
    - bool heard
    - builtin_interfaces/Time last_scan
    - builtin_interfaces/Duration age
  SensorStatusArray:
    - std_msgs/Header header
    - SensorStatus[] sensors
parameters:
  learned: [latency, sensor.noise]
  sensor.clock_offset: 0.05
  sensor.tf_topic: /r1/tf
  filter.show: 1.0
  filter.keep: 5.0
  output.each_scan: true
  output.horizon: 2.0
  output.size: 0.6
  output.spacing: 0.1
  output.height: 0.2
configurations: [street, harbour, people_laser]
