"""What raw sensors see of a room, for the tests of telling inputs apart."""

import numpy as np

LOW, HIGH = np.array([-4.0, -3.0, -0.5]), np.array([5.0, 3.5, 2.0])


def ranges_in_room(beams, origin=(0, 0, 0), size=1.0, seed=0):
    """Return the distance to the walls along each beam, with 1 cm of noise."""
    with np.errstate(divide="ignore"):
        reach = np.abs((np.where(beams > 0, HIGH, LOW) * size - origin) / beams).min(axis=1)
    return reach + np.random.default_rng(seed).normal(0, 0.01, len(beams))


def beams_at(bearings, elevations=0.0):
    bearings, elevations = (a.ravel() for a in np.meshgrid(bearings, elevations))
    flat = np.cos(elevations)
    return np.column_stack([flat * np.cos(bearings), flat * np.sin(bearings), np.sin(elevations)])


def returns_in_room(beams, **options):
    return beams * ranges_in_room(beams, **options)[:, None]


def ranges_with_walker(beams, walker, origin=(0, 0, 0), seed=0):
    """Return the room's ranges, with a cylinder of 0.4 m at `walker`."""
    offset = np.subtract(walker, origin[:2])
    along = beams[:, :2] @ offset
    inside = along**2 - offset @ offset + 0.2**2
    hit = (inside > 0) & (along > 0)
    return np.where(hit, along - np.sqrt(np.abs(inside)), ranges_in_room(beams, origin, seed=seed))
