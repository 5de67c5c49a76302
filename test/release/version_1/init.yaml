# A plmb_tracker configuration for detections.csv
# 12 scans of front, rear
# The values are estimates from the first scans: correct those that you know.
/**:
  ros__parameters:
    # How the sensors are combined.
    mode: "centralized"
    # Length of a round, s. Tracks come once a round.
    period: 0.1
    # How late or out of order a scan may arrive, s.
    latency: 0.1
    # Track in the plane (2) or in space (3).
    dimensions: 3
    # The world frame, in which tracks are reported.
    frame: "map"
    # The sensors, in the same order on every node.
    sensor_names: ["front", "rear"]
    sensor:
      # Standard deviation of a detection's position on each axis, m.
      noise: 0.0244
      # Further standard deviation along the line of sight, m.
      range_noise: 0.0
      # Further standard deviation across the line of sight, rad.
      bearing_noise: 0.0
      # [low, high] bounds on the probability of detecting a target in full view.
      detection: [0.672, 1.0]
      # [low, high] bounds on the mean number of false detections a scan.
      clutter: [0.01, 1.0]
      # Learn and remove errors in range and yaw. Needs poses, and overlapping or moving sensors.
      learn_bias: false
    motion:
      # Agility: deviation of the change in velocity over 1 s (σ_q), m/s.
      acceleration: 0.586
    birth:
      # [low, high] bounds on new targets a second in the area, or in a sensor's view if no area
      # is set. The rate starts at the upper one and is learned between them.
      rate: [0.833, 5.0]
      # Targets expected to be there at the start.
      initial: 4.0
      # Deviation of a new target's velocity per axis, m/s.
      speed: 0.617
