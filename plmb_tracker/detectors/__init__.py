"""Raw points and image boxes to detections. Private: import from `plmb_tracker`."""
