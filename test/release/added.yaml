# What was released after version 2. Add to it, and never change an entry.
# These sections have the form of those in surface.yaml.
messages: {}
configurations: []
commands: {}
exports: []
signatures: {}
members: {}
# One value of each new parameter, and the new choices of older ones.
parameters:
  sensor.only_frame: front_laser
  sensor.odom_topic: /odom
  sensor.robot_radius: 0.8
  network.open: true
  network.join: true
choices: {}
