/**:
  ros__parameters:
    period: 0.5
    sensor_names: [robot1, robot2, robot3, robot4, robot5]
    sensor: {noise: 0.03, range_noise: 0.17, bearing_noise: 0.012, view: sector, view_angle: 1.15, view_range: [0.8, 7.0], detection: [0.02, 1.0], clutter: [0.01, 1.0]}
    motion: {acceleration: 0.01, death: 1.0e-9}
    birth: {rate: 0.02, speed: 0.03, initial: 20.0}
