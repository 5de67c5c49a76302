"""Recordings, results and configurations on disk. Private: import from `plmb_tracker`."""
