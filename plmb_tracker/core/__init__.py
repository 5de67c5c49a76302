"""The possibility LMB filter and its fusion. Private: import from `plmb_tracker`."""
