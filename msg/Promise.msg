# From a player to the trackers, on `promises`: no further scan stamped at or before `stamp` will
# come. It closes rounds without a clock, so that the result does not depend on timing.
builtin_interfaces/Time stamp

# How many scans of each sensor have been published so far, in the order of sensor_names. Scans
# travel on other topics, so a tracker waits until it has that many.
uint64[] scans
