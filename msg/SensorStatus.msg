# One sensor's part in the tracks.

string name

bool contributed  # a scan of it went into the tracks since they were last published
bool fresh        # it has contributed as lately as its rate calls for

bool heard                         # it has ever contributed; if not, the two below are zero
builtin_interfaces/Time last_scan  # the stamp of its newest scan in the tracks
builtin_interfaces/Duration age    # from then to the tracks' stamp
