"""Playing a recording or a simulation through the nodes, and ending when they have finished."""
