"""What a node's observers have in common."""

from __future__ import annotations

from plmb_tracker.learning.births import Births
from plmb_tracker.models.view import Look


class Company:
    """The targets that are yet to be seen, and the kinds of sensor that look for them."""

    def __init__(self, births: Births) -> None:
        self.births = births
        self.has_positions = False  # does any sensor, here or on another node, give them?

    def hear_of(self, look: Look) -> None:
        """Take note of a scan. One of rays alone claims no rate of detection."""
        self.births.thin(look)
        self.has_positions |= look.detection > 0
