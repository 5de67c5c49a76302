# Boats, from a vessel with a lidar for the near range and a radar that turns once in 1.7 s.
# Set for the milliAmpere ferry. For other sensors, change the names. What is not set is learned.
/**:
  ros__parameters:
    period: 0.5  # s
    sensor_names: [lidar, radar]
    sensor:
      noise: 6.0  # m: each sensor sees another part of a hull
      clutter: 3.0  # a scan: wakes, and the parts of a ship
    sensors:
      radar:
        clutter: 30.0  # a turn, as in a burst of interference
        detection: 0.97  # a boat shows on nearly every turn
    motion:
      acceleration: 0.2  # m/s over 1 s
      death: 0.01  # a round
    birth:
      rate: 0.002  # a second
      speed: 2.0  # m/s
    filter:
      confirm: 0.001
      duplicate: 0.05  # boats keep their distance
      show: 2.0  # s: one turn of the radar
