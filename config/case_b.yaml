# The paper's Case B: four moving sensors, and targets that begin anywhere.
/**:
  ros__parameters:
    period: 1.0  # s
    sensor_names: [sensor_1, sensor_2, sensor_3, sensor_4]
    area: [-1000.0, 1000.0, -1000.0, 1000.0]  # m
    sensor:
      noise: 5.0  # m
      clock_offset: 0.0  # s
      view: gaussian
      view_sigma: 500.0  # m
      detection: [0.8, 1.0]  # at the sensor itself
      clutter: [5.0, 100.0]  # a scan
    motion:
      acceleration: 0.2  # m/s over 1 s
    birth:
      rate: [0.01, 0.3]  # a second
      initial: 0.0
      speed: 3.0  # m/s
    filter:
      confirm: 0.25
      duplicate: 0.1
      max_components: 4
      show: 100.0  # s: nothing hides here, so report a track for as long as it exists
