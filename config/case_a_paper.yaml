# Case A at the paper's settings: no learning and no extension. The repairs that the manual lists
# always apply. The paper gives no acceleration, speed, place_sigma, max_components or max_spread.
/**:
  ros__parameters:
    period: 1.0  # s
    sensor_names: [sensor_1, sensor_2, sensor_3, sensor_4]
    area: [-1000.0, 1000.0, -1000.0, 1000.0]  # m
    sensor:
      noise: 5.0  # m
      view: gaussian
      view_sigma: 1000.0  # m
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
      places: [800.0, 500.0, -800.0, 500.0, 0.0, -800.0]  # m
      place_sigma: 5.0  # m
      place_presence: 0.001  # a round
      rate: 0.0
      speed: 10.0  # m/s
    network:
      relay: false
