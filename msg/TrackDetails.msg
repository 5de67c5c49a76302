# What is known of the tracks of the same stamp, beside their TrackArray.

std_msgs/Header header

# One entry for each track, in the same order.
int64[] ids         # as in Track
float64[] scores    # how likely it is to be a real object that is still there, 0 to 1
float64[] yaws      # rad, the heading of its box; NaN: no detection had one
int64[] yaw_stamps  # ns, of its last detection that had one
