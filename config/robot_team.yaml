# Slow robots with narrow cameras, which see each other and standing landmarks now and then.
# Set for the UTIAS MRCLAM rig.
/**:
  ros__parameters:
    period: 0.5  # s
    sensor_names: [robot1, robot2, robot3, robot4, robot5]
    sensor:
      noise: 0.05  # m
      range_noise: 0.13  # m
      bearing_noise: 0.012  # rad
      view: sector
      view_angle: 1.15  # rad
      view_range: [0.8, 7.0]  # m
      detection: [0.0, 1.0]  # one landmark can hide another for minutes
      clutter: [0.01, 1.0]  # a scan
      learn_bias: true
    motion:
      acceleration: 0.014  # m/s over 1 s
      switch: 0.001  # a round
      wander: 0.003  # m over 1 s
      death: 1.0e-9  # a round: nothing leaves
    birth:
      rate: 0.3  # a second
      initial: 20.0
      speed: 0.05  # m/s
    filter:
      confirm: 0.3
      duplicate: 0.95  # landmarks stand close together
      merge: 0.1
      max_components: 8
      max_spread: 2.0  # m
      show: 600.0  # s: a landmark is still there when no robot looks at it
