/**:
  ros__parameters:
    period: 1.0
    sensor_names: [sensor_1, sensor_2, sensor_3, sensor_4]
    area: [-3162.0, 3162.0, -3162.0, 3162.0]
    sensor: {noise: 5.0, view: gaussian, view_sigma: 6325.0, clutter: [1.0, 1000.0]}
    motion: {acceleration: 0.2}
    birth: {rate: 3.0, initial: 1000.0, speed: 3.0}
