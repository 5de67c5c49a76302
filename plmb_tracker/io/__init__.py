"""Files, bags, detection messages and transforms. Private: import from `plmb_tracker`."""
