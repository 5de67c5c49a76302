"""The paper's experiments: baselines, Monte Carlo runs and their report.

Private: import from `plmb_tracker`.
"""
