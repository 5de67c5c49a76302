import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from plmb_tracker.study.baselines.murty import ranked_assignments

shapes = st.tuples(st.integers(1, 4), st.integers(0, 2)).map(lambda s: (s[0], s[0] + s[1]))
entries = st.one_of(st.integers(-3, 3).map(float), st.floats(-9, 9), st.just(math.inf))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(arrays(float, shapes, elements=entries, fill=st.nothing()))
def test_every_assignment_comes_once_and_in_order_of_cost(costs):
    rows, columns = costs.shape
    every = {
        c: costs[np.arange(rows), c].sum() for c in itertools.permutations(range(columns), rows)
    }
    allowed = {choice: cost for choice, cost in every.items() if cost < math.inf}

    ranked = list(ranked_assignments(costs))

    assert [cost for cost, _ in ranked] == pytest.approx(sorted(allowed.values()), abs=1e-9)
    assert {choice: cost for cost, choice in ranked} == pytest.approx(allowed, abs=1e-9)
