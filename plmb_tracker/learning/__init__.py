"""What a node learns while it runs. Private: import from `plmb_tracker`."""
