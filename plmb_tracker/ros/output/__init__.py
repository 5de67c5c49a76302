"""What a node publishes for consumers and for rviz."""
