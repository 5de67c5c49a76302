"""The nodes, with no I/O and no clock. Private: import from `plmb_tracker`."""
