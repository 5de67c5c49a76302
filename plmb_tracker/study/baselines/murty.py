"""Murty's ranked assignment."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from plmb_tracker.arrays import Array


def ranked_assignments(costs: Array) -> Iterator[tuple[float, tuple[int, ...]]]:
    """Yield the cost and each row's own column for every assignment, cheapest first.

    There must be no more rows than columns. An infinite cost forbids a pair.
    """
    if len(costs) == 1:
        options = sorted(zip(costs[0].tolist(), range(costs.shape[1])))
        yield from ((cost, (column,)) for cost, column in options if cost < math.inf)
        return
    rows = np.arange(len(costs))
    queue: list[tuple[float, tuple[int, ...], int, Array]] = []

    def offer(problem: Array, fixed: int) -> None:
        try:
            columns = linear_sum_assignment(problem)[1]
        except ValueError:  # no assignment is left
            return
        heapq.heappush(queue, (costs[rows, columns].sum(), tuple(columns.tolist()), fixed, problem))

    offer(costs.copy(), 0)
    while queue:
        cost, columns, fixed, problem = heapq.heappop(queue)
        yield float(cost), columns
        # Split the remaining assignments by the first row in which they differ from this one.
        for row in range(fixed, len(costs)):
            without = problem.copy()
            without[row, columns[row]] = math.inf
            offer(without, row)
            problem[row] = math.inf
            problem[row, columns[row]] = costs[row, columns[row]]
