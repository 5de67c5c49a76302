# Where one sensor has its tracks at one time, and what it knows of its pose. Nodes pass these on,
# so that each sensor can compare itself with the others.
# A motion in the plane is [cos, sin, x, y]. Places are in the frame of the Lmb that goes with it.

uint8 sensor  # index into sensor_names
int64 stamp   # ns, the end of the round in which it was sent
int64 slot    # the number of the slot of time, at whose start the points hold

float64[] points  # x, y of up to 32 tracks, as this sensor alone has them, m
int64[] labels    # of each; -1 for one that is still tentative
float64 noise     # m
float64[] pose    # the sensor's own, as a motion; empty if it is unknown

string robot   # that carries it; empty if tf shows none
bool has_map   # that robot takes itself to be in the world frame
int32[] agrees # the sensors whose tracks have just met its own
uint8 origin   # the first sensor whose frame it is known to share
uint64 moves   # how often it has been moved; earlier points are then void

float64[] motion      # the move that it makes at the end of this round
float64[] correction  # all that its frame has been moved by, after `jumps`
float64[] jumps       # what undoes the jumps of its map

bool is_surveyed
bool is_doubted  # its tracks seem to be another's, at an offset
bool is_apart    # it is kept out of the fused tracks
