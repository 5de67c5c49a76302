# What one sensor saw at one time. A scan with no detection is evidence too: the sensor looked.
# The arrays are flat. Each but `positions` may be empty; otherwise it covers every detection.

# When the sensor looked, and the frame of everything below.
std_msgs/Header header

# Where the sensor was, looking along its x axis. Without it, tf or the configuration tells.
# An all-zero quaternion leaves only the heading to the configuration.
bool has_sensor_pose
geometry_msgs/Pose sensor_pose

float64[] positions    # x, y, z of each detection, m
float64[] covariances  # 3 x 3 of each, row by row, m^2; all zero: use the configured noise
float64[] scores       # confidence in each, on any scale; 0 or NaN: unknown
string[] classes       # what each is; empty: unknown
float64[] sizes        # length, width, height of each, m; zero: unknown

# An optional promise: no later message of this sensor holds a scan stamped at or before
# `complete_until`. A round then closes at once, with no wait for late scans.
# In a message with a promise, a stamp of zero means time zero and not "unset".
bool has_promise
builtin_interfaces/Time complete_until

# True if the message only carries the promise: the sensor did not look, and this is no scan.
bool promise_only
