# Case B at the paper's settings: no learning and no extension. The repairs that the manual lists
# always apply. The paper gives no acceleration, max_components or max_spread.
# These settings keep false tracks at the fringe of a view. To track this scene well, use case_b.
/**:
  ros__parameters:
    period: 1.0  # s
    sensor_names: [sensor_1, sensor_2, sensor_3, sensor_4]
    area: [-1000.0, 1000.0, -1000.0, 1000.0]  # m
    sensor:
      noise: 5.0  # m
      view: gaussian
      view_sigma: 500.0  # m
      detection: 1.0
      clutter: 10.0  # a scan
      learn: false
    motion:
      acceleration: 0.2  # m/s over 1 s
      death: 0.05  # a round
    filter:
      association: whole  # as the paper's centralized sensors do; for its consensus, set share
      innovation_volume: false
      detection_follows_view: false
      confirm: 1.0
      duplicate: 1.0
      prune: 0.001
      merge: 0.1
      max_components: 4
      max_spread: 1000.0  # m
    birth:
      initial: 0.0
      memory: 1.0  # rounds: births do not gather where nobody looks
      rate: 0.764  # the paper spreads 0.3 a second over 2 pi view_sigma^2, and this is the area's
      speed: 3.0  # m/s
    network:
      relay: false
