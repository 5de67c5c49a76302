"""Simulated scenes. Private: import from `plmb_tracker`."""
