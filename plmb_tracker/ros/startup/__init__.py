"""Which nodes a configuration needs, and starting them by launch or as child processes."""
