/**:
  ros__parameters:
    period: 1.0
    sensor_names: [sensor_1, sensor_2, sensor_3, sensor_4]
    area: [-1000.0, 1000.0, -1000.0, 1000.0]
    sensor:
      noise: 5.0
      detection: [0.8, 1.0]
      view: gaussian
      view_sigma: 500.0
    motion:
      acceleration: 0.2
    birth:
      rate: [0.01, 0.3]
      initial: 0.0
      speed: 3.0
