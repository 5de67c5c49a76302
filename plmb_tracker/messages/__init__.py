"""ROS messages to and from arrays, with no rclpy. Private: import from `plmb_tracker`."""
