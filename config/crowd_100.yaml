# A crowd of 100 targets that are there from the start, seen from the four corners.
/**:
  ros__parameters:
    period: 1.0  # s
    sensor_names: [sensor_1, sensor_2, sensor_3, sensor_4]
    area: [-1000.0, 1000.0, -1000.0, 1000.0]  # m
    sensor:
      noise: 5.0  # m
      clock_offset: 0.0  # s
      view: gaussian
      view_sigma: 2000.0  # m
      detection: [0.8, 1.0]  # at the sensor itself
      clutter: [10.0, 40.0]  # a scan
    motion:
      acceleration: 0.2  # m/s over 1 s
    birth:
      rate: [0.003, 0.03]  # a second
      speed: 3.0  # m/s
    filter:
      confirm: 0.1
      duplicate: 0.2  # targets do pass close to each other
      max_components: 4
