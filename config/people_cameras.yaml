/**:
  ros__parameters:
    period: 0.25
    sensor_names: [cam1, cam2, cam3, cam4]
    area: [1.9, 6.4, -0.1, 3.5]
    sensor: {noise: 0.12, range_noise: 0.1, bearing_noise: 0.02, detection: [0.5, 1.0], learn_bias: true}
    motion: {acceleration: 0.5}
    birth: {rate: 0.5, speed: 0.7}
    filter: {duplicate: 0.05, max_components: 8, prune_component: 0.0001}
