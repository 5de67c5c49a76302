"""The plmb command. Private: import from `plmb_tracker`."""
