"""A tracker's subscriptions to its sensors, their calibrations, tf and odometry."""
