# Cars and people from a moving car, as boxes of a lidar detector at 10 Hz, in a world-fixed frame.
# Set for KITTI with PointRCNN. What is not set here is learned.
/**:
  ros__parameters:
    period: 0.1  # s
    sensor_names: [lidar]
    sensor:
      noise: 0.08  # m
      clutter: 0.3  # a scan; there are more, but their scores give them away
    birth:
      rate: 5.0  # a second: a street keeps bringing new targets into view
    filter:
      show: 0.45  # s: bridge a few missed scans, and never coast down the street
      keep: 3.0  # s
