# A Scan with what radars and cameras add: motion, and directions that have no range.
# The arrays are flat, and each may be empty. All is in the frame of the scan's header.

Scan scan

# Of each of the scan's positions; NaN: unknown.
float64[] range_rates           # m/s, positive away from the sensor
float64[] velocities            # x, y, z of each, m/s
float64[] velocity_covariances  # 3 x 3 of each, row by row, m^2/s^2; all zero: the configured noise

# What those are relative to, m/s; zero if they are over ground.
# Without it they are relative to the sensor, whose poses tell how it moves.
bool has_sensor_velocity
geometry_msgs/Vector3 sensor_velocity

# Further detections, as rays from the sensor. In an optical frame, the plane is that of x and z.
bool has_rays             # true if the sensor looked for rays, also when it saw none
float64[] bearings        # rad in the x-y plane, counter-clockwise from the sensor's heading
float64[] elevations      # rad above that plane; NaN: unknown
float64[] ray_deviations  # of bearing and elevation of each, beyond the configured noise, rad
float64[] ray_scores      # as in Scan
string[] ray_classes
