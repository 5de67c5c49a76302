"""Metrics, baselines, Monte Carlo runs and plots. Private: import from `plmb_tracker`."""
