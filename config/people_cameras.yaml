# People in a room, seen by four fixed cameras at 4 Hz whose boxes are projected onto the floor.
# Set for the Curtin Multi-Camera rig. For another room, change the area and the names.
/**:
  ros__parameters:
    period: 0.25  # s
    sensor_names: [cam1, cam2, cam3, cam4]
    area: [1.9, 6.4, -0.1, 3.5]  # m: where detections are kept, and a little more
    sensor:
      noise: 0.13  # m
      range_noise: 0.06  # m
      bearing_noise: 0.02  # rad
      detection: [0.5, 1.0]
      learn_bias: true  # a box's foot lies nearer the camera than the person's centre
    motion:
      acceleration: 0.55  # m/s over 1 s
    birth:
      rate: 0.5  # a second
      speed: 0.7  # m/s
    filter:
      duplicate: 0.2
      max_components: 8  # people pass close by, so keep more alternatives
      prune_component: 0.0001
