"""The environment of every test, set before NumPy or any message is imported."""

import os
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As on Humble: a wrong type in a message field raises at once.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Keep the tests of nodes in one process. They mostly wait, and the rest runs beside them."""
    if config.pluginmanager.hasplugin("xdist"):
        for item in items:
            if Path(item.fspath).parent.name in ("ros", "release"):
                item.add_marker(pytest.mark.xdist_group("nodes"))
