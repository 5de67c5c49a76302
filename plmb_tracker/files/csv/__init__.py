"""CSV files of detections, tracks and truth. Private: import from `plmb_tracker`."""
