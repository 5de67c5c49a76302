"""Who talks to whom in consensus, and with what weight."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, pairwise

import numpy as np

from plmb_tracker.settings import Settings


@lru_cache(maxsize=8)
def neighbours(settings: Settings) -> dict[str, tuple[str, ...]]:
    """Return each sensor's neighbours, in the order of sensor_names."""
    names, network = settings.sensor_names, settings.network
    links = {
        "line": pairwise(names),
        "ring": pairwise((*names, names[0])),
        "full": combinations(names, 2),
        "links": (link.split() for link in network.links),
    }[network.topology]
    linked = {frozenset(link) for link in links}
    return {a: tuple(b for b in names if a != b and frozenset((a, b)) in linked) for a in names}


def metropolis(degrees: Sequence[int]) -> list[float]:
    """Return a node's own weight and then its neighbours', given the neighbours' degrees."""
    weights = [1.0 / (1 + max(len(degrees), degree)) for degree in degrees]
    return [1.0 - sum(weights), *weights]


@lru_cache(maxsize=8)
def first_shares(settings: Settings) -> dict[str, float]:
    """Return the power of the prior that each tracker takes while every node is up.

    It is 1 / N at a centre. In consensus it is the greatest weight that any sensor has at that node
    after the iterations, so that the one power which restores the scans also restores the prior.
    """
    names = settings.sensor_names
    if settings.mode != "consensus":
        return dict.fromkeys(names, 1.0 / len(names))
    linked, weights = neighbours(settings), np.zeros((len(names), len(names)))
    for row, name in enumerate(names):
        columns = [row, *map(names.index, linked[name])]
        weights[row, columns] = metropolis([len(linked[other]) for other in linked[name]])
    mixed = np.linalg.matrix_power(weights, settings.network.iterations)
    return dict(zip(names, mixed.max(axis=1).tolist()))
