"""Names for arrays that say what they hold and in what shape.

The sizes are n items, d dimensions of space, s entries of a state and k of a measurement.

At the package's edges (scans, tracks, files and messages) the first axis counts the items, as users
expect. Inside the filter the last axis does, since NumPy is several times faster along one long
axis than over many small matrices. On the few items of a scan each call's overhead is what counts,
so there `count_nonzero` stands for `any`, and `minimum` with `maximum` for `clip`.
"""

from __future__ import annotations

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]  # any other; its shape is stated where it is used

Floats: TypeAlias = Array  # (n,) float
Integers: TypeAlias = Array  # (n,) int64
Indices: TypeAlias = Array  # (n,) places in another array
Mask: TypeAlias = Array  # (n,) bool
Records: TypeAlias = Array  # (n,) of core.lmb.RECORD

Point: TypeAlias = Array  # (d,) m
PointRows: TypeAlias = Array  # (n, d) m
PointColumns: TypeAlias = Array  # (d, n) m
States: TypeAlias = Array  # (s, n)
Measurements: TypeAlias = Array  # (k, n)
Vectors: TypeAlias = Array  # (rows, n), of any of those three
Covariances: TypeAlias = Array  # (rows, rows, n)
Matrices: TypeAlias = Array  # (rows, columns, n), or (rows, columns) if one serves all items
