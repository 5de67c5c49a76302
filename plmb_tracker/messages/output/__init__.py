"""Tracks, scans and truth as messages, for consumers, for rviz and for simulated sensors."""
