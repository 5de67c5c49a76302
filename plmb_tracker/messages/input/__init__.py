"""From the sensors' messages, with tf and calibrations, to scans in the world frame."""
