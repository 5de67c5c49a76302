"""One round of the filter. Private: import from `plmb_tracker`."""
