# What trackers and fusion nodes send each other. Consumers want TrackArray.

string version  # of the sender's package; a node ignores a message of another version

# It grows with each requested reset. A node that hears of a later epoch than its own resets too,
# and none takes tracks from an earlier one, so no loss or split of the network can undo a reset.
uint64 epoch

Density density
Density[] relayed  # in a wide consensus network, the further densities that are passed on with it
PoseReport[] poses  # those that the sender has not yet sent on this topic
