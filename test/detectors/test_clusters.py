"""Connected components, against SciPy's."""

import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from plmb_tracker.core.assignment import clusters_of


@pytest.mark.parametrize("edges", [0, 30, 60, 200])
def test_clusters_are_the_connected_components(edges):
    sources, targets = np.random.default_rng(edges).integers(0, 80, (2, edges))
    graph = coo_matrix((np.ones(edges), (sources, targets)), (80, 80))
    expected = connected_components(graph, directed=False)[1]
    np.testing.assert_array_equal(clusters_of(sources, targets, 80), expected)
