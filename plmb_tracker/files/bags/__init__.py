"""Bags of any format, read in constant memory and as far as a damaged file goes.

Private: import from `plmb_tracker`.
"""
