# People near a robot, from a leg detector on a planar laser at 10 Hz.
# Set for the McGill leg tracker benchmark. What is not set here is learned.
/**:
  ros__parameters:
    period: 0.1  # s
    sensor_names: [laser]
    sensor:
      noise: 0.08  # m: legs swing about the person
      range_noise: 0.06  # m
      clutter: 1.0  # a scan, while something that looks like legs goes by
    motion:
      acceleration: 0.25  # m/s over 1 s
      death: 1.0e-7  # a round
    birth:
      rate: 0.002  # a second; with confirm, a person needs about half a second to be reported
      speed: 1.0  # m/s
    filter:
      confirm: 0.001
      show: 1.5  # s: a dazzled laser loses a person for a second at a time
