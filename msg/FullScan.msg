# An OrientedScan with all else that a tracker knows of a scan: a camera's view, and what the
# built-in detector found in a laser scan or a cloud.
# The arrays are flat. All is in the frame of the scan's header, whose z should point up.

OrientedScan oriented

bool is_camera      # its misses then count only within its view
float64 view_angle  # a camera's whole opening about the sensor's heading, rad; 0: unknown
# Of each ray, or empty: the level distance at which its target would stand on the ground, the
# deviation of that, and the target's width and height there, m. NaN: unknown.
float64[] grounds

# The robot or the rig by which tf has the sensor, alike for all of its sensors. Empty: none.
string carrier
# x, y and yaw of that robot's odometry frame in the world frame. Empty: tf does not connect the
# two, and the scan is in the root frame of the sensor's own tree, whatever its header says.
float64[] carrier_pose

# False: the arrays below are ignored. True: the tracker makes its own detections from them, in place
# of the scan's positions. With no points, the sensor looked and nothing has moved.
bool has_foreground

# Of each return that may be on something that has moved.
float64[] points   # x, y, z of each, m
float64[] heights  # m above the ground; 0 for a laser; NaN: unknown
int32[] clusters   # which piece of surface it is on, such as one leg: 0 first, rising by 0 or 1

# Of each cluster.
float64[] evidence  # how strongly this scan shows it to move; 0: not at all
float64[] idle      # s since a scan last showed that; infinite if none has
float64[] held      # s for which it may now stand before it counts as fixed

# For each of at least one direction, in even steps counter-clockwise round the whole circle from
# the sensor's heading: up to how many m a target would have shown. 0: the sensor did not look.
float32[] clear
