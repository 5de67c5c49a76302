"""Bags of any format, read piece by piece and as far as a damaged file goes. Private.

The nodes do without the packages for bags, so import from here only when a bag is at hand.
"""

import importlib.util

from plmb_tracker.errors import InputError

for _package in ("rosbags", "mcap", "lz4", "zstandard"):  # mcap brings the last two
    if importlib.util.find_spec(_package) is None:
        raise InputError(f"bags need the {_package} package; run `pip install rosbags mcap`")
