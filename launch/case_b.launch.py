"""The paper's Case B, simulated and tracked: moving sensors, and targets born anywhere."""

from plmb_tracker.ros.launching import description


def generate_launch_description():
    return description("case_b")
