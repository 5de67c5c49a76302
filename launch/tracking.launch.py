"""A tracker that finds its own sensors or, with config:=FILE, the nodes of that configuration."""

from plmb_tracker.ros.launching import description


def generate_launch_description():
    return description("tracking")
