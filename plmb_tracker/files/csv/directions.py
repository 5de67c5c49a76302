"""The columns of a detections file that hold directions and range rates.

Files are in use that give these names to other things. A column that cannot be what its name says
is passed over with a warning, unless it holds a row's only detection.
"""

from __future__ import annotations

import logging

import numpy as np

from plmb_tracker.arrays import Array, Floats, Mask
from plmb_tracker.errors import InputError
from plmb_tracker.files.csv.table import Table

_log = logging.getLogger(__name__)


def range_rates(table: Table) -> Floats | None:
    """Return each row's range rate, or None if the file has none."""
    try:
        rates = table.numbers("range_rate")
    except InputError as error:
        _log.warning("%s; the column is not used", error)
        return None
    return None if np.isnan(rates).all() else rates


def ray_angles(table: Table, sensors: list[str], senders: Array, placed: Mask) -> Array:
    """Return each row's bearing and elevation: NaN unless it is a ray's, which has no position."""
    filled = table.filled("bearing")
    for sender in np.intersect1d(senders[filled & placed], senders[filled & ~placed]).tolist():
        _log.warning(
            "%s: %s has a bearing beside its positions too, so its rows with no position are read"
            " as empty scans; if they are rays, leave bearing empty where x and y are given",
            *(table.path, sensors[sender]),
        )
    is_ray = filled & ~np.isin(senders, senders[filled & placed])
    return np.column_stack([table.numbers(name, is_ray) for name in ("bearing", "elevation")])
