"""Multi-sensor, multi-target tracking with the possibility labeled multi-Bernoulli filter."""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plmb_tracker.api import Tracker
    from plmb_tracker.core.tracks import Tracks
    from plmb_tracker.errors import InputError
    from plmb_tracker.models.scan import Rays, Scan

__all__ = ["InputError", "Rays", "Scan", "Tracker", "Tracks"]

# A copy from pip or a checkout must also find the `msg` package that colcon builds elsewhere.
__path__ = pkgutil.extend_path(__path__, __name__)

_HOMES = {
    "InputError": "errors",
    "Rays": "models.scan",
    "Scan": "models.scan",
    "Tracker": "api",
    "Tracks": "core.tracks",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a node can limit BLAS threads before NumPy loads."""
    if name == "__version__":
        return importlib.import_module(f"{__name__}.shipped").version()
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
