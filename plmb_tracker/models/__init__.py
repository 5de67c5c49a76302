"""Scans, motion, measurements, views and the area. Private: import from `plmb_tracker`."""
