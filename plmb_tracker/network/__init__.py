"""Trackers and fusion nodes as objects that do no I/O and read no clock. Private: import from `plmb_tracker`."""
