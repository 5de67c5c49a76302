"""Motion, sensor, clutter and birth models. Private: import from `plmb_tracker`."""
