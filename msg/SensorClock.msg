# How a sensor's stamps compare with its tracker's clock. Trackers tell the other nodes, once a
# second and whenever it changes. Consumers want SensorStatusArray.

builtin_interfaces/Time stamp  # the tracker's clock when it sent this
string sensor

bool heard      # it has given a scan; if not, all below is zero
bool settled    # its latest stamps agree with `offset`
bool steady     # it was heard lately, and `offset` does not drift
bool corrected  # `offset` is being added to its stamps
int64 offset    # the time of receipt less the stamp, ns; 0 if a delay explains it

# The range of the time of receipt less the stamp as it is used, over the last seconds, ns.
int64 least_delay
int64 greatest_delay
