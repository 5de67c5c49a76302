"""A track from its birth to its end. Private: import from `plmb_tracker`."""
