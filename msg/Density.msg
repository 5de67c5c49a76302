# An Lmb, with what nodes must know of its scans and tracks beside it.

Lmb lmb

# One entry for each of the Lmb's looks.
bool[] look_has_range  # false for a camera that gives only bearings

# For each track, the log odds by the detectors' scores that it is a real object.
float32[] log_reals
# For each track, a bit for each sensor that has detected it: its index modulo 64.
# Where two tracks were merged, these are the stronger one's.
uint64[] detected_by

# The tracks' boxes, or empty if no detector has given any of them a size or a heading. Four entries
# are for the length, the width, the height and the heading.
float32[] boxes          # four for each, m and rad
float32[] box_variances  # four for each, at their stamps; a side's is relative. 0: unknown
float32[] box_drifts     # four for each: by how much those grow in a second
int64[] box_stamps       # four for each, ns: when it was last detected
float32[] front_votes    # one for each: the heading's lead over the opposite one
