"""Multi-sensor, multi-target tracking with the possibility labeled multi-Bernoulli filter."""

import pkgutil

# A copy from pip or a checkout must also find the `msg` package that colcon builds elsewhere.
__path__ = pkgutil.extend_path(__path__, __name__)
__version__ = "0.1.0"
