"""A recording played into the nodes: bag:=PATH config:=FILE."""

from plmb_tracker.ros.launching import description


def generate_launch_description():
    return description("replay")
