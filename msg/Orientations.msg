# The detections of a scan whose detector gave them a heading. It goes from a tracker or the player
# to the nodes that publish boxes.

# The scan's stamp, and the world frame.
std_msgs/Header header

float64[] positions  # x, y of each, m
float64[] yaws       # rad
