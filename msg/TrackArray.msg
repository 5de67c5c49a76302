# All confirmed tracks at the end of a round. It is published every round, also when empty.

# The end of the round, and the world frame.
std_msgs/Header header

# In order of id. No id comes twice.
Track[] tracks
