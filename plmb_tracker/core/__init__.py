"""The possibility LMB filter and its fusion, on flat arrays. Private: import from `plmb_tracker`."""
