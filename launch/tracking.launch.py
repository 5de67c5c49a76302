"""The trackers and fusion nodes of any configuration: config:=FILE."""

from plmb_tracker.ros.launching import description


def generate_launch_description():
    return description("tracking")
