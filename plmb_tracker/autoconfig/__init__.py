"""A configuration from what the sensors publish. Private: import from `plmb_tracker`."""
