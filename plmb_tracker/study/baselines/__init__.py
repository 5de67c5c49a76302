"""The methods that the paper compares with, for simulated scenes only. No node uses them."""
