# A possibility LMB density on its way between nodes, in flat arrays.
# It travels in a FusionMessage. Consumers want TrackArray.

# The end of the round, and the world frame.
std_msgs/Header header

string channel         # "share" (tracker to fusion), "fused" (back) or "exchange" (consensus)
string sender          # the sensor's name; empty for the centre
uint64 session         # only tells runs apart: it changes when the sender restarts or its time jumps back
uint16 iteration       # exchange: the consensus iteration, from 0
uint16 degree          # exchange: the sender's live neighbours
bool request           # a repeat, which asks the receiver to repeat its side too
float64 next_share     # fused: the power of the prior that a tracker takes in the next round
uint8 dimensions       # d, 2 or 3

# What the density holds: the prior and each sensor's scans of this round, each to a power.
float64 prior_power
float64[] sensor_powers     # in the order of sensor_names

# One entry for each of those scans, to say how possible a miss was at any place.
uint8[] look_sensors        # index into sensor_names
int64[] look_stamps         # ns
float64[] look_positions    # d for each, m
float64[] look_yaws         # rad
float64[] look_detections   # lower bound on the probability of detection in full view, for a target
                            # that only other sensors have detected
float64[] look_powers

# One entry for each track.
int64[] labels
int64[] born                # ns
int64[] last_seen           # ns
float64[] log_births        # log of the birth possibility that the track began with
float32[] noises            # deviation of the detection that it began with, m
uint8[] confirmed           # 0 or 1
uint8[] component_counts    # at least 1

# One entry for each track, or empty if no track has a size or a class.
float32[] sizes             # x, y, z for each, m
string[] class_names        # the distinct classes
uint32[] classes            # index into class_names
float32[] class_votes       # the class's lead over all others

# One entry for each component, track after track, each track's leading component first.
# The log weight is log(gamma * w / tau). A track's greatest is log(gamma / tau), and
# max(gamma, tau) = 1.
float64[] log_weights
float64[] means             # 2d for each: position (m), then velocity (m/s)
float64[] covariances       # the upper triangle of 2d x 2d for each, row by row

# Which hypothesis each component stands for, by bit:
#   0 to 2    its regime of motion; bit 0 is set if it stands still
#   3         unused
#   4 to 22   a hash of the detections and regimes of its earlier rounds
#   23 to 62  four bits for each sensor, at its index modulo 10: 0 if it took no detection of that
#             sensor in this round, or else 1 + the detection's index modulo 15
#   63        set while only rays have shown it, so that its range is a guess
int64[] tags
