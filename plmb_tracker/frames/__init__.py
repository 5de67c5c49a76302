"""Rigid motions and the tf buffer. Private: import from `plmb_tracker`."""
