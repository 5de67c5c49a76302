"""The environment of every test, set before NumPy or any message is imported."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As on Humble: a wrong type in a message field raises at once.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
