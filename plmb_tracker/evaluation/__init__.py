"""Metrics and plots, for a user's own runs. Private: import from `plmb_tracker`."""
