/**:
  ros__parameters:
    period: 0.5
    sensor_names: [robot1, robot2, robot3, robot4, robot5]
    sensor: {noise: 0.03, range_noise: 0.1, learn_bias: true, bearing_noise: 0.012, view: sector, view_angle: 1.15, view_range: [0.8, 7.0], detection: [0.0, 1.0], clutter: [0.01, 1.0]}
    motion: {acceleration: 0.02, switch: 0.001, wander: 0.003, death: 1.0e-9}
    birth: {rate: 0.3, speed: 0.05, initial: 20.0}
    filter: {duplicate: 0.9, max_spread: 2.0, max_components: 8, merge: 0.1}
