# Which of the tracks of the same stamp are the team's own robots.

std_msgs/Header header

# One entry for each sensor whose robot has a track. Sensors on one robot share an id.
string[] sensors
int64[] ids  # as in Track
