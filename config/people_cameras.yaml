# People in a room, seen by four fixed cameras at 4 Hz whose boxes are projected onto the floor.
# Set for the Curtin Multi-Camera rig. For another room, change the area and the names.
/**:
  ros__parameters:
    period: 0.25  # s
    sensor_names: [cam1, cam2, cam3, cam4]
    area: [1.9, 7.0, -0.7, 4.1]  # m: people leave at low x, and never through a wall
    sensor:
      noise: 0.105  # m
      range_noise: 0.07  # m
      bearing_noise: 0.02  # rad
      detection: [0.3, 1.0]
      learn_bias: true  # a box's foot lies nearer the camera than the person's centre
    motion:
      acceleration: 0.45  # m/s over 1 s
      death: 0.00001  # a round
    birth:
      rate: 0.1  # a second
      speed: 0.7  # m/s
    filter:
      confirm: 0.25
      duplicate: 0.5
      merge: 0.3
      max_components: 8  # people pass close by, so keep more alternatives
      prune_component: 0.0001
