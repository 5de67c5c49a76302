# What was released after version 1. Add to it, and never change an entry.
messages:
  ExtendedScan:
    - Scan scan
    - float64[] range_rates
    - float64[] velocities
    - float64[] velocity_covariances
    - bool has_sensor_velocity
    - geometry_msgs/Vector3 sensor_velocity
    - bool has_rays
    - float64[] bearings
    - float64[] elevations
    - float64[] ray_deviations
    - float64[] ray_scores
    - string[] ray_classes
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
  sensor.doppler_noise: 0.2
  sensor.doppler_sign: -1
  sensor.doppler_compensated: true
  sensor.camera_info: /camera/camera_info
  sensor.image_boxes: ground
  sensor.image_rectified: true
  sensor.ground_z: -0.1
  detector.size: [0.1, 5.0]
  detector.hold: 60.0
  detector.keep_fixed: true
  network.relay: false
choices:
  sensor.type: [extended_scan, detected_objects, detection2d_array, laser_scan, raw_cloud]
  sensor.image_boxes: [auto, bearings, ground]
configurations: [street, harbour, people_laser]
commands:
  track:
    --smooth: {type: switch}
  plot:
    --config: {type: str}
exports: [Rays]
signatures:
  Rays:
    required: [bearings]
    optional: [elevations, deviations, scores, categories]
members:
  Tracker: [reset]
  Scan: [yaws, range_rates, velocities, velocity_covariances, sensor_velocity, rays]
