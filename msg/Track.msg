# One confirmed target. A tracker that works in the plane leaves every z at zero.

string label  # such as r12s3n0: the round, the sensor and the detection that began the track
int64 id      # the label as a number: the same on every node, and never reused

geometry_msgs/Point position    # m
geometry_msgs/Vector3 velocity  # m/s
float64[36] covariance          # of x, y, z, vx, vy, vz, row by row

float64 presence  # gamma: the possibility that the target exists, 0 to 1
float64 absence   # tau: the possibility that it does not; the smaller, the surer the track

builtin_interfaces/Duration age    # since the track began
builtin_interfaces/Time last_seen  # when a sensor last detected it

string class_id             # from its detections; empty: unknown
geometry_msgs/Vector3 size  # length, width, height from its detections, m; zero: unknown
