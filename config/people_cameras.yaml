/**:
  ros__parameters:
    period: 0.25
    sensor_names: [cam1, cam2, cam3, cam4]
    area: [1.9, 6.4, -0.1, 3.5]
    sensor: {noise: 0.15, range_noise: 0.15, detection: [0.1, 1.0]}
    motion: {acceleration: 0.6}
    birth: {rate: 0.1, speed: 0.7}
