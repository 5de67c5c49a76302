"""Sensors find their poses against each other, from the targets that they both see."""
