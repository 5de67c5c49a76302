"""The paper's Case A, simulated and tracked: fixed sensors and three targets."""

from plmb_tracker.ros.launching import description


def generate_launch_description():
    return description("case_a")
