"""The ROS 2 nodes. Private: import from `plmb_tracker`."""
